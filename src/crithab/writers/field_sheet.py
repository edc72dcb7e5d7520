"""What goes into the field: waypoints for a GPS, and a sheet to fill in."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd

from crithab.errors import InputError
from crithab.project.text_file import read_text
from crithab.writers.csv_tables import write_table
from crithab.writers.folder import first_free

_GIVEN = (
    "site_id",
    "use",
    "visit_order",
    "stream",
    "stratum",
    "reach_id",
    "channel_unit",
    "longitude",
    "latitude",
    "weight",
)
_ASKED = (
    "date",
    "length_m",
    "width_m",
    "catch",
    "lengths_mm",
    "marked",
    "recaptured",
    "marked_lengths_mm",
    "recaptured_lengths_mm",
)


def write_field_sheet(sites: pd.DataFrame, covariates: Sequence[str], path: Path) -> None:
    write_table(
        pd.DataFrame(sites)
        .reindex(columns=list(dict.fromkeys([*_GIVEN, *_ASKED, *covariates, "notes"])))
        .assign(**dict.fromkeys([*_ASKED, *covariates])),
        path,
    )


def unused_sheet(path: Path) -> Path:
    """A sheet that has been written in is a season's work, so a new one goes beside it."""
    return first_free(path, is_written_in)


def spare_sheets(path: Path) -> list[Path]:
    return sorted(file for file in path.parent.iterdir() if file.name.startswith(f"{path.stem}-new"))


def is_written_in(path: Path) -> bool:
    """Whether a file is there that is anything but a sheet as it was issued."""
    if not path.exists():
        return False
    try:
        header, *rows = csv.reader(io.StringIO(read_text(path)))
    except (InputError, csv.Error, ValueError):
        return True
    return tuple(header[: len(_GIVEN)]) != _GIVEN or any("".join(row[len(_GIVEN) :]) for row in rows)


def write_gpx(sites: pd.DataFrame, path: Path) -> None:
    root = Element("gpx", version="1.1", creator="crithab", xmlns="http://www.topografix.com/GPX/1/1")
    for site in sites.itertuples():
        point = SubElement(root, "wpt", lat=f"{site.latitude:.7f}", lon=f"{site.longitude:.7f}")
        SubElement(point, "name").text = site.site_id
        SubElement(point, "desc").text = " ".join(word for word in (site.use, site.channel_unit) if pd.notna(word))
        SubElement(point, "sym").text = "Flag, Red" if site.use == "base" else "Flag, Blue"
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)

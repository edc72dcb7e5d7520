"""Finding and reading the table of catches."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from crithab.messages import InputError, Notes, listing
from crithab.project import Project, Source
from crithab.readers.catches import Sheet, read_catches
from crithab.readers.crs import Extent, transformer, working_crs
from crithab.readers.tables.columns import normalised
from crithab.workflows.estimate.models import Model
from crithab.workflows.estimate.visits import grouped, report_absent_years
from crithab.writers.field.sheet import is_written_in, other_sheets


def catches_source(project: Project, catches: str | PathLike[str] | None, notes: Notes) -> Source:
    """The table to read: `catches`, or else the project's, or else the field sheet that a run issued.

    If that is blank or gone, and one copy beside it has been written in, such as a spreadsheet, the copy is read.
    """
    given = project.estimate.catches
    path = Path(catches) if catches else given.path if given else project.results_folder / project.field_sheet
    others = [own for own in other_sheets(path) if is_written_in(own)] if path.stem.startswith("field-sheet") else []
    if not is_written_in(path) and len(others) == 1:
        notes.remark("other sheet", f"{path.name} has not been written in, so {others[0].name} is read.")
        path = others.pop()
    elif given and not catches and not others:
        return given
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such table of catches. Name it with catches under [estimate], or --catches."
        )
    if others:
        names = listing(own.name for own in others)
        notes.warn(
            "other sheets",
            f"Only {path.name} is read, and not {names}. Copy any rows of theirs there, or use --catches.",
        )
    if given and path == given.path:
        return given
    return Source(path=path, **given.model_dump(include={"columns", "where"}, exclude_none=True) if given else {})


def read_sheet(project: Project, source: Source, notes: Notes) -> Sheet:
    settings, species = project.estimate, project.species
    adult_length_mm = (
        species.sampling.adult_length_mm if species and settings.adult_length_mm is None else settings.adult_length_mm
    )
    names = settings.species or (species.names if species else ())
    sheet = read_catches(
        source,
        settings.columns,
        adult_length_mm,
        notes,
        site_table=settings.sites,
        names=names,
        are_names_given=bool(settings.species),
    )
    sheet = grouped(sheet, settings, project.name, notes, names_sites=project.output.capture_points)
    if settings.sites:
        report_absent_years(sheet, notes)
    return sheet


def local_crs(sites: pd.DataFrame) -> CRS:
    """A coordinate system for the sites of a project that has no water."""
    degrees = sites[["longitude", "latitude"]].dropna()
    return (
        CRS(4326) if degrees.empty else working_crs(Extent((*degrees.min(), *degrees.max()), CRS(4326)), None, Notes())
    )


def with_xy(sites: pd.DataFrame, crs: CRS) -> pd.DataFrame:
    """The sites with `x` and `y` in `crs`, or NaN where they have no coordinates."""
    x, y = transformer(CRS(4326), crs).transform(sites.longitude.to_numpy(), sites.latitude.to_numpy())
    return sites.assign(x=np.where(np.isfinite(x), x, np.nan), y=np.where(np.isfinite(y), y, np.nan))


def report_columns(sheet: Sheet, models: Sequence[Model], notes: Notes) -> None:
    """Say which of the columns that hold anything were used, by the names that the file gives them."""
    table = sheet.columns.table
    terms = {normalised(own.term.split(": ")[0]) for model in models for own in model.coefficients}
    own_name = table.attrs.get("named", {})
    filled = [name for name in table if name not in own_name and table[name].notna().any()]
    read = {own_name.get(name, name) for name in sheet.columns.used}
    used = [name for name in filled if name in read or any(term in normalised(name) for term in terms)]
    unused = listing((name for name in filled if name not in used), 40)
    notes.remark(
        "columns", f"These columns are used: {listing(used, 40)}." + f" These are not: {unused}." * bool(unused)
    )

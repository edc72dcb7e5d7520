"""The units as an agency's own layer."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd

from crithab.messages import Notes, listing
from crithab.project import AGENCIES, AMOUNTS, AgencyLayer, Project
from crithab.schema import Layers
from crithab.writers.gis.exports import SHAPEFILE_PARTS, cut_to_bytes
from crithab.writers.gis.vector_file import write_layer

_FORMATS = {"geopackage": ("gpkg", "GPKG"), "shapefile": ("shp", "ESRI Shapefile")}


def agency_files(project: Project, folder: Path) -> Iterator[str]:
    """Every file of a bundled agency, or of one of the project's, that a run may have written."""
    for name in {*(file.stem for file in AGENCIES.glob("*.toml")), *(own.name for own in project.output.mappings)}:
        yield from (f"agencies/{name}.{part}" for part in ("gpkg", *SHAPEFILE_PARTS))
        yield from [] if (folder / f"agencies/{name}.toml").exists() else [f"agencies/{name}.toml"]


def write_agency_layers(project: Project, layers: Layers, folder: Path, staging: Path) -> None:
    """A bundled mapping is left beside its layer, to be copied, unless a file of its name is there."""
    for agency in project.output.agency_layers if "units" in layers else ():
        (staging / "agencies").mkdir(exist_ok=True)
        layer, (suffix, driver) = _filled(agency, project, layers["units"]), _FORMATS[agency.format]
        widths = {field.name: field.width for field in agency.fields if field.width}
        path = staging / "agencies" / f"{agency.name}.{suffix}"
        write_layer(layer.to_crs(agency.crs or layer.crs), path, agency.name, "MultiPolygon", driver, {}, widths)
        if agency not in project.output.mappings and not (folder / (copy := f"agencies/{agency.name}.toml")).exists():
            shutil.copyfile(AGENCIES / f"{agency.name}.toml", staging / copy)


def note_agency_limits(project: Project, layers: Layers, notes: Notes) -> None:
    for agency in project.output.agency_layers:
        if "units" not in layers:
            notes.warn("no agency layer", f"No critical habitat is proposed, so there is no {agency.name} layer.")
            continue
        whole, fitted = (_filled(agency, project, layers["units"], is_cut=own) for own in (False, True))
        if cut := [field.name for field in agency.fields if not whole[field.name].equals(fitted[field.name])]:
            notes.warn("cut texts", f"In the {agency.name} layer, some text is cut short to fit {listing(cut)}.")


def _filled(agency: AgencyLayer, project: Project, units: pd.DataFrame, *, is_cut: bool = True) -> gpd.GeoDataFrame:
    """A field that is one amount, and has no width, is a number. One that needs what is not known is blank."""
    facts, columns = _facts(project, units), {}
    for field in agency.fields:
        if field.value[1:-1] in AMOUNTS and not field.width:
            columns[field.name] = facts[field.value[1:-1]]
            continue
        is_known = facts[[name for name in facts if f"{{{name}}}" in field.value]].notna().all(axis=1)
        texts = pd.Series([field.value.format(**row) for row in facts.to_dict("records")], facts.index, "string")
        if is_cut and field.width:
            texts = texts.map(partial(cut_to_bytes, size=field.width))
        columns[field.name] = texts.astype("string").where(is_known & (texts != ""))
    return gpd.GeoDataFrame(columns, geometry=units.geometry)


def _facts(project: Project, units: pd.DataFrame) -> pd.DataFrame:
    species = project.species
    names = {"species": species.name, "scientific_name": species.scientific_name} if species else {}
    names |= {"french_name": species.french_name, "status": (species.status or "").title()} if species else {}
    return pd.DataFrame(units[["unit_id", "population_id", "occupancy"]]).assign(
        **{name: names.get(name) or None for name in ("species", "scientific_name", "french_name", "status")},
        **{name: units[name].round(2) for name in ("area_m2", "aquatic_m2", "riparian_m2", "length_m")},
        waterbody=project.name,
        rule=project.rule,
        unit_name=units["name"],
        area_ha=(units.area_m2 / 1e4).round(6),
        area_km2=(units.area_m2 / 1e6).round(8),
        length_km=(units.length_m / 1e3).round(5),
    )

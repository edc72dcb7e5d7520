"""An agency's layer of critical habitat: its fields, and what fills each."""

from pathlib import Path
from string import Formatter
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, ValidationInfo, field_validator, model_validator

from crithab.messages import located, suggestion
from crithab.project.source import CrsText, existing_path
from crithab.project.tables import Name, Table, any_case, validated
from crithab.project.toml_file import read_toml

AGENCIES = Path(__file__).with_name("agencies")
AMOUNTS = ("area_m2", "area_ha", "area_km2", "aquatic_m2", "riparian_m2", "length_m", "length_km")
FACTS = (
    *("species", "french_name", "scientific_name", "status", "waterbody", "rule"),
    *("unit_id", "unit_name", "population_id", "occupancy", *AMOUNTS),
)
_SHAPEFILE_NAME = 10


class AgencyField(Table):
    name: Annotated[str, StringConstraints(pattern=r"^[A-Za-z_]\w*$")]
    """The field's name."""
    value: str = ""
    """Its text, in which `{species}`, `{unit_name}`, `{area_km2}` and the like are filled in. By default, blank."""
    width: Annotated[int, Field(ge=1, le=254)] | None = None
    """The most characters that it holds."""

    @field_validator("value")
    @classmethod
    def _names_known_facts(cls, value: str) -> str:
        for _, fact, style, conversion in Formatter().parse(value):
            if fact is not None and (fact not in FACTS or style or conversion):
                raise ValueError(f"{{{fact}}} is not known, or has more than a name. {suggestion(fact, FACTS)}")
        return value


class AgencyLayer(Table):
    """Write these keys here, or in a file that you list as `mappings = ["FILE"]` under `[output]`. `crithab run
    --export dfo` leaves such a file beside its layer, for you to copy and change."""

    name: Annotated[str, StringConstraints(pattern=r"^\w[\w-]{0,60}$")]
    """The name of the layer, and of its file."""
    format: Annotated[Literal["geopackage", "shapefile"], any_case(geopackage="gpkg", shapefile="shp")] = "geopackage"
    """What it is written as."""
    crs: CrsText | None = None
    """The layer's coordinate system. By default, the working one."""
    fields: Annotated[tuple[AgencyField, ...], Field(min_length=1)]
    source: Name | None = None
    """Where the list of fields comes from."""

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        names = [field.name.casefold() for field in self.fields]
        if twice := [name for name in names if names.count(name) > 1 or name in ("fid", "geom", "geometry")]:
            raise ValueError(f"the field name {twice[0]} is taken. Rename it.")
        if self.format == "shapefile" and len(longest := max(names, key=len)) > _SHAPEFILE_NAME:
            raise ValueError(f'{longest} is too long a name for a shapefile. Shorten it, or set format = "geopackage".')
        return self


def load_agency_layer(file: Path) -> AgencyLayer:
    with located(file):
        return validated(AgencyLayer, read_toml(file), file.parent)


def _from_files(value: object, info: ValidationInfo) -> object:
    """A table of keys, as a run's record holds, passes through."""
    given = value if isinstance(value, list | tuple) else [value]
    return [load_agency_layer(existing_path(own, info)) if isinstance(own, str | Path) else own for own in given]


AgencyLayers = Annotated[tuple[AgencyLayer, ...], BeforeValidator(_from_files)]

"""What a layer holds, going by its shapes, its columns and its name."""

import re
from dataclasses import replace

import pandas as pd
import shapely

from crithab.readers.publishers import polygon_types
from crithab.readers.tables.depth_column import depth_columns, range_columns
from crithab.workflows.init.dataset import Dataset, Kind, spaced
from crithab.workflows.init.filters import picked

DEPTH_WORDS = r"depth|bath|sound|sonar|profond|\bbed\b"
STREAM_WORDS = r"stre?a?m|\briv|creek|flow|reach|water ?(way|course)|canal|cours (d )?eau|ruisseau"
_LAKE_WORDS = r"lake|\blacs?\b|pond|etang|plans? (d )?eau|reservoir|lagoon|shore|water(?! ?(way|course|shed))"
_LAND_WORDS = (
    r"wetland|swamp|marsh|inundat|flood|glacier|catchment|watershed|drainage|study area|admin|municipal|land ?use|"
    r"land ?cover|humide|marais|marecage|tourbiere|versant|"
    r"\b(bog|fen|wbd|wbdhu|huc?|aoi|county|counties|town|park|parcel|forest|building|island)s?\b"
)
_ROAD_WORDS = r"road|highway|street|\brail|\btrail|\bfsr\b|routier|\b(chemin|rue|sentier)s?\b"
_BARRIER_WORDS = r"barri|\bbars?\b|\bdams?\b|weir|falls|culvert|obst|barrage|chute|ponceau"
_RECORD_COLUMNS = r"species|espece|scientific|taxon|capture[ds]|catch(?!ment)|caught|cpue|abundance|fish count"
_TYPE_COLUMNS = r"type|class|kind|natural|^water$|definition|desc|feature"


def by_kind(item: Dataset) -> list[Dataset]:
    """A layer of polygons is parted into its lakes and its rivers, if a column tells them from each other or land."""
    if item.raster or not item.is_spatial:
        return [item]
    if item.dimension == 0:
        return [replace(item, kind=_kind_of_points(item))]
    if _are_contours(item):
        return [replace(item, kind="contours")]
    if item.dimension == 1:
        return [replace(item, kind=_kind_of_lines(item))]
    by_name = _kind_named(spaced(item.source.layer or item.source.path.stem)) or "lakes"
    if (types := _types(item)) is None:
        return [replace(item, kind=by_name)]
    kinds = types.map({value: _kind_of_type(value) for value in types.dropna().unique()}).astype(object)
    if set(kinds.dropna()) == {by_name}:
        return [replace(item, kind=by_name)]
    # A filter by type overrules the publisher's codes, so it must let in no type that is not understood.
    is_untyped = types.isna() | types.astype(str).str.fullmatch(r"(?i)\s*|unknown|unclassified|other|none")
    kinds = kinds.mask(is_untyped, by_name).fillna("other")
    water: list[Kind] = [kind for kind in ("lakes", "banks") if (kinds == kind).any()]
    if kinds.nunique() == 1:
        return [replace(item, kind=kinds.iloc[0])]
    return [replace(picked(item, (kinds == kind).to_numpy(), by=str(types.name)), kind=kind) for kind in water]


def is_called_water(item: Dataset) -> bool:
    """Whether its name, or a column of types, says so."""
    return is_typed_as_water(item) or item.is_named(_LAKE_WORDS)


def is_typed_as_water(item: Dataset) -> bool:
    types = _types(item)
    return types is not None and any(_kind_of_type(value) in ("lakes", "banks") for value in types.unique())


def _depth_count(item: Dataset) -> int:
    """How many different depths it has."""
    if not (names := depth_columns(item.features) or range_columns(item.features)):
        return 0
    is_height = re.match("(?i)ele|alt|level", names[0])  # which lakes and falls have too
    return 0 if is_height and not item.is_named(f"cont|{DEPTH_WORDS}") else item.features[names[0]].nunique()


def _kind_of_points(item: Dataset) -> Kind:
    is_named_depths = item.is_named(DEPTH_WORDS)
    has_depths = len(item.features) > 2 and (_depth_count(item) > 1 or (is_named_depths and item.features.has_z.all()))
    if item.columns_named(_RECORD_COLUMNS) and not (has_depths and is_named_depths):
        return "records"
    if has_depths:
        return "soundings"
    if item.is_named(_BARRIER_WORDS) or item.columns_named(r"barri|^pass(ab|$)"):
        return "barriers"
    return "records" if item.is_named(r"fish|poisson|captur|catch|occurr|record|\bobs|sighting") else "other"


def _are_contours(item: Dataset) -> bool:
    if _depth_count(item) < 2:
        return False
    return item.dimension == 2 or item.is_named("cont|bath|depth|iso") or item.features.is_closed.mean() > 0.3


def _kind_of_lines(item: Dataset) -> Kind:
    is_named_streams = item.is_named(STREAM_WORDS)
    has_waterways = item.features[item.columns_named("^waterway$")].notna().any(axis=None)
    has_road_columns = item.columns_named(r"^highway$|road|street|lanes") and not has_waterways
    may_be_roads = has_road_columns or item.is_named(r"\broutes?\b")  # measured streams are called routes too
    if item.is_named(_ROAD_WORDS) or (may_be_roads and not is_named_streams):
        return "roads"
    if item.is_named("non ?network") or (not is_named_streams and item.is_named(f"{_LAND_WORDS}|courbe")):
        return "other"
    is_closed = shapely.is_closed(item.features.geometry).mean() > 0.5
    is_shore = is_closed or item.is_named("shore|perim|outline|bound|lake")
    return "lakes" if is_shore and not is_named_streams else "streams"


def _types(item: Dataset) -> pd.Series | None:
    """The column that says of the most polygons what they are, with a publisher's codes put into words."""
    best, most = None, 0
    columns = {name: item.features[name] for name in item.columns_named(_TYPE_COLUMNS)} | polygon_types(item.features)
    for types in columns.values():
        counts = types.value_counts()
        if (known := sum(count for value, count in counts.items() if _kind_of_type(value))) > most:
            best, most = types, known
    return best


def _kind_of_type(value: object) -> Kind | None:
    return _kind_named(spaced(value))


def _kind_named(words: str) -> Kind | None:
    """The kind that the last known word of a name stands for. In "X of Y" or "X du Y", X is tried first.

    >>> _kind_named("long lake watershed"), _kind_named("watershed lakes"), _kind_named("marsh river")
    ('other', 'lakes', 'banks')
    >>> _kind_named("bassin versant du lac vert"), _kind_named("lac des marais"), _kind_named("edge of lake")
    ('other', 'lakes', 'lakes')
    """
    head = re.split(" (?:of|du|des?|aux?) ", words)[0]
    if head != words and (kind := _kind_named(head)):
        return kind
    patterns: dict[Kind, str] = {
        "other": _LAND_WORDS,
        "lakes": _LAKE_WORDS,
        "banks": f"{STREAM_WORDS}|banks|channel|ditch",
    }
    places = {own: match.start() for own, pattern in patterns.items() for match in re.finditer(pattern, words)}
    return max(places, key=places.__getitem__, default=None)

"""The layers that describe a lake."""

from crithab.schema.declaration import AREA, Field, Layer, text

LAKE = Layer(
    "lake",
    "Lake",
    "The lake and its morphometry, followed by the outline's own columns.",
    "MultiPolygon",
    (
        text("name", "Name", "The project's name"),
        Field("area_m2", "Area", "Water, without islands"),
        Field("perimeter_m", "Shoreline", "Length of shore, with that of islands"),
        Field("volume_m3", "Volume", "Of the surveyed part"),
        Field("mean_depth_m", "Mean depth", "Volume over surveyed area"),
        Field("max_depth_m", "Maximum depth", "The deepest point of the surface"),
        Field("shoreline_development", "Shoreline development", "Shoreline over that of a circle of the same area"),
        Field("filled_m2", "Filled area", "Where depth is interpolated across a gap in the DEM"),
        Field("unsurveyed_m2", "Unsurveyed area", "Where depth is unknown"),
        Field(
            "max_drawdown_m",
            "Largest drawdown",
            "With `level_changes_m`: that meets every requirement. Null if none does",
        ),
        Field("inflows", "Inflows", "Streams that enter it", "integer"),
        Field("outlets", "Outlets", "Streams that leave it", "integer"),
        text("bathymetry_source", "Bathymetry", "The kind of bathymetry, and its file"),
    ),
)
DEPTH_BANDS = Layer(
    "depth_bands",
    "Depth",
    "Bands that tile the lake. Any unsurveyed water is one more feature, with null depths.",
    "MultiPolygon",
    (
        text("label", "Depth band", "The range in words, or `unsurveyed`"),
        Field("depth_min_m", "From depth", "The band includes this depth"),
        Field("depth_max_m", "To depth", "The band stops short of this depth, unless it is the lake's deepest"),
        AREA,
        Field("lake_percent", "Share of lake", "Of the lake's area"),
    ),
)
HYPSOMETRY = Layer(
    "hypsometry",
    "Hypsometry",
    "The surveyed lake at each depth, from the surface to the bed.",
    None,
    (
        Field("depth_m", "Depth", "Below the surface"),
        Field("area_m2", "Area", "Of the lake at least this deep"),
        Field("volume_m3", "Volume", "Of the water below this depth"),
        Field("perimeter_m", "Perimeter", "Of that area"),
    ),
)

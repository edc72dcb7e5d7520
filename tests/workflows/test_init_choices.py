"""`crithab init` among files that mislead. Where a name would give the answer away, the files have none that tells."""

import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import crithab
from synthetic import AREA_M2, CONE, DEPTH_M, RADIUS_M, disc, lake_of, land_as, sounded

CREEK = [shapely.LineString([(x, 0), (x + 1000, 0)]) for x in range(0, 5000, 1000)]
POND = shapely.box(1450, -50, 1550, 50)


@pytest.fixture
def init(cli, site):
    """The draft's text, and the keys that are in force."""

    def drafted(*options, runs=True, status=0):
        done = cli("init", site.folder, "-o", site.folder, *options)
        assert (done.exit_code, not done.stderr) == (status, runs), done.stderr
        text = (site.folder / "project.toml").read_text(encoding="utf-8")
        return text, tomllib.loads(text)

    return drafted


def result_of(site, *edits):
    file = site.folder / "project.toml"
    for old, new in edits:
        file.write_text(file.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    return crithab.run(crithab.load_project(file))


def points(site, name, x, **columns):
    return site.outline(*shapely.points(x, np.full(len(x), 3)), name=name, columns=columns or None)


@pytest.mark.parametrize(("name", "is_water"), [("a.gpkg", True), ("boundary.gpkg", False), ("buffers.gpkg", False)])
def test_a_ribbon_along_the_streams_is_their_channel_unless_its_name_says_otherwise(init, site, name, is_water):
    site.outline(*CREEK, name="b.gpkg")
    site.outline(shapely.box(0, -30, 5000, 30), name=name)
    assert ("banks" in init()[1]["streams"]) == is_water


def test_records_are_found_under_longer_names_for_their_coordinates(init, site):
    site.outline(*CREEK, name="b.gpkg")
    places = gpd.read_file(site.folder / "b.gpkg").interpolate(10).to_crs(4326)
    table = {"Species": "Redside Dace", "Start Latitude": places.y, "Start Longitude": places.x}
    pd.DataFrame(table).to_csv(site.folder / "a.csv", index=False)
    assert init("--species", "redside-dace")[1]["records"]["path"] == "a.csv"


@pytest.mark.parametrize("name", ["a.gpkg", "mill_creek.gpkg", "Clear_Lake_boundary.gpkg", "catchment.gpkg"])
def test_a_polygon_round_the_streams_is_not_water(init, site, name):
    site.outline(*CREEK, name="b.gpkg")
    site.outline(shapely.box(-200, -1000, 5200, 1000), name=name)
    text, keys = init()
    assert (keys.get("lake"), keys["streams"]) == (None, {"lines": "b.gpkg"})
    assert name in text


def test_towns_are_not_waterbodies(init, site):
    site.outline(*CREEK, name="a.gpkg")
    site.outline(shapely.box(0, -900, 2500, 900), shapely.box(0, 900, 2500, 2700), name="b.gpkg")
    site.outline(POND, disc(20, y=500), name="c.gpkg")
    assert init()[1]["streams"]["waterbodies"] == "c.gpkg"


@pytest.mark.parametrize(
    "types",
    [
        {"FType": ["LakePond", "SwampMarsh", "StreamRiver", "Playa"]},
        {"FType": [390, 466, 460, 361]},
        {"FCode": [39004, 46600, 46006, 36100]},
        {"NID": list("abcd"), "DEFINITION": [-1, 8, 6, 2]},
        {"id3dhp": list("abcd"), "featuretype": [3, 99, 1, 99]},
        {"TYPE": ["Étang", "Marécage", "Rivière", "Tourbière"]},
    ],
)
def test_one_layer_is_parted_into_lakes_and_banks_without_its_marshes(init, site, types):
    site.outline(*CREEK, name="a.gpkg")
    shapes = POND, shapely.box(2000, -300, 2900, 300), shapely.box(3000, -20, 5000, 20), disc(50, 500)
    site.outline(*shapes, name="b.gpkg", columns=types)
    init()
    layers = result_of(site).layers
    assert layers["waterbodies"].area_m2.tolist() == pytest.approx([100 * 100], rel=1e-3)
    assert layers["reaches"].area_m2.sum() == pytest.approx(2000 * 40 + 2900 * 1, rel=1e-3)


def test_a_ribbon_along_the_lines_is_their_banks(init, site):
    site.outline(*CREEK, name="a.gpkg")
    site.outline(shapely.box(0, -100, 3000, 100), name="b.gpkg")
    assert init()[1] | {"name": ""} == {"name": "", "streams": {"lines": "a.gpkg", "banks": "b.gpkg"}}


@pytest.mark.parametrize(("name", "is_marked"), [("a.gpkg", True), ("ruisseaux.gpkg", False)])
def test_lines_that_nothing_calls_streams_are_marked(init, site, name, is_marked):
    site.outline(*CREEK, name=name)
    assert ("CHECK" in init()[0]) == is_marked


def test_french_names_tell_the_streams_from_the_land(init, site):
    site.outline(*CREEK[:2], name="cours_d'eau.gpkg")
    site.outline(*CREEK, name="chemins.gpkg")
    site.outline(POND, name="milieux_humides.gpkg")
    text, keys = init()
    assert (keys.get("lake"), keys["streams"]) == (None, {"lines": "cours_d'eau.gpkg"})
    assert '# roads = "chemins.gpkg"' in text


def test_an_export_of_waterways_and_roads_gives_its_waterways(init, site):
    tags = {"waterway": ["stream"] * 2 + [None] * 3, "highway": [None] * 2 + ["track"] * 3}
    site.outline(*CREEK, name="export.gpkg", columns=tags)
    init()
    assert result_of(site).layers["reaches"].length_m.sum() == pytest.approx(2000, rel=1e-3)


def test_a_width_in_feet_is_taken_and_measures_of_other_things_are_not(init, site):
    columns = {"buffer_width": [30], "width_ft": [10], "n_riffles": [20], "riffle_length_m": [40]}
    site.outline(CREEK[0], name="a.gpkg", columns=columns)
    assert init()[1]["streams"] == {"lines": "a.gpkg", "width_m": "width_ft"}
    assert result_of(site).layers["reaches"].area_m2.sum() == pytest.approx(1000 * 3.048, rel=1e-3)


def test_a_mesh_of_lines_is_not_the_streams(init, site):
    site.outline(*CREEK, name="a.gpkg")
    corners = [(x, y) for x in range(0, 500, 100) for y in range(0, 500, 100)]
    blocks = [shapely.LineString([(x, y), end]) for x, y in corners for end in ((x + 100, y), (x, y + 100))]
    site.outline(*blocks, name="b.gpkg")
    assert 'CHECK: the other choices are under it.\nlines = "a.gpkg"\n# lines = "b.gpkg"' in init()[0]


def test_records_and_barriers_are_offered_and_run_when_taken_up(init, site):
    site.outline(*CREEK, name="a.gpkg")
    points(site, "b.gpkg", [100, 600, 900, 4500], depth_m=[0.4, 0.7, 1.1, 0.5], Captured=[2, 0, 1, 0])
    points(site, "c.gpkg", [2500], passability=[0])
    points(site, "d.gpkg", [300], DATA_CAPTURE_DATE=["2019"])
    text, keys = init("--species", "redside-dace")
    assert (keys.keys() & {"lake", "records"}, keys["streams"]) == (set(), {"lines": "a.gpkg"})
    assert "not used: d.gpkg" in text
    result = result_of(site, *((f"# {key}", key) for key in ("[records]", "path =", "barriers =")))
    assert len(result.layers["anchors"]) == 2
    assert result.project.streams.barriers.path.name == "c.gpkg"


def test_depths_along_a_stream_are_not_a_lake(init, site):
    site.outline(*CREEK, name="a.gpkg")
    points(site, "b.gpkg", np.arange(20) * 200, depth=np.linspace(0.2, 1.5, 20))
    assert "lake" not in init()[1]


NOT_BEDS = {
    "rain": lambda x, y: np.random.default_rng(0).uniform(5, 19, x.shape),
    "slope": lambda x, y: 10 + x / 50,
    "hill": lambda x, y: 60 + CONE(x, y),
    "mask": lambda x, y: (CONE(x, y) > 0) * (1 + (x > 0)),
}


@pytest.mark.parametrize("other", NOT_BEDS)
def test_the_raster_that_deepens_inward_is_the_bed(init, site, other):
    site.dem(NOT_BEDS[other], name="a.tif")
    site.dem(land_as(0), name="b.tif")
    assert 'CHECK: the other choices are under it.\ndem = "b.tif"\n# dem = "a.tif"' in init()[0].replace("\n#   ", " ")


@pytest.mark.parametrize("other", NOT_BEDS)
def test_a_raster_that_is_no_basin_is_not_taken_even_alone(init, site, other):
    site.dem(NOT_BEDS[other])
    assert "lake" not in init(runs=False, status=2)[1]


def test_the_land_round_streams_is_not_a_lake(init, site):
    site.outline(*CREEK, name="a.gpkg")
    site.dem(lambda x, y: 100 + abs(y) / 10 - x / 100)
    assert "lake" not in init()[1]


@pytest.mark.parametrize(
    ("name", "columns", "lakes"),
    [
        ("a.geojson", None, 2),
        ("a.shp", None, 2),
        ("a.gpkg", {"name": ["Far", "Twin", "Twin"]}, 2),
        ("a.gpkg", {"name": ["Far", "East", "West"]}, 1),
    ],
)
def test_every_sounded_basin_of_one_lake_is_kept(init, site, name, columns, lakes):
    site.outline(disc(y=2000), disc(), disc(x=600), name=name, columns=columns, crs=32610)
    table = sounded(CONE, 40, disc())
    table = pd.concat([table, table.assign(x=table.x + 600)])
    site.outline(*shapely.points(table.x, table.y), name="b.gpkg", columns={"depth": table.depth.to_numpy()})
    text, _ = init()
    assert lake_of(result_of(site)).area_m2 == pytest.approx(lakes * AREA_M2, rel=0.01)
    assert ("It leaves out 1 other" in text.replace("\n#   ", " ")) == (lakes == 1)


def test_a_polygon_far_larger_than_the_survey_is_not_its_shore(init, site):
    site.dem(land_as(0))
    site.outline(disc(5 * RADIUS_M), name="a.gpkg")
    assert "outline" not in init()[1]["lake"]


@pytest.mark.parametrize("level_m", [100, DEPTH_M - 3])
def test_elevations_with_no_outline_ask_for_the_water_level(init, site, level_m):
    site.dem(lambda x, y: level_m - CONE(x, y))
    assert init(runs=False)[1]["lake"]["bathymetry"]["values"] == "elevation"
    result = result_of(site, ('water_level = ""', f"water_level = {level_m}"))
    assert lake_of(result).volume_m3 == pytest.approx(CONE.volume_m3(), rel=0.01)


@pytest.mark.parametrize("level_m", [0.5, 5])
def test_a_bed_below_sea_level_takes_its_level_from_the_outline(init, site, level_m):
    site.dem(lambda x, y: level_m - CONE(x, y))
    site.outline()
    assert init()[1]["lake"]["bathymetry"]["water_level"] == pytest.approx(level_m, abs=0.05)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("options", [(), ("--crs", "32610")])
def test_a_file_with_no_crs_leaves_a_blank_unless_one_is_given(init, site, options):
    depths = [0, 4, 8]
    rings = [disc(RADIUS_M * (1 - depth / DEPTH_M), 500_000, 5_500_000) for depth in depths]
    gpd.GeoDataFrame({"depth_m": depths}, geometry=rings).to_file(site.folder / "a.shp")
    init(*options, runs=bool(options))
    assert lake_of(result_of(site, ('crs = ""', 'crs = "EPSG:32610"'))).area_m2 == pytest.approx(AREA_M2, rel=0.01)


def test_units_can_be_given(init, site):
    site.dem(lambda x, y: land_as(0)(x, y) / 0.3048)
    init("--units", "FT")
    assert lake_of(result_of(site)).volume_m3 == pytest.approx(CONE.volume_m3(), rel=0.01)


def test_an_unknown_crs_is_refused(cli, site):
    done = cli("init", site.folder, "-o", site.folder, "--crs", "nowhere")
    assert done.exit_code == 2
    assert "--crs" in done.stderr

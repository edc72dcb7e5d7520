import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio

from crithab.cli.commands import EXAMPLES
from synthetic import assert_bands_tile, lake_of

ROOT = Path(__file__).parents[2]


def test_the_example_lake_has_paxtons_curve(example):
    table = example.layers["hypsometry"].set_index("depth_m")
    paxton_ha = {0: 11.2, 0.2: 8.8145, 0.5: 8.2006, 1: 7.4117, 1.5: 6.6656, 3: 4.6781}
    assert (table.area_m2[list(paxton_ha)] / 1e4).tolist() == pytest.approx(list(paxton_ha.values()), rel=0.002)
    assert lake_of(example).max_depth_m == pytest.approx(13.1, abs=0.01)
    assert "synthetic" in lake_of(example)["name"]
    assert example.warnings == ()
    assert_bands_tile(example)


def test_its_habitats_are_hatfields_table_7(example):
    habitat = example.layers["habitat"].set_index("life_stage").weighted_area_m2 / 1e4
    assert habitat[["one-plus", "yoy", "spawning"]].tolist() == pytest.approx([3.5225, 0.7014, 1.3668], rel=0.01)


def test_the_script_makes_the_bundled_lake(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path)])
    runpy.run_path(str(ROOT / "data/make_stickleback_lake.py"), run_name="__main__")
    name = "synthetic-depth.tif"
    with rasterio.open(tmp_path / name) as made, rasterio.open(EXAMPLES / "stickleback-lake" / name) as bundled:
        np.testing.assert_allclose(made.read(), bundled.read(), atol=0.01)

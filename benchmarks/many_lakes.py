"""A batch of 1,000 synthetic lakes with modelled depths, on two workers and on one.

Usage: python benchmarks/many_lakes.py
"""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from timing import CRITHAB, cost_of

PROJECT = """name = "Synthetic"
species = "lake-charr"
batch.id = "id"
lake.outline = "lakes.gpkg"
lake.bathymetry.modelled = { mean_depth_m = "mean_m", max_depth_m = "max_m" }
"""


def write_lakes(folder: Path, lakes: int) -> None:
    """From 3 to 300 ha, each with bays of its own."""
    random, angle = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 120, endpoint=False)
    lobes = np.arange(2, 8)[:, None]
    bays = (0.25 / lobes * np.sin(lobes * angle + random.uniform(0, 7, (lakes, 6, 1)))).sum(axis=1)
    middle = 3000 * (np.arange(lakes) % 32 + 1j * (np.arange(lakes) // 32)) + 450_000 + 5_400_000j
    shore = middle[:, None] + 10 ** random.uniform(2, 3, (lakes, 1)) * (1 + bays) * np.exp(1j * angle)
    max_m = random.uniform(5, 60, lakes)
    columns = {"id": range(lakes), "max_m": max_m, "mean_m": max_m * random.uniform(0.25, 0.55, lakes)}
    shapes = shapely.polygons(np.stack([shore.real, shore.imag], axis=-1))
    gpd.GeoDataFrame(columns, geometry=shapes, crs=32610).to_file(folder / "lakes.gpkg")
    (folder / "project.toml").write_text(PROJECT)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_lakes(Path(folder), 1000)
        one, two = (cost_of(*CRITHAB, "batch", folder, "--workers", n, "-o", Path(folder, str(n))) for n in (1, 2))
    print(f"One worker: {one}; two: {two}; two are {one.seconds / two.seconds:.3g} times as fast")

"""Drawing survey sites in a lake, along streams or among points."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from crithab.messages import InputError
from crithab.project import Survey, changed, validated
from crithab.spatial.arguments import Features, features_of, polygon_of
from crithab.spatial.streams import StreamNetwork
from crithab.steps.survey.draws import probability_sample
from crithab.survey import frames


def grts_sites(
    frame: Features | StreamNetwork,
    sites: int,
    *,
    spare_sites: int = 0,
    min_spacing_m: float = 0,
    site_length_m: float = 10,
    seed: int = 1,
) -> gpd.GeoDataFrame:
    """A spatially balanced random sample: generalised random tessellation stratified (Stevens and Olsen 2004).

    The frame is points, which keep their columns; polygons, in squares of `site_length_m`; or a network, in stretches
    of about that length. Each of N like candidates has the chance ``sites / N``, and `weight` is its inverse. The rows
    are in the order to use them, and any first so many are well spread.

    >>> grts_sites(pond, 5).weight.tolist()  # of 100 squares
    [20.0, 20.0, 20.0, 20.0, 20.0]
    """
    keys = {"sites": sites, "spare_sites": spare_sites, "min_spacing_m": min_spacing_m, "site_length_m": site_length_m}
    survey, columns = validated(Survey, changed({}, keys), Path()), pd.DataFrame()
    if isinstance(frame, StreamNetwork):
        crs, network = frame.crs, frame._streams.network
        candidates = frames.stretches_of(network, site_length_m, network.edges.width_m.to_numpy())
        candidates["size"] = candidates.length_m
        columns = network.edges.loc[candidates.edge, ["reach_id"]].reset_index(drop=True)
    elif shapely.get_dimensions((features := features_of(frame, "frame")).geometry).any():
        crs, water = polygon_of(features, "frame", features.crs)
        candidates = frames.cells_of(water, site_length_m, np.random.default_rng(seed)).assign(size=1.0)
    else:
        points = features.explode(ignore_index=True)
        crs, columns = points.crs, points.drop(columns="geometry")
        candidates = points.get_coordinates().assign(area_m2=1.0, size=1.0)
    if candidates.empty:
        raise InputError("frame: no site fits in it. Shorten site_length_m.")
    candidates = candidates.assign(stratum="all", relative=1.0, legacy=False)
    drawn = probability_sample(survey, candidates, np.zeros(len(candidates), bool), np.random.default_rng([seed, 1]))
    design = drawn[["use", "inclusion_probability"]].assign(weight=1 / drawn.inclusion_probability)
    table = design.join(columns.rename(columns={name: f"{name}_input" for name in design})).reset_index(drop=True)
    return gpd.GeoDataFrame(table, geometry=shapely.points(drawn.x, drawn.y), crs=crs)

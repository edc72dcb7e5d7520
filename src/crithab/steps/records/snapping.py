"""Snapping records to the nearest lake or stream."""

import numpy as np
import pandas as pd
import shapely

from crithab.geometry import Mask, Shapes
from crithab.geometry.nearest import nearest_within
from crithab.messages import length
from crithab.readers.records import CAPTURE, EARLIER, LEFT_OUT, NOT_FOUND
from crithab.steps.lake.morphometry import MeasuredLake
from crithab.steps.streams.reaches import MeasuredStreams
from crithab.stream.fragments import Fragments, lake_alone

ON_THE_BANK_M = 25  # so near, a record is of this water even if other water is nearer


def fragments_in(lake: MeasuredLake | None, streams: MeasuredStreams | None) -> Fragments:
    if streams:
        return streams.fragments
    assert lake
    return lake_alone(lake.water)


class WaterIndex:
    """`index` holds the basins, and then the channels, that are studied. A record nearer other water is left out.

    In a batch, `neighbours` are the lines of other watersheds.
    """

    def __init__(self, lake: MeasuredLake | None, streams: MeasuredStreams | None, neighbours: Shapes) -> None:
        fragments = fragments_in(lake, streams)
        network, is_studied = fragments.network, streams.is_studied if streams else np.empty(0, bool)
        has_stream = np.isin(np.arange(len(fragments.of_lake)), network.ends[np.tile(is_studied, 2)])
        is_own = has_stream | (bool(lake) & (fragments.of_lake == 0)) | is_studied.all()
        channels = streams.water(is_studied) if streams else np.empty(0, object)
        self.index = shapely.STRtree(np.r_[fragments.basins[is_own], channels])
        self._others = shapely.STRtree(np.r_[fragments.basins[~is_own], network.lines[~is_studied]])
        self._neighbours = shapely.STRtree(neighbours)
        self._basin = np.r_[np.flatnonzero(is_own), np.full(len(channels), -1), -1]
        self._edge = np.r_[np.full(is_own.sum(), -1), np.flatnonzero(is_studied), -1]

    def snapped(self, rows: pd.DataFrame, snap_m: float, shore_m: float) -> pd.DataFrame:
        """The rows, each with its place if it is within `snap_m` of a stream or `shore_m` of a lake.

        A capture that has none is left out, with the reason.
        """
        points = _blanked(rows.geometry.to_numpy(object), rows.status.isin([CAPTURE, EARLIER, NOT_FOUND]).to_numpy())
        nearest, distance_m = nearest_within(self.index, points, snap_m)
        in_other = nearest_within(self._others, _blanked(points, distance_m > ON_THE_BANK_M), snap_m)[1] < distance_m
        in_other |= nearest_within(self._neighbours, points, snap_m)[1] < distance_m
        inland = (self._basin[nearest] >= 0) & (distance_m > shore_m)
        nearest[in_other | inland], distance_m[in_other | inland] = -1, np.nan
        anchors, ashore = _blanked(points, nearest >= 0), (distance_m > 0) & (rows.status == CAPTURE).to_numpy()
        way = shapely.shortest_line(self.index.geometries[nearest[ashore]], points[ashore])
        anchors[ashore] = shapely.get_point(way, 0)
        is_lost = (rows.status == CAPTURE) & (nearest < 0)
        reasons = ["in water that is not studied", f"over {length(shore_m)} from the water"]
        reason = np.select([in_other, inland], reasons, f"over {length(snap_m)} from the water")
        return rows.assign(
            status=rows.status.mask(is_lost, LEFT_OUT),
            reason=rows.reason.mask(is_lost, reason),
            is_far=is_lost,
            distance_m=distance_m,
            edge=self._edge[nearest],
            basin=self._basin[nearest],
            anchor=anchors,
        )


def _blanked(points: Shapes, kept: Mask) -> Shapes:
    """The points, with None for those that are not `kept`."""
    return np.where(kept, points, np.array(None))

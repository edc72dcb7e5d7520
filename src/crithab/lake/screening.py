"""Finding the soundings that can't be trusted."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from crithab.geometry import Floats, Indices, Mask
from crithab.lake.measurements import block_of

_NEIGHBOURS = 10
_BATCH = 100_000
_LEAST_STUCK, _LONGEST_RUN = 10, 2_000  # soundings
_PROBES, _SEARCHED = 9, 1_000


def strays(xy: Floats) -> Mask:
    """Fixes that lie far from the rest of a survey whose shore is not known."""
    out_m = np.hypot(*(xy - np.median(xy, axis=0)).T)
    radius_m = np.quantile(out_m, 0.9, method="lower")
    if not radius_m:
        return np.zeros(len(xy), bool)
    block = block_of(xy.clip(-1e8, 1e8), radius_m / 50)
    places = xy[np.unique(block, return_index=True)[1]]
    alone_m = KDTree(places).query(places, [min(3, len(places))])[0][:, 0]
    is_alone = alone_m > max(5 * np.quantile(alone_m, 0.9, method="lower"), radius_m / 5)
    # A long arm is far out but has neighbours all the way, which a cluster of false fixes has not.
    ladder_m = np.sort(np.r_[radius_m, out_m[out_m > radius_m]])
    last_m = next(iter(ladder_m[:-1][np.diff(ladder_m) > radius_m]), np.inf)
    return is_alone[block] | (out_m > last_m)


def grow_shoreward(xy: Floats, values: Floats, shore: shapely.Geometry) -> bool:
    """Whether values grow steadily toward the shore, as a bed's heights do and its depths do not."""
    stride = len(xy) // _SEARCHED + 1
    offshore_m, values = shapely.distance(shore, shapely.points(xy[::stride])), values[::stride]
    if len(values) <= _NEIGHBOURS or not np.ptp(values) or not np.ptp(offshore_m):
        return False
    return bool(np.corrcoef(offshore_m, values)[0, 1] < -0.6)


def no_echo_codes(depth_m: Floats, deepest_m: float) -> Mask:
    """Depths that are a sounder's code for no bottom: beyond the deepest lake, and ten times the survey's median.

    >>> no_echo_codes(np.array([3, 4, 5, 1800]), deepest_m=1700).tolist()
    [False, False, False, True]
    """
    return depth_m > (max(deepest_m, 10 * np.median(depth_m)) if depth_m.size else deepest_m)


def spikes(xy: Floats, depth_m: Floats, *, deepest_m: float) -> Mask:
    """Soundings that stand far above or below those around, alone or in a run. No lake is below `deepest_m`."""
    is_code = no_echo_codes(depth_m, deepest_m)
    # Codes can fill much of a log, and would then be the neighbours that true soundings are judged by.
    is_spike = is_code.copy()
    is_spike[~is_code] = _false_echoes(xy[~is_code], depth_m[~is_code])
    return is_spike


def _false_echoes(xy: Floats, depth_m: Floats) -> Mask:
    """Soundings far off their neighbours: single spikes, runs that jump away, and runs of a stuck reading."""
    if len(xy) <= _NEIGHBOURS:
        return np.zeros(len(xy), bool)
    tree, nearest = KDTree(xy), np.empty((len(xy), _NEIGHBOURS), np.int32)
    low_m, middle_m, high_m = np.empty((3, len(xy)))
    for start in range(0, len(xy), _BATCH):
        own = slice(start, start + _BATCH)
        nearest[own] = tree.query(xy[own], range(2, _NEIGHBOURS + 2))[1]
        # Two at each end are passed over, as false echoes come together.
        low_m[own], middle_m[own], high_m[own] = np.sort(depth_m[nearest[own]], axis=1)[:, [2, _NEIGHBOURS // 2, -3]].T
    relief_m, deep_m = high_m - low_m, np.quantile(depth_m, 0.95)
    least_m = max(1, 0.2 * deep_m, 6 * np.median(relief_m))
    is_spike = abs(depth_m - middle_m) > np.maximum(least_m, 6 * relief_m)

    for run in _cut_off_runs(xy, depth_m, nearest, least_m, is_spike):
        # A rough run may be a reef or a hole, unless it is off by the whole depth of the lake.
        off_m = max(least_m, min(10 * np.ptp(depth_m[run]), deep_m))
        is_spike[run] = _share_apart(run, tree, depth_m, is_spike, off_m) > 2 / 3
    # A stuck reading starts out true, so less of it is wrong.
    for run in _stuck_runs(depth_m):
        is_spike[run] |= _share_apart(run, tree, depth_m, is_spike, max(1, least_m / 2)) > 1 / 3
    return is_spike


def _cut_off_runs(
    xy: Floats, depth_m: Floats, nearest: np.ndarray, least_m: float, is_spike: Mask
) -> Iterator[Indices]:
    """Soundings along one pass that a jump in depth parts from all their neighbours."""
    is_cut = np.column_stack([abs(depth_m[other] - depth_m) > least_m for other in nearest.T])
    if not (at_jump := (is_cut & ~is_spike[nearest]).any(axis=1) & ~is_spike).any():
        return
    ends = np.where(is_cut, np.arange(len(xy), dtype=np.int32)[:, None], nearest).ravel()
    links = sparse.csr_array((np.ones(ends.size, bool), ends, np.arange(0, ends.size + 1, _NEIGHBOURS)), (len(xy),) * 2)
    _, group = csgraph.connected_components(links, directed=False)
    order, starts = np.argsort(group, kind="stable"), np.r_[0, np.cumsum(np.bincount(group))]
    for number in np.unique(group[at_jump]):
        run = order[starts[number] : starts[number + 1]]
        if 2 < len(run) <= min(_LONGEST_RUN, len(xy) / 10):
            along, across = np.linalg.svd(xy[run] - xy[run].mean(axis=0), compute_uv=False)
            # A patch that several passes agree on may be a real hole.
            if np.ptp(run) < 2 * len(run) or across < 0.1 * along:
                yield run[~is_spike[run]]


def _stuck_runs(depth_m: Floats) -> list[Indices]:
    """Rows that repeat one depth, as a sounder does when it loses the bottom."""
    starts = np.flatnonzero(np.diff(depth_m, prepend=np.nan, append=np.nan))
    is_long = np.diff(starts) >= _LEAST_STUCK
    if np.diff(starts)[is_long].sum() > len(depth_m) / 2:
        return []  # the depths are coarsely rounded, or are points along contours
    return [np.arange(*ends) for ends in zip(starts[:-1][is_long], starts[1:][is_long], strict=True)]


def _share_apart(run: Indices, tree: KDTree, depth_m: Floats, is_spike: Mask, least_m: float) -> float:
    """How much of a run lies beyond the depths of the nearest other soundings in each direction, but for one.

    Looking each way reaches the next tracks, where the nearest soundings are all on the run's own.
    """
    probes = run[np.linspace(0, len(run) - 1, _PROBES).round().astype(int)]
    others = tree.query(tree.data[probes], min(tree.n, len(run) + _SEARCHED))[1]
    offset = tree.data[others] - tree.data[probes, None]
    sector = np.round(np.arctan2(offset[..., 1], offset[..., 0]) / (np.pi / 4)) % 8
    sector[np.isin(others, run) | is_spike[others]] = -1
    apart = 0
    for probe, own_others, own_sector in zip(probes, others, sector, strict=True):
        sectors, first = np.unique(own_sector, return_index=True)
        around_m = np.sort(depth_m[own_others[first[sectors >= 0]]])
        is_below = len(around_m) >= 3 and depth_m[probe] > around_m[-2] + least_m
        # Shallows at the edge of a survey are a shelf.
        is_above = len(around_m) >= 7 and depth_m[probe] < around_m[1] - least_m
        apart += bool(is_below or is_above)
    return apart / _PROBES

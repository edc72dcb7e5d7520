"""The inflows and the outlet of the network's first lake."""

import numpy as np
from numpy.typing import ArrayLike

from crithab.geometry import Mask
from crithab.stream.network import Network
from crithab.stream.routes import stream_labels

LAKE = 0


def with_roles(network: Network, *, outlet_length_m: float, barriers: ArrayLike) -> Network:
    """Cut the outlet at a length, and add the edge columns `role` and `place`.

    `place` is "inflow", "outlet", "above barrier", "below barrier", "beyond outlet" or "apart".
    """
    left_m = outlet_length_m - network.trace([LAKE], "downstream", barriers=barriers)
    last = np.flatnonzero((left_m > 0) & (left_m < network.length_m))
    network, _ = network.split(last, left_m[last])
    places = {
        "inflow": np.isfinite(network.trace([LAKE], "upstream", barriers=barriers)),
        "above barrier": np.isfinite(network.trace([LAKE], "upstream")),
        "outlet": network.trace([LAKE], "downstream", barriers=barriers) < outlet_length_m - 0.002,
        "below barrier": network.trace([LAKE], "downstream") < outlet_length_m - 0.002,
        "beyond outlet": np.isfinite(network.trace([LAKE], "downstream")),
    }
    place = np.select(list(places.values()), list(places), "apart")
    is_outlet = (place == "outlet") | (network.source == LAKE)
    return network.assign(
        place=place, role=np.select([places["above barrier"], is_outlet], ["inflow", "outlet"], "other")
    )


def mouths(network: Network) -> tuple[int, int]:
    """How many streams enter the lake, and how many leave it."""
    leaves, enters = network.source == LAKE, network.target == LAKE
    return int((enters & ~leaves).sum()), int((leaves & ~enters).sum())


def is_primary(network: Network, *, has_lake: bool) -> Mask:
    """The streams that meet the lake themselves or, with no lake, that leave the network. Others are secondary."""
    stream = stream_labels(network, ending_at=[LAKE] if has_lake else [])
    if not has_lake:
        return np.isin(stream, stream[~np.isin(network.target, network.source)])
    return np.isin(stream, stream[network.target == LAKE]) | np.isfinite(network.trace([LAKE], "downstream"))

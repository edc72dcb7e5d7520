"""Timing a piece of work beside its peer."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(name: str, ours_s: float, peer: str, peer_s: float) -> None:
    print(f"{name}: {ours_s:.3g} s; {peer}: {peer_s:.3g} s; the peer takes {peer_s / ours_s:.3g} times as long")

"""Work on a grid strip by strip: on all cores, within the cache, and open to a cancel."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Callable, TypeVar

import numpy as np

from . import monitor

T = TypeVar("T")
R = TypeVar("R")

STRIP_CELLS = 1 << 18
# Seconds between looks for a cancel.
_PATIENCE = 0.1


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def each(work: Callable[[T], R], items: Sequence[T], passes: float = 1.0) -> list[R]:
    """Map on threads, which run side by side because NumPy and SciPy release the GIL."""
    monitor.checkpoint()
    if len(items) < 2:
        return [work(item) for item in items]
    results = []
    pool = ThreadPoolExecutor(cores())
    try:
        for result in pool.map(work, items):
            results.append(result)
            monitor.checkpoint(passes / len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def two_at_a_time(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """For long jobs that are only partly parallel. A cancel reaches them, and they log nothing."""
    stopper = _Stopper()

    def run(item: T) -> R:
        with monitor.listening(stopper):
            return work(item)

    pool = ThreadPoolExecutor(min(2, cores()))
    try:
        futures = [pool.submit(run, item) for item in items]
        for future in monitor.steps(futures):
            while wait([future], _PATIENCE).not_done:
                monitor.checkpoint(_PATIENCE)
        return [future.result() for future in futures]
    finally:
        stopper.stopped = True
        pool.shutdown(cancel_futures=True)


class _Stopper:
    stopped = False

    def progress(self, fraction: float) -> None:
        if self.stopped:
            raise CancelledError

    def info(self, text: str) -> None:
        pass

    warn = info


def strips(count: int, width: int = 1, cells: int = STRIP_CELLS) -> list[slice]:
    """Cut `count` lines of `width` cells into runs of about `cells` cells."""
    step = max(1, cells // max(1, width))
    return [slice(start, min(count, start + step)) for start in range(0, count, step)]


def from_strips(compute: Callable[[slice], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The float32 array whose rows `rows` are `compute(rows)`."""
    result = np.empty(shape, np.float32)

    def store(rows: slice) -> None:
        result[rows] = compute(rows)

    each(store, strips(*shape))
    return result


def cellwise(formula: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """`formula(*arrays)` without temporaries of the size of the grid."""
    return from_strips(lambda rows: formula(*(a[rows] for a in arrays)), arrays[0].shape)

"""A local Dask cluster, and a grid in a Zarr store for it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

from scripts.headless import import_plugin


@contextmanager
def local_cluster(workers: int, pinned: bool = False) -> Iterator[Client]:
    """Processes of one thread each, on loopback. If `pinned`, each keeps to a core of its own."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, preload=[__name__], **options
        ) as cluster,
        Client(cluster) as client,
    ):
        for worker, core in zip(client.nthreads(), os.sched_getaffinity(0) if pinned else ()):
            client.run(_keep_to, core, workers=[worker])
        yield client


def _keep_to(core: int) -> None:
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


def dask_setup(worker: object) -> None:
    """Dask calls this as each worker starts, a replacement too."""
    import_plugin()


def stored(values: np.ndarray, path: Path, chunk: int, cell: float = 50.0) -> xr.DataArray:
    """Lazy, with its rows from the south, as Verde makes them."""
    axes = zip(("northing", "easting"), values.shape)
    grid = xr.DataArray(values, {name: cell * np.arange(size) for name, size in axes}, name="field")
    grid.chunk(chunk).to_zarr(path)
    return xr.open_zarr(path)["field"]

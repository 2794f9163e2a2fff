"""A local Dask cluster, and a grid in a Zarr store for it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

from scripts.headless import import_plugin


@contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    """Processes of one thread each, on loopback."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, preload=[__name__], **options
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def dask_setup(worker: object) -> None:
    """Dask calls this as each worker starts, a replacement too."""
    import_plugin()


def stored(values: np.ndarray, path: Path, chunk: int, cell: float = 50.0) -> xr.DataArray:
    """Lazy, with its rows from the south, as Verde makes them."""
    axes = zip(("northing", "easting"), values.shape)
    grid = xr.DataArray(values, {name: cell * np.arange(size) for name, size in axes}, name="field")
    grid.chunk(chunk).to_zarr(path)
    return xr.open_zarr(path)["field"]

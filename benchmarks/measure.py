"""One timed job in a process of its own: python -m benchmarks.measure SPEC, with SPEC in JSON."""

from __future__ import annotations

import json
import os
import re
import resource
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any, Callable

cancel_checks: list[float] = []


def memory(kind: str) -> int:
    return 1024 * int(re.search(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def ours(name: str, parameters: dict[str, Any]) -> Callable[[str], object]:
    from qgis.core import QgsProcessingFeedback

    from scripts.headless import run, start_qgis

    start_qgis()

    class Feedback(QgsProcessingFeedback):
        def isCanceled(self) -> bool:
            cancel_checks.append(time.perf_counter())
            return False

    return lambda grid: run(name, Feedback(), INPUT=grid, **parameters)


def harmonica(name: str, parameters: dict[str, Any]) -> Callable[[str], object]:
    import harmonica as hm
    import rioxarray
    import xrft

    def job(path: str) -> None:
        grid = rioxarray.open_rasterio(path).squeeze(drop=True).rename(x="easting", y="northing")
        grid = grid.drop_vars("spatial_ref").sortby("northing")
        width = {axis: size // 4 for axis, size in grid.sizes.items()}
        padded = xrft.pad(grid, width, mode="edge", constant_values=None)
        if name == "reducetopole":
            result = hm.reduction_to_pole(
                padded, parameters["INCLINATION"], parameters["DECLINATION"]
            )
        elif name == "upwardcontinuation":
            result = hm.upward_continuation(padded, parameters["HEIGHT"])
        else:
            result = hm.tilt_angle(padded)
        result = xrft.unpad(result, width).astype("float32").rename(easting="x", northing="y")
        result.rio.to_raster(parameters["OUTPUT"])

    return job


def floor(shape: list[int]) -> float:
    import numpy as np
    from scipy import fft

    values, cores = np.full(shape, 1, np.float32), len(os.sched_getaffinity(0))
    start = time.perf_counter()
    fft.irfft2(fft.rfft2(values, workers=cores), shape, workers=cores)
    return time.perf_counter() - start


def main() -> None:
    spec = json.loads(sys.argv[1])
    job = {"ours": ours, "harmonica": harmonica}[spec["tool"]](spec["name"], spec["parameters"])
    baseline = memory("VmRSS")
    # Libraries that load on first use count towards the memory, but not towards the time.
    if "warm_up" in spec:
        job(spec["warm_up"])
    if "cap" in spec:
        # On the address space, of which QGIS's libraries hold much that is never resident.
        cap = memory("VmSize") - memory("VmRSS") + spec["cap"]
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        baseline = 0
    seconds, peak, waits, floors = [], 0, [], []
    while len(seconds) < spec["repeats"] and sum(seconds) < 12:
        start = time.perf_counter()
        cancel_checks[:] = [start]
        job(spec["grid"])
        waits.append(max((b - a for a, b in zip(cancel_checks, cancel_checks[1:])), default=0))
        seconds.append(time.perf_counter() - start)
        peak = peak or memory("VmHWM") - baseline
        # In turn with the job, because a shared machine's speed drifts from minute to minute.
        floors.append(floor(spec["padded"]) if "padded" in spec else 0)
    print(json.dumps([median(seconds), peak, max(waits), median(floors)]))


if __name__ == "__main__":
    main()

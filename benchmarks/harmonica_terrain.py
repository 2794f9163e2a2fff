"""Harmonica's terrain correction, in its own Python: python -m benchmarks.harmonica_terrain FILE.

FILE is an .npz of the ground, its cell, and the stations' rows and columns. It prints JSON.
"""

from __future__ import annotations

import json
import sys
import time

import harmonica as hm
import numpy as np

DENSITY = 2670.0


def main() -> None:
    given = np.load(sys.argv[1])
    ground, cell, rows, columns = (given[name] for name in ("ground", "cell", "rows", "columns"))
    north, east = (np.arange(count) * cell for count in ground.shape)
    stations = np.array([east[columns], north[rows], ground[rows, columns]])
    layer = hm.prism_layer((east, north), ground, 0, {"density": np.full(ground.shape, DENSITY)})
    # Numba compiles on the first call.
    layer.prism_layer.gravity(tuple(stations[:, :1]), field="g_z")
    start = time.perf_counter()
    terrain = layer.prism_layer.gravity(tuple(stations), field="g_z")
    seconds = time.perf_counter() - start
    outline = [-cell / 2, east[-1] + cell / 2, -cell / 2, north[-1] + cell / 2]
    plates = [hm.prism_gravity(tuple(s), [*outline, 0, s[2]], DENSITY, "g_z") for s in stations.T]
    print(json.dumps([seconds, (np.ravel(plates) - terrain).tolist()]))


if __name__ == "__main__":
    main()

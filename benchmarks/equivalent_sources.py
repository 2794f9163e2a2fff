"""Harmonica's equivalent sources on saved surveys: run by its own Python, from heights.py."""

import json
import sys
import time

import harmonica
import numpy as np

DAMPING = 1e-3


def main() -> None:
    results = []
    # The first survey twice, so that compiling is not timed.
    for path in [sys.argv[1], *sys.argv[1:]]:
        survey = np.load(path)
        east, north, flown = survey["east"], survey["north"], survey["flown"]
        start = time.perf_counter()
        sources = harmonica.EquivalentSources(DAMPING, depth=float(survey["depth"]))
        sources.fit((east, north, flown), survey["measured"])
        level = sources.predict((east, north, np.full(east.shape, survey["level"])))
        results.append((time.perf_counter() - start, level.tolist()))
    print(json.dumps(results[1:]))


if __name__ == "__main__":
    main()

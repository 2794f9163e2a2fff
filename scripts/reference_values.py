"""Stores values from Harmonica and ppigrf for the tests. Run it with .venv-peers/bin/python."""

from __future__ import annotations

import json
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

import harmonica
import numpy as np
import ppigrf


def prisms() -> dict[str, object]:
    # Stations on a 50 m grid, so some lie right above the sides and corners.
    east, north = np.meshgrid(np.arange(9) * 50.0, np.arange(8) * -50.0)
    stations, box = (east, north, np.full(east.shape, 20.0)), [100, 300, -250, -100, -180, -30]
    moment = harmonica.magnetic_angles_to_vec(2.5, 20, -110)
    flux = harmonica.prism_magnetic(stations, box, [np.array([m]) for m in moment], "b")
    along = harmonica.magnetic_angles_to_vec(1, -53, 7)
    return {
        "gravity": harmonica.prism_gravity(stations, box, 400, "g_z").tolist(),
        "magnetic": sum(part * share for part, share in zip(flux, along)).tolist(),
    }


def euler() -> dict[str, object]:
    east, north = np.meshgrid(np.arange(9) * 50.0, np.arange(9) * -50.0)
    x, y, depth = east - 260, north + 170, 240
    r = np.sqrt(x**2 + y**2 + depth**2)
    exact = [
        depth / r**3,
        -3 * x * depth / r**5,
        -3 * y * depth / r**5,
        (3 * depth**2 - r**2) / r**5,
    ]
    random = np.random.RandomState(0)
    arrays = [
        np.float32(1e6 * (a + 0.05 * a.std() * random.standard_normal(a.shape))) for a in exact
    ]
    field, fx, fy, fz = (array.astype(float) for array in arrays)
    solver = harmonica.EulerDeconvolution(structural_index=2)
    solver.fit((east, north, 0 * east), (field, fx, fy, -fz))
    return {
        "arrays": [array.tolist() for array in arrays],
        "location": solver.location_.tolist(),
        "base": float(solver.base_level_),
        "errors": np.sqrt(np.diag(solver.covariance_))[:3].tolist(),
    }


def igrf() -> list[list[float]]:
    rows = []
    random = np.random.RandomState(0)
    for lon, lat, height, year in random.uniform(
        (-180, -89, 0, 1900), (360, 89, 5000, 2030), (25, 4)
    ):
        east, north, up = (
            p.item() for p in ppigrf.igrf(lon, lat, height / 1000, datetime(int(year), 1, 1))
        )
        level = np.hypot(east, north)
        angles = np.degrees([np.arctan2(-up, level), np.arctan2(east, north)])
        rows.append([lon, lat, height, int(year), *angles, np.hypot(level, up)])
    return rows


if __name__ == "__main__":
    source = f"Harmonica {version('harmonica')} and ppigrf {version('ppigrf')}"
    values = {"source": source, "prisms": prisms(), "euler": euler(), "igrf": igrf()}
    path = Path(__file__).parents[1] / "tests" / "reference_values.json"
    path.write_text(json.dumps(values) + "\n")

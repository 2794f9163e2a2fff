"""Errors against closed-form fields, and at the edges of windows cut from a real survey."""

from __future__ import annotations

import warnings

import numpy as np
from osgeo import gdal

from potential_fields import algorithms as pf
from potential_fields.algorithms.core.grid import unit_vector
from potential_fields.algorithms.fourier import fill
from scripts.headless import DATA
from scripts.pages import publish, table

from . import fields
from .fields import contact, dipole, dyke, relative_error
from .low_latitudes import Blocks, error
from .noise import KINDS, noise_ratio, signals
from .rim_bodies import RIMS, rim_body_ratios
from .survey_edges import FIELD, OPERATIONS, error_ratios

WINDOWS = 40


def transforms() -> str:
    x, y = fields.coordinates((190, 250), 40, 55)
    regional = 50_000 + 0.004 * x - 0.003 * y

    def sphere(x: np.ndarray, y: np.ndarray, up: float = 0) -> np.ndarray:
        return dipole(x - 700, y + 400, 400 + up)

    grid, (east, _, down) = pf.Grid(sphere(x, y) + regional, 40, 55), fields.gradient(sphere, x, y)
    errors = {
        "vertical derivative": (pf.vertical_derivative(grid).values, down),
        "east derivative": (pf.horizontal_derivative(grid, 90).values - 0.004, east),
        "upward by 200 m": (pf.upward_continuation(grid, 200).values - regional, sphere(x, y, 200)),
        "downward by 110 m": (
            pf.downward_continuation(grid, 110).values - regional,
            sphere(x, y, -110),
        ),
    }
    for name, directions in {
        "I = 35°": [(35, 20)],
        "I = −60°": [(-60, 5)],
        "remanence": [(-53, 7), (40, -100)],
    }.items():
        inclined = pf.Grid(dipole(x - 700, y + 400, 400, *directions) + regional, 40, 55)
        errors[f"pole reduction, {name}"] = (
            pf.reduce_to_pole(inclined, *directions).values - regional,
            sphere(x, y),
        )
    return table(
        ("Operation", "Error"),
        ((name, f"{relative_error(*pair):.2%}") for name, pair in errors.items()),
    )


def depths() -> str:
    x, y = fields.coordinates((200, 200), 50)
    sphere = pf.Grid(dipole(x, y, 300, (-53, 7)) + 50_000, 50, 50)
    lone = pf.Grid(
        fields.noisy(dipole(*fields.coordinates((600, 600), 50), 300, (-53, 7)), 0.5), 50, 50
    )
    sheet, step = (pf.Grid(source(x, y, 200, 20), 50, 50) for source in (dyke, contact))
    block = pf.Grid(fields.block(*fields.turned(x, y, 25), 2500, 2000, 200, 5000), 50, 50)
    cases = [
        ("sphere", "`euler`, index 3", 300, pf.euler_deconvolution(sphere, 3)),
        (
            "sphere, 0.5 % noise",
            "`euler`, index 3, `UPWARD` 150",
            300,
            pf.euler_deconvolution(pf.Derivatives(lone, 150), 3),
        ),
        ("dyke", "`euler`, index 1", 200, pf.euler_deconvolution(sheet, 1)),
        ("contact", "`euler`, index 0", 200, pf.euler_deconvolution(step, 0)),
        ("sphere", "`improvedeuler`", 300, pf.improved_euler_deconvolution(sphere)),
        ("dyke", "`improvedeuler`", 200, pf.improved_euler_deconvolution(sheet)),
        ("wide, thick block", "`tiltdepth`", 200, pf.tilt_depth(block)),
    ]
    rows = [
        (
            *about,
            f"{np.median(found.depth):.1f}",
            f"{np.median(found.fields['si']):.2f}" if "improved" in about[1] else "",
        )
        for *about, found in cases
    ]
    return table(("Source", "Method", "True depth m", "Median depth m", "Estimated index"), rows)


def mean_and_worst(ratios: np.ndarray) -> list[str]:
    pairs = zip(np.exp(np.log(ratios).mean(0)), ratios.max(0))
    return [f"{mean:.2f} ({worst:.2f})" for mean, worst in pairs]


def survey_edges() -> str:
    dataset = gdal.Open(str(DATA / "osborne_tmi.tif"))
    survey = dataset.ReadAsArray()
    rows, usual_limit = [], fill.CYCLE_CELLS
    # The second pair starts the fill's correction at the level where 4096² cells do.
    for note, limit in (("", usual_limit), (", filled as a grid of 4096² is", 48**2)):
        fill.CYCLE_CELLS = limit
        for ragged in (False, True):
            name = ("ragged, with holes" if ragged else "whole") + note
            rows.append((name, *mean_and_worst(error_ratios(survey, ragged, WINDOWS))))
    fill.CYCLE_CELLS = usual_limit
    return table(("Windows", *OPERATIONS), rows)


def rim_bodies() -> str:
    rows = []
    for rim in RIMS:
        ratios = np.array([rim_body_ratios(rim, seed) for seed in range(1000, 1100)])
        rows.append((rim, *mean_and_worst(ratios), np.count_nonzero(ratios.max(1) > 1.2)))
    return table(("Rim", *OPERATIONS, "Cases above 1.2"), rows)


def low_latitudes() -> str:
    rows, inclinations = [], (30, 20, 10, 5, 0)
    for name, cut, ragged in (
        ("inside", False, False),
        ("cut", True, False),
        ("cut, ragged", True, True),
    ):
        surveys = [Blocks(seed, cut, ragged) for seed in range(1000, 1006)]
        for method in ("automatic", "fourier"):
            cells = [
                [
                    blocks.pole_error((inclination * (-1) ** i, 31 * i), method)
                    for i, blocks in enumerate(surveys)
                ]
                for inclination in inclinations
            ]
            cells += [
                [blocks.gravity_error((angle, 7), method) for blocks in surveys]
                for angle in (90, 10)
            ]
            rows.append(
                (name, method.capitalize(), *(f"{np.mean(e):.2f} ({max(e):.2f})" for e in cells))
            )
    titles = (
        *(f"{angle}°" for angle in inclinations),
        "Pseudo-gravity, 90°",
        "Pseudo-gravity, 10°",
    )
    return table(("Blocks", "`METHOD`", *titles), rows)


def real_low_latitudes() -> str:
    """Osborne as it would look elsewhere, in windows. A window's own slope cannot be reduced."""
    pole = pf.reduce_to_pole(
        pf.Grid(gdal.Open(str(DATA / "osborne_tmi.tif")).ReadAsArray(), 50, 50), FIELD
    )
    spectrum, rows = pf.Spectrum(pole), {"automatic": [], "fourier": []}
    windows = [
        np.s_[top : top + 300, left : left + 300] for top in (40, 300, 550) for left in (40, 320)
    ]
    for inclination in (30, 20, 10, 0):
        sine, cosine = unit_vector(inclination)
        survey = spectrum.apply(lambda k, s=sine, c=cosine: (s + 1j * c * k.cosine(7)) ** 2)
        for method, cells in rows.items():
            errors = []
            for window in windows:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", UserWarning)
                    found = pf.reduce_to_pole(
                        pf.Grid(survey[window], 50, 50), (inclination, 7), method=method
                    )
                pair = found, pf.Grid(pole.values[window], 50, 50)
                errors.append(error(*(pf.remove_trend(grid)[0].values for grid in pair)))
            cells.append(f"{np.mean(errors):.2f} ({max(errors):.2f})")
    return table(
        ("`METHOD`", "30°", "20°", "10°", "0°"), [(m.capitalize(), *c) for m, c in rows.items()]
    )


def noise() -> str:
    under = dict(signals(1000))
    if (DATA / "osborne_tmi.tif").exists():
        under["Osborne"] = gdal.Open(str(DATA / "osborne_tmi.tif")).ReadAsArray()
    rows = []
    for name, signal in under.items():
        for deviation in (1, 10) if name != "none" else (1,):
            ratios = [
                [noise_ratio(signal, kind, deviation, seed) for seed in range(1000, 1005)]
                for kind in KINDS
            ]
            rows.append((name, deviation, *(f"{min(r):.2f}–{max(r):.2f}" for r in ratios)))
    return table(("Signal", "Noise nT", *KINDS), rows)


def main() -> None:
    gdal.UseExceptions()
    publish("accuracy.md", "transforms", transforms())
    publish("accuracy.md", "depths", depths())
    publish("accuracy.md", "rim", rim_bodies())
    publish("accuracy.md", "latitudes", low_latitudes())
    publish("accuracy.md", "noise", noise())
    if (DATA / "osborne_tmi.tif").exists():
        publish("accuracy.md", "real latitudes", real_low_latitudes())
        publish("accuracy.md", "edges", survey_edges())
    else:
        print(f"Survey edges were not measured: osborne_tmi.tif is not in {DATA}.")


if __name__ == "__main__":
    main()

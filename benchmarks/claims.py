"""What the papers report about their filters, measured on their own models."""

from __future__ import annotations

from functools import cache

import numpy as np

from potential_fields import algorithms as pf
from potential_fields.algorithms.edges.catalogue import EDGE_FILTERS, find_filter
from potential_fields.algorithms.modelling.catalogue import MODELS
from potential_fields.algorithms.modelling.synthetic import model_outlines
from potential_fields.algorithms.tracing.overlap import Score
from scripts.pages import publish, table

from .scoreboard import at_the_pole, score_filters, score_image

# What was measured, and whether each part of the claim holds.
Finding = tuple[str, list[bool]]
# The row through the middle of `three blocks`, and the west sides of its first and last block.
ROW, SHALLOW, DEEP = 50, 30, 145


@cache
def derivatives(model: int, noisy: bool = False) -> pf.Derivatives:
    published = MODELS[model]
    return pf.Derivatives(at_the_pole(published, published.noise * noisy), published.upward * noisy)


def image(name: str, model: int = 0, **options: float) -> pf.Grid:
    return pf.edge_filter(name, derivatives(model), **options)


def score(name: str, model: int, **options: float) -> Score:
    return score_image(
        image(name, model, **options), model_outlines(MODELS[model]), find_filter(name).feature
    )


@cache
def noisy_ranking() -> list[str]:
    runs = [score_filters(derivatives(m, True), model_outlines(MODELS[m])) for m in (0, 2, 3, 4)]
    return sorted(runs[0], key=lambda name: -sum(run[name].f1 for run in runs))


def fading(grid: pf.Grid) -> float:
    """The swing across the deep edge over that across the shallow one."""
    deep, shallow = (np.ptp(grid.values[ROW, side - 8 : side + 8]) for side in (DEEP, SHALLOW))
    return float(deep / shallow)


def ridge_width(grid: pf.Grid, row: int, column: int) -> float:
    """Cells above half height, within 12 of an edge."""
    profile = np.interp(
        np.arange(-12, 12, 0.1) + column, np.arange(grid.shape[1]), grid.values[row]
    )
    return np.count_nonzero(profile > (profile.max() + profile.min()) / 2) / 10


def listed(values: dict[object, float], digits: int = 2) -> str:
    return ", ".join(f"{key} {value:.{digits}f}" for key, value in values.items())


def depth_fading() -> Finding:
    names = {
        "H": "totalhorizontalgradient",
        "A": "analyticsignal",
        "tilt": "tiltangle",
        "theta": "thetamap",
        "TDX": "tdx",
        "TAHG": "tahg",
    }
    ratios = {label: fading(image(name)) for label, name in names.items()}
    holds = [(value < 0.5) == (label in "HA") for label, value in ratios.items()]
    return (
        f"Swing across the deepest of the three blocks over the shallowest: {listed(ratios)}.",
        holds,
    )


def tahg_against_tilt() -> Finding:
    recall = {name: score(name, 3).recall for name in ("tahg", "tiltangle")}
    precision = score("tahg", 1).precision
    text = (
        f"Recall on the gravity prisms: {listed(recall)}. "
        f"Precision of TAHG on the crossed blocks: {precision:.2f}."
    )
    return text, [recall["tahg"] > recall["tiltangle"], precision < 0.9]


def tha_exponent() -> Finding:
    shares = {}
    for exponent in (0.5, 0.1, 0.01, 0.001):
        values = image("tha", exponent=exponent).values
        edge = values[ROW, SHALLOW - 3 : SHALLOW + 3].max()
        shares[exponent] = edge / np.percentile(np.abs(values), 99)
    text = listed({f"at {exponent}:": share for exponent, share in shares.items()})
    holds = [shares[0.5] < 0.2, shares[0.001] < 1.1 * shares[0.01]]
    return f"Height of the shallowest edge over the map's amplitude: {text}.", holds


def taas_edges() -> Finding:
    precision = {MODELS[m].name: score("taas", m).precision for m in (0, 1)}
    shallow, deep = (ridge_width(image("taas"), ROW, side) for side in (SHALLOW, DEEP))
    text = (
        f"Precision: {listed(precision)}. "
        f"Ridge width: {shallow:.1f} cells at 300 m, {deep:.1f} at 900 m."
    )
    return text, [min(precision.values()) > 0.95, deep > shallow]


def tensor_modulus() -> Finding:
    precision = np.mean([score("tensormodulus", m).precision for m in range(5)])
    rank = noisy_ranking().index("tensormodulus") + 1
    text = (
        f"Mean precision on the first five models: {precision:.2f}. "
        f"Under noise it ranks {rank} of {len(EDGE_FILTERS)}."
    )
    return text, [precision < 0.9, rank == len(EDGE_FILTERS)]


def improved_theta() -> Finding:
    shares = {}
    for damping in (0, 2, 5, 10):
        row = image("improvedtheta", damping=damping).values[ROW]
        shares[f"p = {damping}:"] = row[: SHALLOW - 3].max() / row[SHALLOW - 3 : SHALLOW + 3].max()
    rank, values = noisy_ranking().index("improvedtheta") + 1, list(shares.values())
    text = f"Highest false response west of the three blocks over their edge: {listed(shares)}."
    return f"{text} Under noise it ranks {rank} of {len(EDGE_FILTERS)}.", [
        values[-1] < values[0] - 0.1,
        rank == 1,
    ]


def improved_logistic() -> Finding:
    names = (
        "improvedlogistic",
        "totalhorizontalgradient",
        "analyticsignal",
        "thetamap",
        "tdx",
        "tahg",
        "taas",
    )
    widths = {
        n: np.mean([ridge_width(image(n, m), 250, side) for m, side in ((3, 180), (4, 105))])
        for n in names
    }
    precision = score("improvedlogistic", 3).precision
    text = (
        f"Ridge width in cells: {listed(widths, 1)}. "
        f"Precision on the gravity prisms: {precision:.2f}."
    )
    return text, [min(widths, key=widths.get) == "improvedlogistic", precision > 0.95]


def hilbert_balance() -> Finding:
    ratios = {
        n: [fading(g) for g in (image(n), pf.hilbert_balance(image(n)))]
        for n in ("tiltangle", "profilecurvature")
    }
    text = "; ".join(
        f"{name} {before:.2f} before, {after:.2f} after" for name, (before, after) in ratios.items()
    )
    return f"Deep swing over shallow: {text}.", [0.7 < after < 1.4 for _, after in ratios.values()]


def euler_on_the_cubes() -> Finding:
    rows, narrower, nearer = [], [], []
    for model in MODELS[5:]:
        for noise, upward in ((0, 0), (model.noise, 0), (model.noise, 3)):
            d, results = pf.Derivatives(at_the_pole(model, noise), upward), []
            for method, found in (
                ("standard", pf.euler_deconvolution(d, 0.05)),
                ("improved", pf.improved_euler_deconvolution(d)),
            ):
                figures = [""] * 4
                if len(found):
                    beyond = np.abs(found.points - (39.5, -39.5)) - 5
                    away = np.where(beyond.max(1) > 0, np.hypot(*beyond.clip(0).T), -beyond.max(1))
                    low, middle, high = np.percentile(found.depth, [25, 50, 75])
                    results.append((high - low, np.median(away)))
                    figures = [
                        *(f"{value:.1f}" for value in (middle, *results[-1])),
                        f"{np.median(found.fields['si']):.2f}",
                    ]
                cube = f"{model.name}, {model.blocks[0].top}–{model.blocks[0].bottom} m"
                rows.append((cube, noise, upward, method, len(found), *figures))
            if len(results) == 2:
                narrower.append(results[1][0] < results[0][0])
                nearer.append(results[1][1] < results[0][1])
    titles = (
        "Model",
        "Noise %",
        "`UPWARD` m",
        "Method",
        "Solutions",
        "Median depth m",
        "Interquartile range m",
        "From the outline m",
        "Index",
    )
    publish("claims.md", "cubes", table(titles, rows))
    text = (
        f"Of the {len(nearer)} runs below with solutions, "
        f"it is narrower in {sum(narrower)} and nearer in {sum(nearer)}."
    )
    return text, [np.mean(narrower) > 0.5, np.mean(nearer) > 0.5]


def phase_congruency() -> Finding:
    f1 = {MODELS[m].name: score("phasecongruency", m).f1 for m in (5, 6)}
    return f"F1 without noise: {listed(f1)}.", [value > 0.8 for value in f1.values()]


CLAIMS = {
    "H and A fade with depth; the tilt, theta, TDX and TAHG do not": depth_fading,
    "TAHG beats the tilt on deep edges, but rims shallow thin bodies": tahg_against_tilt,
    "THA fails at exponent 0.5 and gains nothing below 0.01": tha_exponent,
    "TAAS draws no false edges on the block models, and widens with depth": taas_edges,
    "ME draws multiple edges, and suffers most from noise": tensor_modulus,
    "ITM loses its false edges as p rises, and bears noise best": improved_theta,
    "The improved logistic is sharpest on the prisms, with no false contour": improved_logistic,
    "The Hilbert balance evens out shallow and deep edges": hilbert_balance,
    "Improved Euler has a narrower histogram, and lies nearer the outline": euler_on_the_cubes,
    "Phase congruency outlines the cubes": phase_congruency,
}


def main() -> None:
    rows = []
    for claim, measure in CLAIMS.items():
        text, holds = measure()
        verdict = "Holds" if all(holds) else "Holds in part" if any(holds) else "Does not hold"
        rows.append((claim, f"**{verdict}**", text))
    publish("claims.md", "claims", table(("Claim", "Verdict", "Measured"), rows))


if __name__ == "__main__":
    main()

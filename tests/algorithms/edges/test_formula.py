import math
import random
import warnings

import numpy as np
import pytest
from osgeo import gdal

from benchmarks import fields
from potential_fields import algorithms as pf
from potential_fields.algorithms.edges import formula_parser as syntax
from support import column, layer_of, read, wkt_points

GRID = fields.random_survey(3)
FLAT = pf.Grid(np.full((12, 12), 3.0), 2, 2)


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        ("atan(fz / sqrt(fx^2 + fy^2))", "tiltangle"),
        ("ARCTAN(Fz ÷ √(fx² + fy**2))", "tiltangle"),
        ("atan2(dz(f), grad(f))", "tiltangle"),
        ("atan(dz(H) / grad(H))", "tahg"),
        ("atan(dz(1e-25 * A) / hypot(dx(1e-25 * A), dy(1e-25 * A)))", "taas"),
        ("cos(acos(H / A))", "thetamap"),
        ("1 / (1 + exp(−2·(dz(H) / grad(H) − 1) + 1))", "improvedlogistic"),
        ("grad(atan(fz / (sqrt(2) * s * grad(A))))", "ethdr"),
        ("atan(5e4 * fzz / hypot(fxz, fzy))", "stdr"),
    ],
)
def test_a_formula_gives_the_built_in_filter(formula, name):
    d = pf.Derivatives(GRID, 30)
    typed, built_in = pf.edge_formula(formula, d).values, pf.edge_filter(name, d).values
    assert (np.isnan(typed) == np.isnan(built_in)).all()
    assert fields.relative_error(typed, built_in) < 1e-3


def test_the_field_keeps_its_level_and_obeys_laplace():
    x, y = fields.coordinates((120, 120), 50)
    grid = pf.Grid(fields.dipole(x, y, 400) + 50_000 + 0.01 * x, 50, 50)
    result = pf.edge_formula("f - 50000", pf.Derivatives(grid, 100))
    assert fields.relative_error(result, fields.dipole(x, y, 500) + 0.01 * x) < 0.002
    vertical = pf.edge_formula("fzz", grid).values
    for same in ("-fxx - fyy", "dz(fz)", "-dx(fx) - dy(dy(f))"):
        assert fields.relative_error(pf.edge_formula(same, grid), vertical) < 0.02


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-f^2", -9),
        ("2^f^2", 512),
        ("2^-f", 0.125),
        ("12 / f / 2", 2),
        ("10 - f - s", 5),
        ("1 + s * f²", 19),
        ("min(f, 2) * max(f, pi) + log10(100) + log(exp(f))", 2 * math.pi + 5),
        ("fz / H", 0),
        ("atan(-f / H)", -math.pi / 2),
        ("+".join(["f"] * 200), 600),
    ],
    ids=lambda value: str(value)[:20],
)
def test_arithmetic(formula, value):
    assert pf.edge_formula(formula, FLAT).values == pytest.approx(value)


def test_every_function_is_the_one_of_its_name():
    known = {"abs": abs, "ln": math.log, "sign": lambda x: 1, "min": min, "max": max}
    for name in (*syntax.ONE_ARGUMENT, *syntax.TWO_ARGUMENTS):
        values = (0.3, 2) if name in syntax.TWO_ARGUMENTS else (0.3,)
        result = pf.edge_formula(f"{name}({', '.join(('f / 10', 's')[: len(values)])})", FLAT)
        assert result.values == pytest.approx((known.get(name) or getattr(math, name))(*values))


@pytest.mark.parametrize(
    "formula", ["1 / max(fz, 0)", "f / (H - H)", "dz(ln(max(fz, 0)))", "exp(99 * f)"]
)
def test_no_infinity_is_left(formula):
    with pytest.warns(UserWarning, match="infinite"):
        result = pf.edge_formula(formula, GRID)
    assert (np.isfinite(result.values) == GRID.valid).all()


def test_cells_without_a_real_value_are_gaps():
    with pytest.warns(UserWarning, match="no real value"):
        result = pf.edge_formula("dx(sqrt(fz))", GRID)
    assert (result.valid == (pf.vertical_derivative(GRID).values >= 0)).all()


@pytest.mark.parametrize(
    ("formula", "place", "words"),
    [
        ("atan(fz / sqr(H))", "11 ('atan(fz / ▶sqr", "Did you mean sqrt?"),
        ("atan(fz / (H)", "atan▶(", "never closed"),
        ("fz / H)", "H▶)", "closes none"),
        ("2 fz", "2 ▶fz", "operator is missing"),
        ("H(fz)", "H▶(", "operator is missing"),
        ("fz * / H", "* ▶/", "value is missing"),
        ("fz +", "+▶')", "value is missing"),
        ("0,5 * H", "0▶,5", "with a point"),
        ("atan(fz, H)", "▶atan", "one argument"),
        ("sqrt H", "▶sqrt", "in brackets"),
        ("|fz|", "▶|", "abs("),
        ("f.real", "f▶.", "not allowed"),
        ("__import__('os')", "▶__import__", "unknown"),
        ("1e999 * f", "▶1e999", "too large"),
        ("(" * 50 + "f" + ")" * 50, "character 21", "20 deep"),
        ("-" * 300 + "f", "character 21", "20 deep"),
        ("f+" * 100_000, "200,000 characters", "at most 400"),
        ("dz(" * 13 + "f" + ")" * 13, "more than 12", "Simplify"),
        ("2 * pi", "does not use the field", "fz"),
        ("sqrt(-1 - H)", "no real value in any cell", "abs("),
    ],
    ids=lambda value: value[:12],
)
def test_a_mistake_is_pointed_at(qgis, formula, place, words):
    message = qgis.refusal("edgeformula", qgis.grid(GRID.values), FORMULA=formula)
    assert place in message
    assert words in message


@pytest.mark.slow
def test_fuzzed_formulas_give_a_map_or_a_message():
    chance, outcomes = random.Random(0), []
    grid = pf.Derivatives(fields.random_survey(0, (16, 16), gaps=False))
    scraps = [*"()(),+-*/^².'\"\\\0\n[]=<٣é𝑓İ", "1e-320", "9" * 40, "lambda", "atan", "dz(", "e"]

    def grown(depth):
        if depth == 0 or chance.random() < 0.2:
            return chance.choice([*syntax.GRIDS, "s", "0", "2.5", "1e30"])
        one, other = grown(depth - 1), grown(depth - 1)
        return chance.choice(
            [
                f"({one}{chance.choice('+-*/^')}{other})",
                f"{chance.choice(syntax.ONE_ARGUMENT + syntax.OPERATORS)}({one})",
                f"{chance.choice(syntax.TWO_ARGUMENTS)}({one},{other})",
            ]
        )

    for _ in range(1200):
        text = grown(3)
        for _ in range(chance.choice([0, 1, 1, 3])):
            at = chance.randrange(len(text) + 1)
            text = text[:at] + chance.choice(scraps) + text[at + chance.randrange(2) :]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                values = pf.edge_formula(text, grid).values
            except pf.InputError:
                outcomes.append(False)
            else:
                assert not np.isinf(values).any(), text
                outcomes.append(True)
    assert 0.15 < np.mean(outcomes) < 0.6


def test_in_the_toolbox_it_marks_its_feature_and_is_ranked(qgis):
    x, y = fields.coordinates((90, 100), 50)
    grid = qgis.grid(fields.noisy(fields.contact(x, y, 150, 0), 1))
    tilt = qgis.run(
        "edgeformula", INPUT=grid, FORMULA="atan(fz/H)", FEATURE=2, UPWARD=50, OUTPUT=qgis.path()
    )["OUTPUT"]
    np.testing.assert_allclose(read(tilt), qgis.raster("tiltangle", grid, UPWARD=50), atol=1e-5)
    assert gdal.Open(tilt).GetMetadataItem("POTENTIAL_FIELDS_EDGE") == "zero"

    fault = layer_of("LineString", [(f"LINESTRING{wkt_points((0, -9000), (0, 9000))}",)])
    options = {"REFERENCE": fault, "FILTERS": [0, 3], "REPORT": qgis.path(".html")}
    table = qgis.vector("comparefilters", grid, FORMULA="-sqrt (fx^2 + fy^2)", FEATURE=1, **options)
    scores = dict(zip(column(table, "filter"), column(table, "f1")))
    assert scores["edgeformula"] == pytest.approx(scores["totalhorizontalgradient"], abs=1e-3)
    assert list(scores)[-1] == "tiltgradient"
    assert ". Formula: -sqrt (fx^2 + fy^2): F1" in options["REPORT"].read_text()

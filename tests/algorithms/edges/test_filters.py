import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from benchmarks import fields
from benchmarks.fields import block, random_survey, turned
from potential_fields import algorithms as pf
from potential_fields.algorithms.edges.catalogue import EDGE_FILTERS, find_filter
from potential_fields.algorithms.edges.declaration import Feature
from potential_fields.algorithms.modelling.catalogue import MODELS
from potential_fields.algorithms.modelling.synthetic import model_grid
from support import read, real

IDS = [declared.id for declared in EDGE_FILTERS]
CELL, HALF = 50, (2000, 1500)
X, Y = fields.coordinates((201, 201), CELL)


def thick_block(x, y, up=0.0):
    return block(*turned(x, y, 25), *HALF, 4 * CELL + up, 60 * CELL + up)


@pytest.fixture(scope="module")
def over_block():
    return pf.Derivatives(pf.Grid(thick_block(X, Y), CELL, CELL))


def formulas():
    fx, fy, fz = fields.gradient(thick_block, X, Y)
    h = np.hypot(fx, fy) + 1e-12
    a = np.hypot(h, fz)
    normal = np.stack([-3 * fx, -3 * fy, np.ones_like(fx)], -1) / np.hypot(1, 3 * h)[..., None]
    sun = fields.vector(30, 120)
    windows = [ndimage.generic_filter(part, np.std, 5) for part in (fx, fy, fz)]
    return a, [
        ("totalhorizontalgradient", {}, h),
        ("analyticsignal", {}, a),
        ("tiltangle", {}, np.arctan(fz / h)),
        ("thetamap", {}, h / a),
        ("thetamap", {"form": 1}, np.arccos(h / a)),
        ("tdx", {}, np.arctan(h / np.abs(fz))),
        ("hyperbolictilt", {}, np.log(np.abs((h + fz) / (h - fz))) / 2),
        ("improvedtheta", {"damping": 4}, h * CELL / (a * CELL + 4)),
        ("generalizedderivative", {}, fz / a),
        (
            "generalizedderivative",
            {"azimuth": 120, "elevation": 30},
            np.stack([fx, fy, fz], -1) @ sun / a,
        ),
        ("sunshading", {"azimuth": 120, "elevation": 30, "exaggeration": 3}, normal @ sun),
        ("nstd", {}, windows[2] / sum(windows)),
    ]


def test_first_derivative_filters_match_their_formulas(over_block):
    amplitude, cases = formulas()
    strong = amplitude > 0.3 * amplitude.max()
    for name, options, truth in cases:
        result = pf.edge_filter(name, over_block, **options).values
        assert np.median(np.abs(result[strong] / truth[strong] - 1)) < 0.03, name


def test_the_tensor_modulus_of_a_point_mass():
    # Gravity's own gradient tensor: (3·r·rᵀ − r²·I) / r⁵, whose squares add up to 6 / r⁶.
    depth = 400
    r2 = X**2 + Y**2 + depth**2
    truth = 9 * depth**2 * (X**2 + Y**2) / r2**2 / 6
    result = pf.edge_filter("tensormodulus", pf.Grid(fields.point_mass(X, Y, depth), CELL, CELL))
    assert np.abs(result.values - truth)[r2 < 1000**2].max() < 0.005


def test_second_derivative_filters_over_a_contact():
    u, depth = fields.across(X, Y, 25), 300
    grid = pf.Grid(fields.contact(X, Y, depth, 25), CELL, CELL)
    near = (np.abs(u) < depth) & (np.hypot(X, Y) < 2000)
    slope = 200 * depth / (u**2 + depth**2)
    for name, truth in (
        ("tiltgradient", depth / (u**2 + depth**2)),
        ("profilecurvature", -2 * u * slope / (u**2 + depth**2) / (1 + slope**2) ** 1.5),
        # H is itself harmonic here, with a phase of twice the tilt.
        ("tahg", np.arctan2(depth**2 - u**2, np.abs(2 * u * depth))),
    ):
        error = np.abs(pf.edge_filter(name, grid).values - truth)[near]
        assert np.median(error) < 0.03 * np.abs(truth[near]).max(), name


def test_filters_built_on_tahg(over_block):
    tahg, total = (
        pf.edge_filter(n, over_block).values.astype(float) for n in ("tahg", "analyticsignal")
    )
    tha = pf.edge_filter("tha", over_block, exponent=0.3).values
    np.testing.assert_allclose(tha, tahg / total**0.3, rtol=1e-4)
    logistic = pf.edge_filter("improvedlogistic", over_block, sharpness=3).values
    truth = 1 / (1 + np.exp(np.minimum(-3 * (np.tan(tahg.clip(-1.57, 1.57)) - 1) + 1, 50)))
    np.testing.assert_allclose(logistic, truth, atol=1e-4)


U, DEPTH = fields.across(X, Y, 25), 300
ACROSS_CONTACT = (np.abs(U) < DEPTH) & (np.hypot(X, Y) < 2000)


def contact_gradient(order=1):
    """fu + i·fz of the contact's vertical derivative of one order less."""
    return 200 * math.factorial(order - 1) / (DEPTH - 1j * U) ** order


def assert_over_contact(name, truth, **options):
    image = pf.edge_filter(name, pf.Grid(fields.contact(X, Y, DEPTH, 25), CELL, CELL), **options)
    error = np.abs(image.values - truth)[ACROSS_CONTACT]
    assert np.percentile(error, 90) < 0.05 * np.abs(truth[ACROSS_CONTACT]).max()


@pytest.mark.parametrize("order", [1, 2, 3])
def test_ehd_over_a_contact(order):
    terms = (CELL**n * contact_gradient(n + 1).real for n in range(order + 1))
    assert_over_contact("ehd", np.abs(sum(terms)), order=order)


def test_nthd_over_a_contact():
    # The corner of a window of 5 cells reaches this far across the strike.
    reach = 2 * CELL * (np.cos(np.radians(25)) + np.sin(np.radians(25)))
    nearest = np.maximum(np.abs(U) - reach, 0)
    assert_over_contact("nthd", (nearest**2 + DEPTH**2) / (U**2 + DEPTH**2), window=5)


def test_asta_over_a_contact():
    assert_over_contact("asta", 1 / np.hypot(U, DEPTH))


def test_ethdr_of_a_point_mass():
    def enhanced_tilt(r, z=500.0):
        def total(r):
            return np.hypot(3 * r * z, 2 * z**2 - r**2) / (r**2 + z**2) ** 2.5

        fz = (2 * z**2 - r**2) / (r**2 + z**2) ** 2.5
        return np.arctan(fz / (2**0.5 * CELL * np.abs(total(r + 0.5) - total(r - 0.5))))

    r = np.hypot(X, Y)
    ring = (r > 300) & (r < 1200)
    truth = np.abs(enhanced_tilt(r[ring] + 0.5) - enhanced_tilt(r[ring] - 0.5))
    image = pf.edge_filter("ethdr", pf.Grid(fields.point_mass(X, Y, 500), CELL, CELL))
    assert fields.relative_error(image.values[ring], truth) < 0.03


def test_nvdrthdr_over_a_contact():
    truth = np.maximum(contact_gradient(2).real, 0)[ACROSS_CONTACT]
    image = pf.edge_filter("nvdrthdr", pf.Grid(fields.contact(X, Y, DEPTH, 25), CELL, CELL)).values
    assert (image.min(), image.max()) == (0, 1)
    near = image[ACROSS_CONTACT]
    assert np.abs(near / near.max() - truth / truth.max()).max() < 0.05


def test_stdr_over_a_contact():
    second = contact_gradient(2)
    assert_over_contact("stdr", np.arctan2(3 * second.imag, np.abs(second.real)), gain=3)


OFFSETS = np.linspace(-8, 8, 161)


def mark(image, feature, column, row, outward):
    """Cells outward from (column, row) to where the image marks the edge."""
    path = [row + OFFSETS * outward[1], column + OFFSETS * outward[0]]
    profile = ndimage.map_coordinates(image, path, order=1)
    if feature == Feature.ZERO:
        return min(OFFSETS[np.flatnonzero(np.diff(profile > 0))], key=abs)
    return OFFSETS[profile.argmax()]


def marks_on_block(image, feature):
    marks = []
    for azimuth, half in zip((115, 25, 295, 205), HALF * 2):
        outward = fields.vector(0, azimuth)[:2] * (1, -1)
        marks.append(mark(image, feature, *(100 + outward * half / CELL), outward))
    return np.array(marks)


@pytest.mark.parametrize("name", sorted(set(IDS) - {"hyperbolictilt", "sunshading"}))
def test_a_filter_marks_the_sides_of_a_turned_block(name, over_block):
    image = pf.edge_filter(name, over_block).values
    assert np.abs(marks_on_block(image, find_filter(name).feature)).max() <= 2.5


def test_the_hyperbolic_tilt_peaks_where_the_true_tilt_is_45_degrees(over_block):
    fx, fy, fz = fields.gradient(thick_block, X, Y)
    image = pf.edge_filter("hyperbolictilt", over_block).values
    truth = marks_on_block(fz - np.hypot(fx, fy), Feature.ZERO)
    assert marks_on_block(image, Feature.MAXIMA) == pytest.approx(truth, abs=0.7)
    assert np.abs(marks_on_block(image, Feature.ZERO)).max() <= 2.5


def test_shading_and_a_level_derivative_mark_the_sides_that_face_them(over_block):
    for side, azimuth in enumerate((115, 25, 295, 205)):
        lit = pf.edge_filter("sunshading", over_block, azimuth=azimuth, elevation=0).values
        level = pf.edge_filter("generalizedderivative", over_block, azimuth=azimuth, elevation=0)
        assert abs(marks_on_block(lit, Feature.MAXIMA)[side]) <= 2.5
        assert abs(marks_on_block(-level.values, Feature.MAXIMA)[side]) <= 2.5


@pytest.mark.parametrize("name", ["tahg", "taas", "improvedtheta", "improvedlogistic"])
def test_balanced_filters_mark_all_three_blocks(name):
    image = pf.edge_filter(name, model_grid(MODELS[0])).values
    for west, east in ((6, 11), (18, 23), (29, 34)):
        middle = (west + east) / 2
        for x, y, outward in (
            (west, 10, (-1, 0)),
            (east, 10, (1, 0)),
            (middle, 5, (0, -1)),
            (middle, 15, (0, 1)),
        ):
            assert abs(mark(image, Feature.MAXIMA, 5 * x - 0.5, 5 * y - 0.5, outward)) <= 2.5


def apply(name, grid):
    if name in IDS:
        return pf.edge_filter(name, grid).values
    if name in ("svd_denoise", "edge_consensus"):
        return getattr(pf, name)(grid).values
    return getattr(pf, name)(pf.vertical_derivative(grid)).values


def assert_alike(one, other):
    assert (np.isnan(one) == np.isnan(other)).all()
    assert np.nanpercentile(np.abs(one - other), 99) < 0.005 * np.nanstd(other)


OTHERS = ["hilbert_balance", "automatic_gain_control", "svd_denoise"]


@pytest.mark.parametrize("name", [*sorted(set(IDS) - {"sunshading"}), *OTHERS])
def test_turning_and_flipping(name):
    grid = random_survey(len(name))
    result = apply(name, grid)
    assert (np.isfinite(result) == grid.valid).all()
    quarter = pf.Grid(np.rot90(grid.values), grid.cell_height, grid.cell_width)
    assert_alike(apply(name, quarter), np.rot90(result))
    assert_alike(apply(name, replace(grid, values=grid.values[::-1])), result[::-1])


@pytest.mark.parametrize("name", [*IDS, "hilbert_balance", "automatic_gain_control"])
@pytest.mark.slow
def test_level_units_and_cell_size(name):
    grid = random_survey(len(name))
    result = apply(name, grid)
    assert_alike(apply(name, replace(grid, values=grid.values + 60_000)), result)
    if name not in ("tha", "profilecurvature"):
        for gain, stretch in ((1e3, 1 / 40), (1e-3, 25)):
            scaled = pf.Grid(
                gain * grid.values, stretch * grid.cell_width, stretch * grid.cell_height
            )
            factor = {"{field}/m": gain / stretch, "rad/m": 1 / stretch}
            unit = find_filter(name).unit if name in IDS else ""
            assert_alike(apply(name, scaled) / factor.get(unit, 1), result)


@pytest.mark.parametrize("name", [*IDS, *OTHERS, "edge_consensus"])
def test_a_constant_grid_gives_a_finite_constant(name):
    result = apply(name, pf.Grid(np.full((30, 41), 50_000.1), 50, 50))
    assert np.isfinite(result).all()
    assert np.ptp(result) == 0


@pytest.mark.slow
def test_the_outline_of_a_real_survey_is_no_edge():
    grid = pf.Grid(read(real("blanca_rtp.gxf")), 50, 50)
    inward = ndimage.distance_transform_edt(np.pad(grid.valid, 1))[1:-1, 1:-1]
    d = pf.Derivatives(grid)
    for name in IDS:
        image = pf.edge_filter(name, d).values
        assert (np.isfinite(image) == grid.valid).all()
        rim, beside = image[grid.valid & (inward <= 2)], image[(inward > 4) & (inward <= 10)]
        if name == "nvdrthdr":
            # More than half of it is zero.
            assert np.mean(rim > 0) == pytest.approx(np.mean(beside > 0), abs=0.15)
            rim, beside = rim[rim > 0], beside[beside > 0]
        quartiles = np.percentile(beside, [25, 75])
        assert quartiles[0] < np.median(rim) < quartiles[1], name


def test_the_hilbert_balance_of_a_wave_is_its_cosine():
    phase = 2 * np.pi * fields.across(X, Y, 25) / 500
    image = pf.Grid(np.cos(phase) * np.exp(-(X**2 + Y**2) / 2000**2), CELL, CELL)
    near = np.hypot(X, Y) < 2000
    assert np.abs(pf.hilbert_balance(image, 0).values - np.cos(phase))[near].max() < 0.05
    gained = pf.automatic_gain_control(image).values
    assert np.abs(gained - 2**0.5 * np.cos(phase))[near].max() < 0.15


@pytest.mark.parametrize("noise", [0, 2])
def test_phase_congruency_agrees_with_phasepack(noise):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from phasepack import phasecong
    # phasepack does not pad, so it is given the true field on a larger grid.
    wider = fields.noisy(thick_block(*fields.coordinates((400, 400), CELL)), noise)
    values = wider[100:-100, 100:-100]
    *_, by_orientation, responses, _ = phasecong(wider, 4, 6, 3, k=2.0)
    # phasepack gives each orientation's own ratio; the measure sums before it divides.
    amplitudes = np.abs(responses).sum(1)
    theirs = ((np.array(by_orientation) * amplitudes).sum(0) / amplitudes.sum(0))[
        100:-100, 100:-100
    ]
    ours = pf.edge_filter("phasecongruency", pf.Grid(values, CELL, CELL)).values
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.9
    assert ours.max() == pytest.approx(theirs.max(), rel=0.1)


def test_phase_congruency_in_patches_is_that_of_the_whole_grid(monkeypatch):
    from potential_fields.algorithms.edges import phase_congruency

    d = pf.Derivatives(pf.Grid(fields.noisy(fields.random_field(700, 4, 0)[:450], 0.2), 50, 50))
    patched = pf.edge_filter("phasecongruency", d).values
    monkeypatch.setattr(phase_congruency, "_MOST_MARGIN", 0)
    assert 0 < np.abs(patched - pf.edge_filter("phasecongruency", d).values).max() < 0.01

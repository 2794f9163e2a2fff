"""What cannot be on this Earth becomes a gap, or a message that names the likely cause."""

import numpy as np
import pytest
from test_spellings import COUNT, LATITUDE, LONGITUDE, saved

from potential_fields import algorithms as pf
from potential_fields.processing_provider import memory
from support import column, real, vertices

SECONDS = 2 * np.arange(COUNT)
FIELD = np.round(49_000 + 30 * np.sin(np.arange(COUNT) / 7), 2)


def stamps(seconds):
    return (np.datetime64("2022-06-14T10:00:00") + seconds).astype(str)


def walk(qgis, **changes):
    columns = {"time": stamps(SECONDS), "lon": LONGITUDE, "lat": LATITUDE, "mag": FIELD}
    return qgis.vector("importsurvey", saved(qgis, {**columns, **changes}))


def numbers(layer, name):
    return np.array(
        [f[name] if isinstance(f[name], float) else np.nan for f in layer.getFeatures()]
    )


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"lat": -LATITUDE}, "the latitude were in the other hemisphere"),
        ({"lat": 12.25 + 0 * LATITUDE, "lon": LATITUDE}, "were swapped"),
        ({"lat": LATITUDE + 0.02 * np.arange(COUNT)}, "faster than any survey"),
        ({"mag": 3.3 * FIELD}, "no field of the Earth"),
    ],
)
def test_an_impossible_survey_is_told_with_its_likely_cause(qgis, changes, said):
    walk(qgis)
    assert not qgis.warnings
    walk(qgis, **changes)
    assert said in qgis.warnings


@pytest.mark.parametrize("factor", [10, 1000])
def test_a_total_field_in_smaller_units_becomes_nanotesla(qgis, factor):
    np.testing.assert_allclose(column(walk(qgis, mag=factor * FIELD), "value"), FIELD)
    assert "made nT" in qgis.warnings


@pytest.mark.parametrize(
    ("field", "height"), [(500_000, 50_000), (70_000, 9000), (345_678, -20_001)]
)
def test_marks_of_gaps_become_null(qgis, field, height):
    gaps = np.arange(COUNT) // 8 == 5
    heights = np.where(gaps, height, 420 + np.arange(COUNT) % 3)
    layer = walk(qgis, mag=np.where(gaps, field, FIELD), GPSALT=heights)
    for name in ("value", "height"):
        np.testing.assert_array_equal(np.isnan(numbers(layer, name)), gaps)


def test_a_strong_anomaly_is_no_gap(qgis):
    field = np.where(np.arange(COUNT) == 40, 90_000, FIELD)
    np.testing.assert_array_equal(column(walk(qgis, mag=field), "value"), field)


def test_a_layer_that_kept_its_marks_loses_them_in_the_corrections():
    values = np.where(np.arange(COUNT) == 40, 500_000, FIELD)
    spikes = pf.find_spikes(pf.Readings(10.0 * np.arange(COUNT), 0, values, line=0))
    np.testing.assert_allclose(values - spikes, FIELD, atol=0.3)


def test_a_bad_fix_is_left_out(qgis):
    layer = walk(qgis, lat=LATITUDE + 0.05 * np.isin(np.arange(COUNT), (30, 31)))
    np.testing.assert_allclose(vertices(layer)[:, 1], np.delete(LATITUDE, [30, 31]))
    assert "leaps off the track" in qgis.warnings


def test_readings_that_share_a_second_are_spread_over_it(qgis):
    """At 10 Hz and 50 m/s, on two lines that begin within a second."""
    tenths = np.r_[3:204, 607:808]
    line = np.repeat([1, 2], 201)
    north = np.r_[0:1001:5, 1000:-1:-5]
    columns = {"line": line, "x": 100 * line, "y": north, "time": stamps(tenths // 10), "mag": 1}
    layer = qgis.vector("lagcorrection", qgis.vector("importsurvey", saved(qgis, columns)), LAG=0.8)
    np.testing.assert_allclose(vertices(layer)[:, 1], north + 40 * (2 * line - 3), atol=1e-3)


BASE_SECONDS = np.arange(-300, 600, 10)
BASE = 48_988 + 0.04 * BASE_SECONDS
CLOCK = np.array([stamp[11:] for stamp in stamps(BASE_SECONDS)])
RISE = 0.04 * SECONDS[-1]


def diurnal(qgis, base):
    return column(qgis.vector("diurnalcorrection", walk(qgis), BASE=base), "diurnal")


@pytest.mark.parametrize(
    "columns",
    [
        {"time": stamps(BASE_SECONDS), "field": np.round(10 * BASE)},
        {"time": stamps(BASE_SECONDS), "field": np.round(1000 * BASE)},
        {"time": stamps(BASE_SECONDS), "field": BASE / 1000},
        {"time": stamps(BASE_SECONDS), "field": BASE - 48_940},
        {"doy": 165, "hhmmss": np.char.replace(CLOCK, ":", ""), "field": BASE},
        {"date": "140622", "time": CLOCK, "field": BASE},
        {"time": 10 + BASE_SECONDS / 3600, "field": BASE},
    ],
    ids=["tenths", "pT", "µT", "variation", "hhmmss", "ddmmyy", "hours"],
)
def test_a_base_station_in_any_unit_and_spelling(qgis, columns):
    assert np.ptp(diurnal(qgis, saved(qgis, columns))) == pytest.approx(RISE, abs=0.02)


def test_a_gem_base_with_colons(qgis):
    head = "/Gem Systems GSM-19W 1 v7.0\n/ID 1 file 01field .b   14 VI 22\n/datum  49000.00\n"
    (path := qgis.path(".txt")).write_text(
        head + "".join(f"{time}.0  {value:.2f} 99\n" for time, value in zip(CLOCK, BASE))
    )
    assert np.ptp(diurnal(qgis, path)) == pytest.approx(RISE, abs=0.02)


@pytest.mark.parametrize(
    ("field", "said"),
    [
        (49_000 + 0 * BASE, "throughout"),
        (49_000 + 200 * np.sin(BASE_SECONDS / 90), "a minute"),
        (BASE + 80 * (BASE_SECONDS > 70), "leaps by"),
    ],
)
def test_a_base_station_that_varies_as_the_earth_does_not(qgis, field, said):
    diurnal(qgis, saved(qgis, {"time": stamps(BASE_SECONDS), "field": field}))
    assert said in qgis.warnings


def test_a_base_station_beyond_any_storm_is_refused(qgis):
    base = saved(qgis, {"time": stamps(BASE_SECONDS), "field": 49_000 + 40 * BASE_SECONDS})
    assert "any storm" in qgis.refusal("diurnalcorrection", walk(qgis), BASE=base)


def test_a_real_base_station_passes_in_silence(qgis):
    layer = qgis.vector("importsurvey", real("surveys/cerritos/rover.csv"))
    qgis.vector("diurnalcorrection", layer, BASE=real("surveys/cerritos/base.csv"))
    assert "base station's field" not in qgis.warnings


@pytest.mark.parametrize("letters", ["DHI", "HEZ", "XYZ", "HDZ"])
@pytest.mark.parametrize("baselines", ["all", "none", "H and X"])
def test_an_observatory_without_f_gives_the_change_of_the_total_field(qgis, letters, baselines):
    main = pf.main_field(LONGITUDE, LATITUDE[0], 0, 2022.45)
    dip, azimuth = np.radians([main.inclination, main.declination])
    minutes = np.arange(-5, 10)
    start = main.intensity * np.array(
        [np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth), np.sin(dip)]
    )
    x, y, z = start[:, None] + np.outer([6.0, 2, -5], minutes - 1)
    h, total = np.hypot(x, y), np.sqrt(x**2 + y**2 + z**2)
    parts = {"X": x, "Y": y, "Z": z, "H": h, "E": h * (np.arctan2(y, x) - azimuth)}
    parts |= {"D": 60 * np.degrees(np.arctan2(y, x)), "I": 60 * np.degrees(np.arctan2(z, h))}
    kept = {"all": letters, "none": "", "H and X": "HX"}[baselines]
    cells = np.array([parts[c] - (c not in kept) * parts[c].mean() for c in letters]).T
    head = f" Format IAGA-2002\nDATE TIME DOY {' '.join('TST' + c for c in letters + 'F')} |\n"
    rows = (
        f"{stamp.replace('T', ' ')}.000 165 {a:.2f} {b:.3f} {c:.3f} 88888.00\n"
        for stamp, (a, b, c) in zip(stamps(60 * minutes), cells)
    )
    (path := qgis.path(".min")).write_text(head + "".join(rows))
    if letters == "DHI" and baselines != "all":
        assert "variometer" in qgis.refusal("diurnalcorrection", walk(qgis), BASE=path)
    else:
        expected = np.interp(SECONDS, 60 * minutes, total)
        np.testing.assert_allclose(diurnal(qgis, path), expected - expected.mean(), atol=0.05)


@pytest.mark.parametrize(
    ("columns", "elevation", "clearance"),
    [
        ({"Alt": 500, "Height": 80, "DEM": 420}, 500, 80),
        ({"GPS_HT": 500, "RADALT": 81}, 500, 81),
        ({"radar_alt_ft": 100, "DTM": 420}, 450.48, 30.48),
        ({"altitude": 80, "DEM": 420}, 500, 80),
        ({"altitude": 500, "elevation": 420}, 500, 80),
        ({"Altitude AGL": 30}, np.nan, 30),
        ({"clearance": 30, "elevation": 420}, 420, 30),
    ],
)
def test_an_elevation_is_told_from_a_clearance(qgis, columns, elevation, clearance):
    layer = walk(qgis, **columns)
    assert numbers(layer, "height")[0] == pytest.approx(elevation, nan_ok=True)
    assert numbers(layer, "clearance")[0] == pytest.approx(clearance)


def test_wisconsins_report_checks_its_clearance(qgis):
    path = real("surveys/wisconsin.csv")
    layer = qgis.vector("importsurvey", path, VALUE_COLUMN="TMI")
    qgis.run("surveyquality", INPUT=layer, REPORT=qgis.path(".html"))
    usual = np.median(np.genfromtxt(path, delimiter=",", names=True)["Height"])
    assert f"Clearance above the ground: median {usual:.0f} m" in qgis.warnings


def test_a_file_beyond_the_memory_is_refused_before_it_is_read(qgis, monkeypatch):
    (path := qgis.path(".csv")).write_text("x,y,mag\n" + "10.5,20.5,49000.5\n" * 1_000_000)
    monkeypatch.setattr(memory, "available_memory", lambda: 300e6)
    assert "about 1,000,000 rows of 3 columns" in qgis.refusal("importsurvey", path)
    assert qgis.log.progress() < 10

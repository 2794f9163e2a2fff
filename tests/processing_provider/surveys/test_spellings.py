"""One walk near Regensburg, with its dates, times and positions written in every way."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from potential_fields.processing_provider.surveys.spellings.names import (
    DateFormat,
    PositionFormat,
    TimeFormat,
)
from support import column, vertices

# A Tuesday, and GPS week 2214.
START, COUNT = datetime(2022, 6, 14, 9, 58, 30), 80
UNIX, GPS, SPREADSHEET = datetime(1970, 1, 1), datetime(1980, 1, 6), datetime(1899, 12, 30)
LONGITUDE, LATITUDE = 12.25, 48.5 + 9e-5 * np.arange(COUNT)


def since(time, epoch=None, leap=0):
    return (time - (epoch or time.replace(hour=0, minute=0, second=0))).total_seconds() + leap


def saved(qgis, columns, separator=",", ending=".csv"):
    """`columns` map titles to cells, or to one cell for all."""
    size = max(np.size(cells) for cells in columns.values())
    rows = zip(*(np.broadcast_to(np.array(cells, str), size) for cells in columns.values()))
    path = qgis.path(ending)
    path.write_text("\n".join(separator.join(row) for row in [columns, *rows]), "utf-8")
    return path


def timed(qgis, spellings, start=START, step=2):
    """A spelling is a pattern for strftime, or a function of the time."""
    times = [start + timedelta(seconds=step * row) for row in range(COUNT)]
    cells = {
        title: [spell(time) if callable(spell) else time.strftime(spell) for time in times]
        for title, spell in spellings.items()
    }
    path = saved(qgis, {**cells, "lon": LONGITUDE, "lat": LATITUDE, "mag": 49_000})
    return path, np.array(times, "datetime64[ms]")


def assert_times(qgis, path, expected, **parameters):
    found = column(qgis.vector("importsurvey", path, **parameters), "time")
    found = np.char.rstrip(found, "Z").astype("datetime64[ms]")
    assert np.abs(found - expected).max() <= np.timedelta64(5, "ms"), found[:3]


ISO = {"date": "%Y-%m-%d"}
TIMES = {
    "hundredths after a colon": {**ISO, "time": "%H:%M:%S:00"},
    "points": {**ISO, "time": "%H.%M.%S"},
    "letters": {**ISO, "time": "%Hh%Mm%Ss"},
    "p.m.": {**ISO, "time": lambda t: t.strftime("%I:%M:%S ") + "a.m."},
    "compact ISO": {"time": "%Y%m%dT%H%M%SZ"},
    "packed": {"timestamp": "%Y%m%d%H%M%S"},
    "zone after UTC": {"time": lambda t: f"{t + timedelta(hours=2)} UTC+2"},
    "stamp under a date's title": {"Date": "%d.%m.%Y %H:%M:%S"},
    "a spreadsheet's bare time": {**ISO, "time": "1899-12-30 %H:%M:%S"},
    "hhmmss without its zero": {**ISO, "time": lambda t: t.strftime("%H%M%S").lstrip("0")},
    "titled hhmmss": {"yyyymmdd": "%Y%m%d", "hhmmss": "%H%M%S"},
    "hh.mmss": {**ISO, "time": "%H.%M%S"},
    "hhmm with tenths": {
        **ISO,
        "UTC hhmm": lambda t: f"{t:%H%M}.{t.second / 60:.6f}".replace(".0.", "."),
    },
    "seconds of the day": {**ISO, "gps_time": since},
    "milliseconds of the day": {**ISO, "time": lambda t: 1000 * since(t)},
    "titled minutes": {**ISO, "time (min)": lambda t: since(t) / 60},
    "decimal hours": {**ISO, "time": lambda t: since(t) / 3600},
    "fraction of the day": {**ISO, "time": lambda t: since(t) / 86_400},
    "day of the year": {"year": "%Y", "doy": lambda t: 165 + since(t) / 86_400},
    "spreadsheet": {"datetime": lambda t: since(t, SPREADSHEET) / 86_400},
    "spreadsheet as the date": {"date": lambda t: since(t, SPREADSHEET) / 86_400},
    "unix": {"time": lambda t: since(t, UNIX)},
    "unix milliseconds": {"timestamp": lambda t: int(1000 * since(t, UNIX))},
    "unix nanoseconds": {"unix_time": lambda t: int(1e9 * since(t, UNIX))},
    "GPS since 1980": {**ISO, "time": lambda t: since(t, GPS, 18)},
    "GPS since 1980, by its title": {"gps_time": lambda t: since(t, GPS, 18)},
    "of the week": {**ISO, "time": lambda t: since(t, GPS, 18) % 604_800},
    "week and its seconds": {"GPS_Week": "2214", "TOW": lambda t: since(t, GPS, 18) % 604_800},
    "three columns": {**ISO, "hour": "%H", "min": "%M", "sec": "%S"},
    "titles of a contractor": {"Reading_Date": "%d-%b-%Y", "Reading_Time": "%H:%M:%S"},
    "short month name": {"date": "%d-%b-%y", "time": "%H:%M:%S"},
    "year/day": {"date": "%Y/%j", "time": "%H:%M:%S"},
    "yyyyddd": {"date": "%Y%j", "time": "%H:%M:%S"},
    "ddmmyyyy": {"date": "%d%m%Y", "time": "%H:%M:%S"},
    "titled ddmmyy": {"date_ddmmyy": "%d%m%y", "time": "%H:%M:%S"},
    "titled yyddd": {"date (yyddd)": "%y%j", "time": "%H:%M:%S"},
    "decimal year": {"date": "2022.4493", "time": "%H:%M:%S"},
    "modified Julian": {"MJD": "59744", "time": "%H:%M:%S"},
    "two-digit year column": {"year": "%y", "month": "%m", "day": "%d", "time": "%H:%M:%S"},
}


@pytest.mark.parametrize("name", TIMES)
def test_every_spelling_gives_the_same_times(qgis, name):
    assert_times(qgis, *timed(qgis, TIMES[name]))
    assert not qgis.warnings


@pytest.mark.parametrize("title", ["time", "time_hhmm"])
def test_hours_and_minutes(qgis, title):
    assert_times(qgis, *timed(qgis, {**ISO, title: "%H%M"}, datetime(2022, 6, 14, 9), 60))


@pytest.mark.parametrize("seed", range(6))
def test_a_count_is_read_rightly_or_asked_about_whenever_the_walk_begins(qgis, seed):
    chance, read = np.random.RandomState(seed), 0
    spellings = (
        since,
        lambda t: int(t.strftime("%H%M%S")),
        lambda t: round(since(t) / 3600, 7),
        lambda t: since(t, GPS, 18) % 604_800,
    )
    for spell in spellings:
        start = datetime(2021, 1, 1) + timedelta(seconds=int(chance.randint(365 * 86_400)))
        path, times = timed(qgis, {**ISO, "time": spell}, start, int(chance.choice([1, 5, 47])))
        try:
            found = column(qgis.vector("importsurvey", path), "time")
        except QgsProcessingException as error:
            if "is ambiguous" not in str(error):
                raise
            continue
        # On a Sunday, seconds of the week cannot be told from those of the day.
        errors = np.char.rstrip(found, "Z").astype("datetime64[ms]") - times
        assert np.abs(errors).max() <= np.timedelta64(18 * (start.weekday() == 6) + 1, "s")
        read += 1
    assert read >= 3


@pytest.mark.parametrize(
    ("spelling", "form"),
    [
        ("%d%m%y", DateFormat.DAY_MONTH_YEAR),
        ("%y/%m/%d", DateFormat.YEAR_MONTH_DAY),
        ("%y.%m.%d", DateFormat.YEAR_MONTH_DAY),
        ("%y%j", DateFormat.YEAR_AND_DAY),
    ],
)
def test_a_date_that_fits_several_formats_is_asked_about(qgis, spelling, form):
    path, times = timed(qgis, {"date": spelling, "time": "%H%M%S"})
    asked = qgis.refusal("importsurvey", path)
    assert f"'{form.value}' (number {form.number})" in asked
    assert "2022-06-14" in asked
    assert_times(qgis, path, times, DATE="2022-06-20")
    assert_times(qgis, path, times, DATE_FORMAT=form.number)


def test_a_time_that_fits_several_formats_is_asked_about(qgis):
    path, times = timed(qgis, {**ISO, "time": "%H%M"}, datetime(2022, 6, 14, 10), 60)
    asked = qgis.refusal("importsurvey", path)
    assert "2022-06-14 10:00:00" in asked
    assert "2022-06-14 00:10:00" in asked
    assert_times(qgis, path, times, TIME_FORMAT=TimeFormat.HHMM.number)
    assert "do not fit" in qgis.refusal("importsurvey", path, TIME_FORMAT=TimeFormat.UNIX.number)


def test_times_that_contradict_their_dates_are_refused(qgis):
    path, _ = timed(qgis, {"date": "2019-03-02", "time": lambda t: since(t, UNIX)})
    assert "fall on the dates" in qgis.refusal("importsurvey", path)


def test_logged_dates_win_over_the_one_given_and_the_conflict_is_told(qgis):
    path, times = timed(qgis, {"time": "%Y-%m-%dT%H:%M:%S"})
    assert_times(qgis, path, times, DATE="1990-07-01")
    assert "has its own dates" in qgis.warnings
    layer = qgis.vector("importsurvey", path)
    logged = column(qgis.vector("igrfpoints", layer), "igrf")
    told = column(qgis.vector("igrfpoints", layer, DATE="1990-07-01"), "igrf")
    np.testing.assert_array_equal(told, logged)
    assert "lies in 1990" in qgis.warnings


def test_each_day_keeps_its_own_date(qgis):
    path, times = timed(qgis, {"Flt_Date": "%Y/%j", "time": "%H:%M:%S"}, step=1800)
    assert_times(qgis, path, times, DATE="2022-06-14")


# In Argentina, where both signs matter.
WEST, SOUTH = np.full(COUNT, 68.5125), 31.4999 + 9e-5 * np.arange(COUNT)


def sixtieths(angles, layout):
    parts = (divmod(round(angle * 3600, 4), 60) for angle in angles)
    return [layout.format(d=int(m // 60), m=int(m % 60), s=s, mm=m % 60 + s / 60) for m, s in parts]


def both(layout, west="-{}", south="-{}", titles=("lon", "lat")):
    cells = (
        sixtieths(WEST, west.replace("{}", layout)),
        sixtieths(SOUTH, south.replace("{}", layout)),
    )
    return dict(zip(titles, cells))


DDMM, DMS = "{d}{mm:010.7f}", "{d}:{m:02}:{s:07.4f}"
POSITIONS = {
    "hemisphere columns": {"lat": SOUTH, "lat_dir": "S", "lon": WEST, "lon_dir": "W"},
    "hemispheres in words, first": {"NS": "south", "EW": "west", "lat": SOUTH, "lon": WEST},
    "hemispheres in the titles": {"Longitude (W)": WEST, "Latitude (S)": SOUTH},
    "letters first": {
        "lon": np.char.add("W", WEST.astype(str)),
        "lat": np.char.add("S", SOUTH.astype(str)),
    },
    "NMEA": {**both(DDMM, "0{}", "{}"), "N/S": "S", "E/W": "W"},
    "NMEA under x and y": {**both(DDMM, "{}", "{}", "xy"), "NS": "S", "EW": "W"},
    "ddmm with letters": both(DDMM, "{}W", "{}S"),
    "ddmmss": both("{d}{m:02}{s:07.4f}"),
    "Geosoft's points": both("{d}.{m:02}.{s:07.4f}"),
    "colons": both(DMS, "{}W", "{}S"),
    "colons and a sign, under x and y": both(DMS, titles="xy"),
    "signs of degrees": both("{d}°{m}'{s:.4f}", "{}W", "{}S"),
    "a column each": {
        **both("{d}", titles=("Lon_Deg", "Lat_Deg")),
        **both("{mm:.7f}", "{}", "{}", ("Lon_Min", "Lat_Min")),
    },
    "joined to a datum": {"LONGGDA94": -WEST, "LATWGS84": -SOUTH},
    "latitude in x": {"x": -SOUTH, "y": -WEST - 1e-9},
    "the towfish alone": {"Mag_Latitude": -SOUTH, "Mag_Longitude": -WEST},
    "the towfish and the boat": {
        "GPS_Latitude": -SOUTH - 4e-4,
        "GPS_Longitude": -WEST,
        "Mag_Latitude": -SOUTH,
        "Mag_Longitude": -WEST,
    },
}


@pytest.mark.parametrize("name", POSITIONS)
def test_every_spelling_gives_the_same_positions(qgis, name):
    layer = qgis.vector("importsurvey", saved(qgis, {**POSITIONS[name], "Magnetic_Field": 23_000}))
    np.testing.assert_allclose(vertices(layer)[:, :2], -np.c_[WEST, SOUTH], atol=1e-7, rtol=0)
    assert "Earth's field" not in qgis.warnings


def test_a_format_of_positions_can_be_chosen(qgis):
    path = saved(qgis, {**both("{d}.{m:02}{s:07.4f}"), "mag": 1})
    path.write_text(re.sub(r"(\.\d{4})\.", r"\1", path.read_text()))
    layer = qgis.vector("importsurvey", path, POSITION_FORMAT=PositionFormat.DD_POINT_MMSS.number)
    np.testing.assert_allclose(vertices(layer)[:, :2], -np.c_[WEST, SOUTH], atol=1e-7, rtol=0)


GEM = "/Gem Systems GSM-19W 0000001 v7.0 1 I 2019 M\n/ID 1 file 01field .wm  14 VI 22\n"


@pytest.mark.parametrize(
    ("header", "place", "clock", "crs", "expected"),
    [
        ("/X Y elevation nT sq cor-nT sat time", "048.5000000 012.2500000", "10000{}.0", None, 10),
        (
            "/UTC+02\n/X Y elev rawmag sq cormag sat time",
            "297000 5375000",
            "10:00:0{}.0",
            "EPSG:32633",
            8,
        ),
    ],
)
def test_a_gem_dump_goes_by_its_titles(qgis, header, place, clock, crs, expected):
    rows = (f"{place} 000420 49015.4{n} 99 000000.00 08 {clock.format(n)}" for n in range(5))
    (path := qgis.path(".txt")).write_text("\n".join([GEM + header, *rows]))
    first = next(qgis.vector("importsurvey", path, CRS=crs).getFeatures())
    assert [*first.geometry().asPoint()] == ([297_000, 5_375_000] if crs else [12.25, 48.5])
    assert (first["height"], first["value"]) == (420, 49_015.4)
    assert first["time"] == f"2022-06-14T{expected:02}:00:00.000Z"


M77T = (
    "SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO "
    "BAT_TYPCO BAT_QUALCO MAG_TOT MAG_TOT2 MAG_RES"
)


@pytest.mark.parametrize("titles", [M77T, ""])
@pytest.mark.parametrize("tail", ["", "\t\t"])
def test_mgd77t_adds_each_rows_time_zone(qgis, titles, tail):
    rows = [
        f"T1\t{zone}\t20220614\t{time}\t45.0{n}\t-30\t1" + "\t" * 7 + f"4650{n}{tail}"
        for n, (zone, time) in enumerate([(2, 1000.5), (2, 2259), (3, 2300.25)])
    ]
    (path := qgis.path(".m77t")).write_text("\n".join([titles.replace(" ", "\t"), *rows]))
    layer = qgis.vector("importsurvey", path)
    assert column(layer, "value").tolist() == [46_500, 46_501, 46_502]
    assert [time[8:19] for time in column(layer, "time")] == [
        "14T12:00:30",
        "15T00:59:00",
        "15T02:00:15",
    ]


def test_a_line_may_be_named_in_words(qgis):
    rows = (f"Line {name}\n{x} 0 1\n{x} 5 2\n" for x, name in enumerate([10, "East", "Old road"]))
    (path := qgis.path(".xyz")).write_text("/ X Y Mag\n" + "".join(rows))
    assert column(qgis.vector("importsurvey", path), "line")[::2].tolist() == [
        "10",
        "East",
        "Old road",
    ]


def test_a_packed_definition_with_the_crs_in_it(qgis):
    fields = ("LINE:I6", "EASTING:F11.2", "NORTHING:F12.2", "MAG:F10.2:UNIT=nT")
    records = [f"DEFN{n:03}ST=RECORD,RT=DATA;{field}" for n, field in enumerate(fields, 1)]
    records += ["DEFN 1 ST=RECD,RT=PROJ; RT:A4", "PROJGDA94 / MGA zone 54 GRS 1980  6378137.0"]
    (path := qgis.path(".dat")).write_text("1 480000 6400000 57000\n1 480000 6400010 57001\n")
    path.with_suffix(".dfn").write_text("\n".join(records))
    layer = qgis.vector("importsurvey", path)
    assert (layer.featureCount(), layer.crs().authid()) == (2, "EPSG:28354")


def test_a_file_needs_no_ending(qgis):
    path = saved(qgis, {"lon": LONGITUDE, "lat": LATITUDE, "mag": 49_000}, ending="")
    assert qgis.vector("importsurvey", path).featureCount() == COUNT

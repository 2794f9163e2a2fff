"""Gravimeters' files, as the meters and their users write them."""

import gzip

import numpy as np
import pytest

from potential_fields import algorithms as pf
from support import column, real

START = np.datetime64("2023-03-08T19:00:00")
ROUTE = [1, 2, 3, 1, 4, 2, 1]
TRUE = {1: 0.0, 2: 1.5, 3: -2.25, 4: 4.0}
PLACE = -106.5, 35.1


def visits(zone=0, told=None, with_tide=True):
    """The station, clock, reading and meter's tide. It was `told` another zone than its own."""
    for count, station in enumerate(ROUTE):
        utc = START + np.timedelta64(55 * count, "m")
        seconds = utc.astype(float)
        tide = float(
            pf.earth_tide(seconds + 3600 * (zone - (zone if told is None else told)), *PLACE)
        )
        value = 3000 + TRUE[station] + 0.004 * count - pf.earth_tide(seconds, *PLACE)
        clock = (utc + np.timedelta64(round(zone * 60), "m")).item()
        yield station, clock, value + tide * with_tide, tide


def cg5(zone=0, told=None, stated=None, with_tide=True, dated=True, names="numbers"):
    stated = (zone if told is None else told) if stated is None else stated
    rows = list(visits(zone, told, with_tide))
    first = "-LAT--------LONG" if names == "places" else "LINE-----STATION"
    lines = [
        "\n/\tCG-5 SURVEY\n/\tInstrument S/N:\t40001\n/\tDate:\t2023/ 3/ 8",
        f"/\tLONG:\t106.5000000 W\n/\tLAT:\t35.1000000 N\n/\tGMT DIFF.:\t{-stated:.1f}",
        f"/\tTide Correction:    {'YES' if with_tide else 'NO'}\nLine\t   1.000N",
        f"/------{first}-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ-----TIME"
        f"----DEC.TIME+DATE--TERRAIN{'---DATE' * dated}",
    ]
    for count, (station, clock, value, tide) in enumerate(rows):
        day = clock.toordinal() - 693_625 + (clock.hour + clock.minute / 60) / 24
        where = {
            "numbers": f"1.0000000 {station}.0000000",
            "notes": "1.0000000 0.0000000",
            "places": f"{35.1 + station / 1e3 + count / 1e5:.7f} -106.5000000",
        }[names]
        lines += [f"/\tNote:   \t{station} windy"] * (names == "notes")
        lines.append(
            f" {where} 21.5 {value:.3f} 0.020 1.0 -2.0 0.5 {tide:.3f} 60 0 {clock:%H:%M:%S} "
            f"{day:.5f} 0.0000 " + f"{clock:%Y/%m/%d}" * dated
        )
    return "\r\n".join(lines)


def cg6(zone=0, with_tide=True, fix=True):
    lines = [
        "/\t\tCG-6 Survey\n/\t\tInstrument Serial Number:\t000000000000042",
        "/Station\tDate\tTime\tCorrGrav\tLine\tTideCorr\tInstrHeight\tLatUser\tLonUser\tElevUser"
        "\tLatGPS\tLonGPS\tElevGPS\tCorrections[drift-temp-na-tide-tilt]",
    ]
    for station, clock, value, tide in visits(zone, with_tide=with_tide):
        gps = f"{35.1 + station / 1e3}\t-106.5\t{1600 + station}" if fix else "--\t--\t--"
        lines.append(
            f"{station}\t{clock:%Y-%m-%d\t%H:%M:%S}\t{value - 0.03086 * station:.4f}\t1\t{tide:.4f}"
            f"\t{station / 10}\t35.1\t-106.5\t0.00\t{gps}\t010{with_tide:d}1"
        )
    return "\n".join(lines)


def cg3(zone=0):
    rows = list(visits(zone))
    lines = [
        "-" * 79,
        "SCINTREX V7.2       AUTOGRAV / Field Mode            R7.21\n   Ser No:       193.",
        f"Line:      1.  Grid:      1.   Job:      1.  Date: {rows[0][1]:%y/%m/%d}  Operator:  1.",
        "GCAL.2:     0.0      Deg.Lat.:     35.1\nTEMPCO.:  -0.12mGal/mK    Deg.Long.:    106.5",
        f"Drift const.:     0.      GMT Difference:      {-zone}.hr\n     Date: 21/01/01",
        "Station  Grav.     SD.   Tilt x  Tilt y    Temp.    E.T.C.  Dur  # Rej     Time",
    ]
    for station, clock, value, tide in rows:
        lines.append(
            f"  {station}. {value:.3f}* 0.015  0.  -2.  -0.80 {tide:.3f} 100 0  {clock:%X}"
        )
    return "\n".join(lines)


def burris(separator=" ", operator=("abc",), with_tide=True):
    lines = []
    for station, clock, value, tide in visits(with_tide=with_tide):
        feedback = value - tide * with_tide - 2990
        cells = [
            station,
            *operator,
            "B44",
            f"{clock:%Y/%m/%d}",
            f"{clock:%X}",
            f"{value:.3f}",
            3000,
        ]
        cells += [f"{feedback:.3f}", f"{tide:.3f}", 0, 0, 0, 0, 1600, 35.1 + station / 1e3, -106.5]
        lines.append(separator.join(map(str, cells)))
    return "\n".join(lines)


def imported(qgis, text, **options):
    (path := qgis.path(".txt")).write_bytes(text if isinstance(text, bytes) else text.encode())
    return qgis.vector("importsurvey", path, **options)


def assert_right(qgis, readings):
    assert column(readings, "time")[0] == "2023-03-08T19:00:00.000Z"
    stations = qgis.vector("gravitystations", readings)
    np.testing.assert_allclose(column(stations, "value"), list(TRUE.values()), atol=0.002)
    return stations


FILES = {
    "CG-5": cg5(),
    "CG-5 on local time": cg5(-7),
    "CG-5 without its tide": cg5(with_tide=False),
    "CG-5 without dates, across midnight": cg5(dated=False),
    "CG-5 with names in notes": cg5(names="notes"),
    "CG-5 in UTF-16": cg5().encode("utf-16"),
    "CG-6": cg6(),
    "CG-6 without a fix": cg6(fix=False),
    "CG-6 without its tide": cg6(with_tide=False),
    "CG-6 without leading zeros": cg6().replace("\t01011", "\t1011"),
    "CG-6 compressed": gzip.compress(cg6().encode()),
    "CG-3 across midnight": cg3(),
    "CG-3 on local time": cg3(-7),
    "Burris": burris(),
    "Burris without its tide": burris(with_tide=False),
    "Burris with commas and titles": "Station,Meter,Date,Time\n" + burris(",", ()),
}


@pytest.mark.parametrize("name", FILES)
def test_each_file_gives_the_same_stations(qgis, name):
    readings = imported(qgis, FILES[name])
    assert f"{name.split()[0]} gravimeter" in qgis.info
    assert ("added no tide" in qgis.info, qgis.warnings) == ("without its tide" in name, "")
    assert set(column(readings, "unit")) == {"mGal"}
    assert column(assert_right(qgis, readings), "station").tolist() == ["1", "2", "3", "4"]


def test_a_cg5_that_logs_positions_has_its_stations_named_by_them(qgis):
    stations = assert_right(qgis, imported(qgis, cg5(names="places")))
    assert column(stations, "station")[0] == "35.10100 -106.50000"


@pytest.mark.parametrize("text", [cg5(-7, stated=7), cg5(-7, stated=0), cg6(-7)])
def test_the_tide_column_corrects_the_zone(qgis, text):
    readings = imported(qgis, text)
    assert "taken to be on UTC−7 and not" in qgis.warnings
    assert_right(qgis, readings)


def test_the_user_overrules_a_meter_that_was_told_no_zone(qgis):
    text = cg5(-11, told=0)
    imported(qgis, text)
    assert "much of the survey was read at night" in qgis.warnings
    readings = imported(qgis, text, UTC_OFFSET=-11)
    assert "worked out its tide for UTC." in qgis.warnings
    assert_right(qgis, readings)


def test_a_tide_that_fits_no_zone_is_a_warning(qgis):
    imported(qgis, cg6().replace("2023-03-", "2023-09-").replace("\t35.1\t", "\t75.1\t"))
    assert "fits no time zone" in qgis.warnings


def test_bad_rows_are_counted_and_a_bare_header_is_refused(qgis):
    text = cg5()
    readings = imported(qgis, text + "\r\n 1.0000000 5.0000000 21.5 30")
    assert (readings.featureCount(), "Left out 1 row" in qgis.warnings) == (len(ROUTE), True)
    (path := qgis.path(".txt")).write_text(text[: text.index(" 1.0000000")])
    assert "none of its rows can be read" in qgis.refusal("importsurvey", path)


def test_readings_without_positions_are_kept_and_projected_ones_moved(qgis):
    (path := qgis.path(".txt")).write_text(cg5())
    stored = qgis.run("importsurvey", INPUT=path, OUTPUT=qgis.path(".gpkg"))["OUTPUT"]
    stations = qgis.vector("gravitystations", stored)
    assert [f.hasGeometry() for f in stations.getFeatures()] == [False] * 4
    assert "no position or no height for 1, 2, 3, 4" in qgis.warnings
    stations = assert_right(qgis, imported(qgis, cg6(), CRS="EPSG:32613"))
    assert stations.extent().xMinimum() == pytest.approx(363_300, abs=100)
    assert column(stations, "height").tolist() == [1601, 1602, 1603, 1604]
    assert "that the meter logged" in qgis.warnings


def test_two_real_cg6s_agree(qgis):
    found = []
    for meter in ("0457", "0461"):
        readings = qgis.vector(
            "importsurvey", real(f"gravity/meters/CG-6_{meter}_486-498-bere.dat")
        )
        found.append(column(qgis.vector("gravitystations", readings, BASE_STATION="486"), "value"))
        assert "jumped" not in qgis.warnings
    np.testing.assert_allclose(*found, atol=0.008)
    assert found[0][1] == pytest.approx(-20.66, abs=0.01)

import bz2
import gzip
import lzma
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support import column, real, vertices

START = datetime(2023, 3, 25, 23, 59, 20)
TIMES = [START + timedelta(seconds=2.5 * n) for n in range(40)]
EAST, NORTH = 140.5 + np.arange(40) % 20 * 1.25e-4, -21.75 - np.arange(40) // 20 * 1e-3
VALUES = np.round(51_234.56 + 10 * np.sin(np.arange(40) / 3), 2)
LINES = ["8001.10"] * 20 + ["8001.1"] * 20
TITLES = "Line,Date,Time,Longitude,Latitude,Mag (nT)"


def rows(date="%Y-%m-%d", time=lambda t: t.strftime("%H:%M:%S.%f")[:-5], separator=","):
    return [
        separator.join(
            filter(None, [line, t.strftime(date), time(t), f"{x:.6f}", f"{y:.6f}", f"{v:.2f}"])
        )
        for line, t, x, y, v in zip(LINES, TIMES, EAST, NORTH, VALUES)
    ]


def since_midnight(time):
    return (time - START.replace(hour=0, minute=0, second=0)).total_seconds()


def text(titles=TITLES, **options):
    return "\n".join([titles, *rows(**options), ""])


def saved(qgis, content, ending=".csv"):
    path = qgis.path(ending)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_is_the_survey(layer):
    assert column(layer, "line").tolist() == LINES
    assert column(layer, "time").tolist() == [t.isoformat("T", "milliseconds") + "Z" for t in TIMES]
    np.testing.assert_allclose(column(layer, "value"), VALUES, rtol=1e-12)
    np.testing.assert_allclose(vertices(layer)[:, :2], np.column_stack([EAST, NORTH]), atol=1e-8)
    assert layer.crs().authid() == "EPSG:4326"


NO_DATE = TITLES.replace("Date,", "")
SPELLINGS = {
    "clean": text(),
    "Windows": "\ufeff" + text().replace("\n", "\r\n") + "\x1a",
    "old Mac": text().replace("\n", "\r"),
    "no last newline": text().rstrip(),
    "UTF-16": text().replace(",", "\t").encode("utf-16"),
    "code page": ("Levé magnétique; 20 °C\n" + text()).encode("cp1252"),
    "decimal commas": text(date="%d/%m/%Y")
    .replace(",", ";")
    .replace(".", ",")
    .replace("8001,", "8001."),
    "blanks": text().replace(",", "   "),
    "blanks and decimal commas": text()
    .replace(",", " ")
    .replace(".", ",")
    .replace("8001,", "8001."),
    "quoted": "\n".join('"' + row.replace(",", '","') + '"' for row in text().split("\n")[:-1]),
    "thousands": text().replace(",", ";").replace(";51", ";51,"),
    "title rows": "Survey 12,,,,,\nFlown 2023-03-25 by 2 crews,,,,,\n,,,,,\n" + text() + ",,,,,\n",
    "units row": text(TITLES + "\n,y-m-d,h:m:s,deg,deg,nT"),
    "commented titles": text("# made by a logger\n# " + TITLES),
    "repeated titles": "\n".join([TITLES, *rows()[:20], TITLES, *rows()[20:]]),
    "trailing commas": text().replace("\n", ",\n"),
    "month first": text(date="%m/%d/%y"),
    "points": text(date="%d.%m.%Y"),
    "month names": text(date="%d-%b-%Y"),
    "yyyymmdd": text(date="%Y%m%d"),
    "yymmdd": text(date="%y%m%d"),
    "date that stands still": text(date="2023-03-25"),
    "one stamp": text(NO_DATE, date="", time=lambda t: t.isoformat("T", "milliseconds") + "Z"),
    "stamp with a zone": text(NO_DATE, date="", time=lambda t: f"{t + timedelta(hours=9.5)}+09:30"),
    "AM and PM": text(time=lambda t: t.strftime("%I:%M:%S.%f %p")),
    "hhmmss": text(time=lambda t: t.strftime("%H%M%S.%f").lstrip("0")),
    "seconds beyond a day": text(date="20230325", time=lambda t: str(since_midnight(t))),
    "decimal hours": text(date="20230325", time=lambda t: f"{since_midnight(t) / 3600:.9f}"),
    "seconds since 1970": text(
        NO_DATE, date="", time=lambda t: str((t - datetime(1970, 1, 1)).total_seconds())
    ),
    "year and day": text(TITLES.replace("Date", "Year,DOY"), date="%Y,%j"),
    "degrees called metres": text(TITLES.replace("Longitude,Latitude", "EAST,NORTH")),
    "swapped titles": text(TITLES.replace("Longitude,Latitude", "Latitude,Longitude")),
    "gzip": gzip.compress(text().encode()),
    "xz": lzma.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_file_as_users_save_it_gives_the_same_readings(qgis, name):
    assert_is_the_survey(qgis.vector("importsurvey", saved(qgis, SPELLINGS[name])))
    assert "Left out" not in qgis.warnings


def test_a_local_clock_and_a_missing_date(qgis):
    local = text(NO_DATE, date="", time=lambda t: (t - timedelta(hours=6)).strftime("%H:%M:%S.%f"))
    path = saved(qgis, local)
    assert_is_the_survey(qgis.vector("importsurvey", path, DATE="2023-03-25", UTC_OFFSET=-6))
    undated = qgis.vector("importsurvey", path)
    assert "has no date" in qgis.warnings
    assert "Give DATE" in qgis.refusal("igrfpoints", undated)


@pytest.mark.parametrize(
    ("content", "said", "remedy"),
    [
        (text(date="04/05/2023"), "2023-05-04 or 2023-04-05", {"DATE": "2023-04-05"}),
        (
            text(TITLES + ",TMI").replace("\n", ",5\n").replace("TMI,5", "TMI"),
            "'Mag (nT)', 'TMI'",
            {"VALUE_COLUMN": "mag"},
        ),
        ("x,y,mag\n450000,7570000,1\n450010,7570000,2\n", "names no CRS", {"CRS": "EPSG:28354"}),
        ("x,y,mag\n450000,7570000,1\n450010,7570000,2\n", "LOCAL", {"LOCAL": True}),
        (
            "a,b,c,d\n1,2,3,4\n2,3,4,5\n",
            "'a', 'b', 'c', 'd'",
            {"X_COLUMN": "a", "Y_COLUMN": "2", "VALUE_COLUMN": "d"},
        ),
    ],
)
def test_what_is_ambiguous_is_asked_with_its_choices(qgis, content, said, remedy):
    path = saved(qgis, content)
    assert said in qgis.refusal("importsurvey", path)
    assert qgis.vector("importsurvey", path, **remedy).featureCount() >= 2


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"!CBD" + bytes(500), "Geosoft database that cannot be read"),
        (b"", "empty"),
        (bytes(range(256)) * 9, "no text file"),
        (gzip.compress(text().encode(), mtime=0)[:-30], "cut short"),
        ("Dear colleague,\nhere is the survey.\n", "no table"),
        ("x,y,mag\n1,5,2,5,50000,1\n2,5,2,5,50000,2\n", "decimal commas"),
        ("1," * 200_000, "characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_survey_is_refused(qgis, content, said):
    assert said in qgis.refusal("importsurvey", saved(qgis, content))


def test_rows_that_cannot_be_read_are_counted_and_shown(qgis):
    lines = text().split("\n")
    lines[5] = lines[5][:30]
    lines[9] = lines[9].rsplit(",", 1)[0] + ",5l234"
    lines[12] = lines[12].rsplit(",", 3)[0] + ",0,0,51000"
    lines[14] = lines[14].rsplit(",", 1)[0] + ",-9999.99"
    layer = qgis.vector("importsurvey", saved(qgis, "\n".join(lines)))
    assert layer.featureCount() == 37
    for said in (
        "cells: row 6 ('8001.10,",
        "no number: row 10 ('5l234')",
        "position: row 13",
        "-9999.99",
    ):
        assert said in qgis.warnings
    assert sum(not feature["value"] for feature in layer.getFeatures()) == 1


XYZ = """/ exported
/ X Y MAG
/ ==== ==== =====
//Flight 7
//Date 2012/05/18
LINE 10.10
 0 0 50001.5
 5 0 *
tie 10.10
 0 5 50003
"""
GSM_7 = """/Gem Systems GSM-19W 1234567 v7.0 9 IX 2015
/ID 1 file 01base.b   18VIII22
/time nT sq
101010.0 54000.00 99
101013.0 54000.10 99
101016.0 54000.20 99
{0}{0}""".format(
    """/Gem Systems GSM-19W 1234567 v7.0 9 IX 2015
/ID 1 file 02survey.wm  18VIII22
/UTC+01
/latitude longitude elevation nT sq cor-nT sat position-type time picket-x picket-y
line 000000
043.1234567 -079.1234567 000123 54010.25 99 000000.00 09 S 101011.0 0 0
043.1234667 -079.1234567 000124 54011.50 99 000000.00 09 S 101012.5 0 1
"""
)
G856 = "*   1 123 101010    0 481234\n?   1 123 101020    1 400000\n*   1 123  91030    2 481250\n"
DFN = """DEFN ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 2 ST=RECD,RT=;LINE:A4;X:F6.1:UNIT=m;Y:F6.1
DEFN 1 ST=RECD,RT=;TMI:f8.2:UNIT=nT,NULL=-999.90;EM:2i3;END DEFN
"""
DAT = "COMM a note\nL1001000.02000.050001.25  1  2\nL1001001.02000.0 -999.9   1  2\n"


def test_geosoft_xyz(qgis):
    layer = qgis.vector("importsurvey", saved(qgis, XYZ, ".txt"))
    assert [
        (f["line"], f["tie"], f["value"] or None, f["time"][:10]) for f in layer.getFeatures()
    ] == [
        ("10.10", 0, 50001.5, "2012-05-18"),
        ("10.10", 0, None, "2012-05-18"),
        ("Tie 10.10", 1, 50003, "2012-05-18"),
    ]


def test_a_gsm_19_dump_holds_its_own_base(qgis):
    path = saved(qgis, GSM_7, ".txt")
    layer = qgis.vector("importsurvey", path)
    assert column(layer, "time").tolist() == [
        "2022-08-18T09:10:11.000Z",
        "2022-08-18T09:10:12.500Z",
    ]
    assert column(layer, "height").tolist() == [123, 124]
    np.testing.assert_allclose(vertices(layer)[0, :2], [-79.1234567, 43.1234567])
    corrected = qgis.vector("diurnalcorrection", layer, BASE=path, BASE_UTC_OFFSET=1, DATUM=54_000)
    np.testing.assert_allclose(column(corrected, "diurnal"), [0.1 / 3, 0.25 / 3])


def test_a_g_856_dump(qgis):
    layer = qgis.vector("importsurvey", saved(qgis, G856, ".stn"), DATE="2021-05-01")
    assert column(layer, "value").tolist() == [48123.4, 48125.0]
    assert column(layer, "time").tolist() == [
        "2021-05-03T10:10:10.000Z",
        "2021-05-03T09:10:30.000Z",
    ]
    assert "marked as bad: row 2" in qgis.warnings


def zipped_gdf2(qgis, dfn=DFN, dat=DAT):
    with zipfile.ZipFile(path := qgis.path(".zip"), "w") as archive:
        archive.writestr("a/S.DFN", dfn)
        archive.writestr("a/s.dat", dat)
    return path


def test_gdf2_is_sliced_by_width(qgis):
    layer = qgis.vector("importsurvey", zipped_gdf2(qgis))
    assert [(f["line"], f["value"] or None, f["EM_2"]) for f in layer.getFeatures()] == [
        ("L100", 50001.25, 2),
        ("L100", None, 2),
    ]
    np.testing.assert_array_equal(vertices(layer)[:, 0], [1000, 1001])


@pytest.mark.parametrize("declared", ["999999999999i3", "2i999999999"])
def test_absurd_declared_sizes_are_refused(qgis, declared):
    assert "more than a row can hold" in qgis.refusal(
        "importsurvey", zipped_gdf2(qgis, DFN.replace("2i3", declared))
    )


@pytest.mark.parametrize(
    ("name", "value", "count", "crs", "first"),
    [
        ("bushveld_gravity.csv", None, 3877, 4326, (25.015, -26.26334, 978681.38, None)),
        (
            "cerritos/rover.csv",
            None,
            170,
            4326,
            (-101.208384, 19.660553, 40147.4, "2019-03-26T12:02:04.000Z"),
        ),
        (
            "geometrics/Block1.stn",
            None,
            18264,
            None,
            (0, 15 * 0.4 / 17, 52267.84, "2023-05-14T10:25:15.600Z"),
        ),
        (
            "geometrics/MagArrow.csv",
            None,
            14,
            4326,
            (24.113613, 56.862286, 51383.1835, "2020-09-28T13:37:53.000Z"),
        ),
        (
            "magdrone.csv",
            None,
            41,
            4326,
            (
                24.113208,
                56.8623953,
                np.linalg.norm([10195.42, 14678.99, 48024.38]),
                "2020-10-23T10:10:36.398Z",
            ),
        ),
        (
            "geosoft_lines.xyz",
            "FA56s_GEOID",
            396,
            4326,
            (145.6908679, -36.4413825, 7.455, "2023-03-15T00:04:55.000Z"),
        ),
        (
            "gsm19/20.txt",
            None,
            1908,
            4326,
            (15.8613895, 47.9263153, 48269.63, "2010-07-08T12:19:22.500Z"),
        ),
        ("gsm19/22.txt", None, 36, None, (0, 0, 48465.61, "2010-07-09T11:35:53.800Z")),
        (
            "gdf2/Example_AeroMag_MuppetTown_2009.dfn",
            "MAGCOMP",
            1050,
            28355,
            (540024.19, 6201024, 58268.254, "2009-12-02T00:00:00.000Z"),
        ),
        (
            "gdf2/Example_Gravity_Springfield_1989.dat",
            "BA",
            56,
            4283,
            (146.10014, -32.214795, -124.2085409, None),
        ),
        # Its .met names the wrong zone.
        (
            "gdf2/Example_Mag_Gondwana_200Ma.dat",
            "CompMag",
            254,
            4326,
            (142.13067, -29.99336, 56477.155, "1995-05-23T10:33:20.300Z"),
        ),
        (
            "gdf2/Tempest.dat",
            "TMI",
            100,
            4326,
            (-92.1011295, 33.8967352, 49231.174, "2019-11-28T15:21:39.600Z"),
        ),
    ],
)
def test_real_files(qgis, name, value, count, crs, first):
    layer = qgis.vector("importsurvey", real(f"surveys/{name}"), VALUE_COLUMN=value)
    feature = next(layer.getFeatures())
    assert layer.featureCount() == count
    assert layer.crs().authid() == (f"EPSG:{crs}" if crs else "")
    assert [*feature.geometry().asPoint(), feature["value"]] == pytest.approx(first[:3], abs=1e-6)
    assert (feature["time"] or None) == first[3]


@pytest.mark.parametrize(
    ("name", "time", "expected"),
    [
        ("iaga2002/bou20141101vmin.min", "2014-11-01T00:01:00", 52397.31),
        ("gsm19/21.txt", "2010-07-09T10:44:22.1", 48464.8),
    ],
)
def test_real_base_stations(qgis, name, time, expected):
    layer = qgis.vector("importsurvey", saved(qgis, f"time,x,y,mag\n{time},1,1,5\n{time},2,1,5\n"))
    corrected = qgis.vector("diurnalcorrection", layer, BASE=real(f"surveys/{name}"), DATUM=0)
    assert column(corrected, "diurnal")[0] == pytest.approx(expected, abs=0.2)


def test_an_observatory_without_a_total_field_gives_the_changes_in_its_norm(qgis):
    stations = "time,x,y,mag\n2020-01-06 00:00,1,1,5\n2020-01-06 00:23,2,1,5\n"
    layer = qgis.vector("importsurvey", saved(qgis, stations))
    layer = qgis.vector(
        "diurnalcorrection", layer, BASE=real("surveys/iaga2002/LLO20200106vmin.min")
    )
    norms = np.linalg.norm([[8330.22, 18968.30, 39293.03], [8331.74, 18971.65, 39292.93]], axis=1)
    assert np.diff(column(layer, "diurnal")) == pytest.approx(np.diff(norms), abs=0.2)


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 6)):
        at, size = chance.randint(len(data) + 1), chance.randint(1, 30)
        junk = [
            b"",
            chance.bytes(size),
            b"9" * size,
            b",",
            b"\n",
            b'"',
            b"-",
            b"1e999",
            b":",
            b" ",
            b"*",
            b"/",
        ]
        data[at : at + chance.choice([0, 1, size, 9999], p=[0.4, 0.4, 0.17, 0.03])] = junk[
            chance.randint(len(junk))
        ]
    return bytes(data)


ROUNDS = 40
SEEDS = {
    "table": text(),
    "semicolons": SPELLINGS["decimal commas"],
    "hhmmss": SPELLINGS["hhmmss"],
    "xyz": XYZ,
    "gsm": GSM_7,
    "g856": G856,
    "dfn": DFN,
    "dat": DAT,
}


@pytest.mark.parametrize(
    "kind",
    [
        *SEEDS,
        "geometrics/Block1.stn",
        "geometrics/MagArrow.csv",
        "magdrone.csv",
        "gsm19/22.txt",
        "iaga2002/bou20141101vmin.min",
    ],
)
@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_but_never_crashes(qgis, kind):
    data = SEEDS[kind].encode() if kind in SEEDS else real(f"surveys/{kind}").read_bytes()[:6000]
    chance, crashes, read = np.random.RandomState(len(kind)), [], 0
    survey = qgis.vector(
        "importsurvey", saved(qgis, "time,x,y,mag\n2014-11-01 00:10,1,1,5\n2014-11-01 00:11,2,1,5")
    )
    for _ in range(ROUNDS):
        damaged = mutated(data, chance)
        path = (
            zipped_gdf2(qgis, **{kind: damaged}) if kind in ("dfn", "dat") else saved(qgis, damaged)
        )
        try:
            if "iaga" in kind:
                qgis.vector("diurnalcorrection", survey, BASE=path)
            else:
                qgis.vector("importsurvey", path)
            read += 1
        except QgsProcessingException as error:
            crashes += [str(error)[-500:]] * ("Traceback" in str(error))
    assert not crashes, "\n".join(crashes[:4])
    assert read

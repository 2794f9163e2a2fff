import gzip
import struct
import zipfile

import numpy as np
import pytest
from gdb_files import database, lzrw1
from qgis.core import QgsProcessingException

from potential_fields.processing_provider.surveys.formats.gdb.lzrw1 import expand
from support import column, real, vertices

# Over 2046 doubles, so that a compressed channel is a chain of chunks.
ROWS = 2500
MAG = 58_000 + np.random.RandomState(0).normal(size=ROWS)
NORTH = 6_400_000 + 5.0 * np.arange(ROWS)
MGA_54 = {"_PJ_NAME": '"GDA94 / MGA zone 54"', "UNITS": "m"}


def survey(packing, rows=ROWS, **options):
    line = {"X": np.full(rows, 480_000.0), "Y": NORTH[:rows], "MAG": MAG[:rows]}
    tie = {"X": 479_990 + 10.0 * np.arange(3), "Y": np.full(3, NORTH[9]), "MAG": MAG[:3]}
    return database({"L10": line, "T90": tie}, packing, settings={"X": MGA_54}, **options)


def imported(qgis, data, ending=".gdb", **parameters):
    path = qgis.path(ending)
    path.write_bytes(data)
    return qgis.vector("importsurvey", path, **parameters)


def test_a_database_saved_by_oasis_montaj(qgis):
    layer = qgis.vector("importsurvey", real("surveys/gdb/test_database.gdb"), VALUE_COLUMN="Z")
    on_line = column(layer, "line") == "D578625"
    assert (len(set(column(layer, "line"))), on_line.sum()) == (5, 832)
    assert vertices(layer)[on_line][10, :2].tolist() == [578_625, 7_773_625]
    assert column(layer, "value")[on_line][10] == -1195.7531280517615
    assert layer.crs().description() == "Corrego Alegre 1970-72 / UTM zone 23S"
    assert {"vector_3", "shortchan", "stringchan"} < set(layer.fields().names())
    assert "without any readings" in qgis.refusal(
        "importsurvey", real("surveys/gdb/test_empty.gdb")
    )


@pytest.mark.parametrize("packing", [0, 1, 2], ids=["plain", "for speed", "for size"])
def test_each_compression_gives_the_live_readings(qgis, packing):
    layer = imported(qgis, survey(packing, stale=[("L10", "MAG", MAG + 100)]))
    np.testing.assert_array_equal(column(layer, "value"), np.r_[MAG, MAG[:3]])
    np.testing.assert_array_equal(vertices(layer)[:ROWS, 1], NORTH)
    assert column(layer, "tie").tolist() == [0] * ROWS + [1] * 3
    assert layer.crs().authid() == "EPSG:28354"


def test_a_database_may_be_in_an_archive(qgis):
    assert imported(qgis, gzip.compress(survey(2, 20)), ".gdb.gz").featureCount() == 23
    with zipfile.ZipFile(path := qgis.path(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("survey.gdb", survey(1, 20))
        archive.writestr("survey.gdb.xml", "<about/>")
    assert qgis.vector("importsurvey", path).featureCount() == 23


def test_channels_meet_at_their_fiducials(qgis):
    """A magnetometer at 10 Hz that starts late, beside a receiver and a clock at 1 Hz."""
    seconds = np.arange(5.0)
    channels = {
        "Long": (138.5 + 0 * seconds, 100, 1),
        "Lat": (-34.2 + 1e-4 * seconds, 100, 1),
        "Clock": (2 + seconds / 3600, 100, 1),
        "Flown": (np.full(5, 2024 + 178 / 366, "f4"), 100, 1),
        "RadAlt": (np.array([80, -32_767, 82, 83, 84], "i2"), 100, 1),
        "Mag": (np.r_[-1e32, MAG[1:30]], 101, 0.1),
        "Spectrum": (np.zeros((5, 256), "i2"), 100, 1),
    }
    layer = imported(qgis, database({"L1": channels}, shown_as={"Clock": 2, "Flown": 3}))
    np.testing.assert_allclose(vertices(layer)[:, 1], -34.2 + 1e-4 * (1 + np.arange(30) / 10))
    rows = list(layer.getFeatures())
    assert rows[15]["time"] == "2024-06-27T02:00:02.500Z"
    assert [rows[0]["value"] or None, rows[1]["value"]] == [None, MAG[1]]
    assert [rows[0]["clearance"] or None, rows[15]["clearance"]] == [None, 82]
    assert "Spectrum" in qgis.info


def test_a_projection_without_a_code_is_built_from_its_parameters(qgis):
    own = {
        "_PJ_NAME": '"WGS 84 / *mine"',
        "_PJ_ELLIPSOID": '"WGS 84",6378137,0.0818191908426215,0',
        "_PJ_PROJECTION": '"Transverse Mercator",0,139.25,1,200000,0',
    }
    line = {"X": np.full(9, 2e5), "Y": -NORTH[:9] / 2, "MAG": MAG[:9]}
    proj = imported(qgis, database({"L1": line}, settings={"X": own})).crs().toProj()
    assert {"+proj=tmerc", "+lon_0=139.25", "+x_0=200000"} < set(proj.split())


@pytest.mark.parametrize("seed", range(5))
def test_lzrw1_restores_any_bytes_or_fails(seed):
    chance = np.random.RandomState(seed)
    data = bytes(np.repeat(chance.randint(0, 5, 900), chance.randint(1, 9, 900)).astype("u1"))
    assert expand(lzrw1(data), len(data)) == data
    for packed, size in ((lzrw1(data)[:-3], len(data)), (lzrw1(data), len(data) - 1)):
        with pytest.raises(ValueError, match="lengths"):
            expand(packed, size)


def test_lzrw1_by_hand():
    """Two bytes, then a copy of five from two back, which overlaps itself."""
    assert expand(b"\x04\x00ab\x04\x02", 7) == b"abababa"
    with pytest.raises(ValueError, match="before"):
        expand(b"\x04\x00ab\x04\x03", 7)


@pytest.mark.parametrize("packing", [0, 1, 2])
def test_a_wrong_length_is_refused(qgis, packing):
    data = survey(packing, 300)
    block = data.index(b"\xcc\xcc\x00\xff")
    count = block + (48 if packing else 40)
    faults = [data[:-1200], data[:200], data[:24] + b"\x0d" + data[25:]]
    for at, number in ((count, 9000), (count, -1), (count + 4, 77), (block + 12, 5)):
        faults.append(data[:at] + struct.pack("<i", number) + data[at + 4 :])
    if packing:
        # Both stated lengths agree, but the data do not.
        longer = bytearray(data)
        struct.pack_into("<i", longer, block + 24, 301 * 8)
        struct.pack_into("<i", longer, count, 301)
        faults.append(bytes(longer))
    for fault in faults:
        (path := qgis.path(".gdb")).write_bytes(fault)
        assert "cannot be read safely" in qgis.refusal("importsurvey", path)


@pytest.mark.slow
@pytest.mark.parametrize("packing", [0, 1, 2])
def test_a_damaged_database_is_read_or_refused_but_never_crashes(qgis, packing):
    clean, chance, crashes = survey(packing, 30), np.random.RandomState(packing), []
    used = np.flatnonzero(~np.isin(np.frombuffer(clean, "u1"), (0, 7)))
    for _ in range(100):
        data = np.frombuffer(clean, "u1").copy()
        data[(chance.choice(used, 3) + chance.randint(0, 4, 3))] = chance.randint(0, 256, 3)
        try:
            imported(qgis, data.tobytes())
        except QgsProcessingException as error:
            crashes += [str(error)[-600:]] * ("Traceback" in str(error))
    assert not crashes, "\n".join(crashes[:3])

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer

from potential_fields.algorithms import InputError
from potential_fields.processing_provider.grids.formats.geosoft import read_geosoft
from support import read, real

# Rows from the south, as the format counts them.
STORED = np.arange(9 * 12).reshape(9, 12)
GAP = {
    "u1": 255,
    "u2": 65535,
    "u4": 2**32 - 1,
    "i1": -127,
    "i2": -32767,
    "i4": -(2**31) + 1,
    "f4": -1e32,
    "f8": -1e32,
}


def geosoft(kind="f4", order=1, per_block=0, **changes):
    stored = STORED.astype(f"<{kind}")
    stored[2, 3] = GAP[kind]
    vectors, spacing = (stored, (20, 30)) if order == 1 else (stored.T, (30, 20))
    header = {
        "size": stored.itemsize + 1024 * bool(per_block),
        "kind": "uif".index(kind[0]),
        "points": vectors.shape[1],
        "vectors": len(vectors),
        **changes,
    }
    data = struct.pack("<5i7d", *header.values(), order, *spacing, 5e5, 7e6, 0, -10, 4).ljust(
        512, b"\0"
    )
    if not per_block:
        return data + vectors.tobytes()
    starts = range(0, len(vectors), per_block)
    blocks = [bytes(16) + zlib.compress(vectors[i : i + per_block].tobytes()) for i in starts]
    sizes = [len(block) for block in blocks]
    offsets = 528 + 12 * len(blocks) + np.cumsum([0, *sizes[:-1]])
    table = struct.pack(
        f"<4i{len(sizes)}q{len(sizes)}i", 0, 2, len(sizes), per_block, *offsets, *sizes
    )
    return data + table + b"".join(blocks)


def saved(qgis, data):
    (path := qgis.path(".grd")).write_bytes(data)
    return path


@pytest.mark.parametrize("kind", GAP)
@pytest.mark.parametrize(("order", "per_block"), [(1, 0), (-1, 0), (1, 2), (-1, 5), (1, 500)])
def test_every_type_order_and_compression(qgis, kind, order, per_block):
    result = qgis.run(
        "importgeosoft", INPUT=saved(qgis, geosoft(kind, order, per_block)), OUTPUT=qgis.path()
    )["OUTPUT"]
    truth = STORED / 4 - 10
    truth[2, 3] = np.nan
    np.testing.assert_array_equal(read(result), truth[::-1])
    assert gdal.Open(result).GetGeoTransform() == (5e5 - 10, 20, 0, 7e6 + 255, 0, -30)


@pytest.mark.parametrize(
    ("name", "within"),
    [
        ("byte", 0.15),
        ("short", 0.001),
        ("float", 1e-5),
        ("double", 1e-5),
        ("compress", 1e-5),
        ("rotate", 1e-5),
    ],
)
def test_grids_saved_by_oasis_montaj(qgis, name, within):
    result = qgis.run("importgeosoft", INPUT=real(f"geosoft/om_{name}.grd"), OUTPUT=qgis.path())[
        "OUTPUT"
    ]
    np.testing.assert_allclose(read(result), read(real("geosoft/om_expected.nc")), atol=within)
    transform, turn = gdal.Open(result).GetGeoTransform(), np.radians(-30 * (name == "rotate"))
    assert gdal.ApplyGeoTransform(transform, 0.5, 48.5) == pytest.approx([1, -24])
    assert gdal.ApplyGeoTransform(transform, 1.5, 48.5) == pytest.approx(
        [1 + np.cos(turn), np.sin(turn) - 24]
    )


@pytest.mark.parametrize(
    ("ending", "attributes", "crs"),
    [
        (".grd.xml", 'wellknown_epsg="28354"', "EPSG:28354"),
        (".XML", 'name="GDA94 / MGA zone 54"', "EPSG:28354"),
        (".GRD.xml", 'type="UNKNOWN" name="*unknown"', ""),
        (".xml", 'name="GDA94 / MGA zone 5"', ""),
        (".xml", "<", ""),
    ],
)
def test_the_crs_comes_from_the_xml(qgis, ending, attributes, crs):
    path = saved(qgis, geosoft())
    path.with_name(path.stem + ending).write_text(
        '<m><geosoft xmlns="http://www.geosoft.com/schema/geo"><lineage><georeference>'
        '<projection wellknown_epsg="4326"/></georeference></lineage>'
        f"<dataset><georeference><projection {attributes}/></georeference></dataset></geosoft></m>"
    )
    assert (
        QgsRasterLayer(qgis.run("importgeosoft", INPUT=path, OUTPUT=qgis.path())["OUTPUT"])
        .crs()
        .authid()
        == crs
    )
    assert ("no CRS" in qgis.warnings) == (not crs)
    chosen = qgis.run("importgeosoft", INPUT=path, CRS="EPSG:32754", OUTPUT=qgis.path())["OUTPUT"]
    assert QgsRasterLayer(chosen).crs().authid() == "EPSG:32754"


@pytest.mark.parametrize("name", ["tiltangle", "euler", "lineaments"])
def test_other_algorithms_point_to_the_importer(qgis, name):
    assert "'Import Geosoft grid'" in qgis.refusal(name, saved(qgis, geosoft()))


def test_bad_grids_are_refused(qgis):
    for data, words in (
        (geosoft()[:-4], "cut short"),
        (geosoft()[:100], "cut short"),
        (geosoft(per_block=2)[:-4], "outside the file"),
        (geosoft()[:4] + struct.pack("<i", 3) + geosoft()[8:], "colour grid"),
        (geosoft(points=2**31 - 1, vectors=2**31 - 1), "claims"),
        (geosoft(per_block=2, points=2**30), "claims"),
        (geosoft(per_block=2, points=3), "wrong size"),
        (b"DSAA\n" + bytes(600), "need no import"),
    ):
        assert words in qgis.refusal("importgeosoft", saved(qgis, data))


def test_a_real_cut_grid_is_refused(qgis):
    assert "cut short" in qgis.refusal("importgeosoft", real("geosoft/incomplete_grid.grd"))


@pytest.mark.slow
def test_fuzzed_files_are_read_or_refused_in_little_memory(tmp_path):
    random, path, refused = np.random.RandomState(0), tmp_path / "fuzzed.grd", 0
    tracemalloc.start()
    for _ in range(1500):
        data = bytearray(
            geosoft(random.choice(list(GAP)), random.choice([1, -1]), random.choice([0, 2, 9]))
        )
        for _ in range(random.randint(1, 4)):
            at = random.choice(
                [random.randint(76), random.randint(512, 600), random.randint(len(data))]
            )
            data[at : at + 4] = [random.bytes(4), b"\xff\xff\xff\x7f", bytes(4), b"\xff" * 4][
                random.randint(4)
            ]
        path.write_bytes(
            data[: random.randint(len(data))] if random.random_sample() < 0.1 else data
        )
        try:
            values, transform = read_geosoft(path)
        except InputError:
            refused += 1
        else:
            assert np.isfinite(transform).all()
            assert not np.isinf(values).any()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 300 < refused < 1400
    assert peak < 5e6

"""One grid, saved in every ordinary way."""

import re
import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange
from scipy.io import netcdf_file

from benchmarks import fields
from support import centred, column, read, real, write

pytestmark = pytest.mark.both_gdal_modes

X, Y = fields.coordinates((50, 56), 50)
# Eighths are exact in every format.
VALUES = (
    np.round(
        8 * (fields.dipole(X, Y, 250, (-53, 7), moment=3e7) + fields.contact(X - 600, Y, 120, 20))
    )
    / 8
)
GAPS = (X + Y < -1900) | (np.hypot(X - 900, Y - 800) < 120)
GAPPY = np.where(GAPS, np.nan, VALUES)
TRANSFORM = centred(X.shape, centre=(500_012.5, 7_570_000.25))


def marked(dummy, kind=np.float32):
    return np.where(GAPS, dummy, VALUES).astype(kind)


def answers(qgis, source, **options):
    gradient = qgis.run("totalhorizontalgradient", INPUT=source, OUTPUT=qgis.path(), **options)[
        "OUTPUT"
    ]
    return [
        gdal.Open(gradient).GetGeoTransform(),
        qgis.raster("derivative", source, **options),
        qgis.raster("reducetopole", source, INCLINATION=-53, DECLINATION=7, **options),
        np.median(column(qgis.vector("euler", source, **options), "depth")),
        np.sort(column(qgis.vector("lineaments", gradient), "strike")),
    ]


def assert_same_answers(qgis, source, crs="EPSG:32754", **options):
    clean = answers(qgis, qgis.grid(GAPPY, TRANSFORM, crs))
    for found, expected in zip(answers(qgis, source, **options), clean):
        np.testing.assert_allclose(
            found, expected, 0, min(0.01, 1e-4 * np.nanmax(np.abs(expected)))
        )


@pytest.mark.parametrize(
    ("driver", "suffix"),
    [
        ("GTiff", ".tif"),
        ("ERS", ".ers"),
        ("GSAG", ".grd"),
        ("GSBG", ".grd"),
        ("GS7BG", ".grd"),
        ("netCDF", ".nc"),
        ("AAIGrid", ".asc"),
        ("GPKG", ".gpkg"),
    ],
)
@pytest.mark.slow
def test_gdal_formats_in_a_persian_folder(qgis, driver, suffix):
    (qgis.folder / "داده های من").mkdir()
    path = qgis.folder / "داده های من" / f"مغناطیس هوایی{suffix}"
    write(path, marked(-99999), TRANSFORM, nodata=-99999, driver=driver)
    assert_same_answers(qgis, path)


@pytest.mark.slow
def test_vrt_bands_masks_and_scaled_integers(qgis):
    plain = qgis.grid(GAPPY, TRANSFORM)
    gdal.Translate(str(vrt := qgis.path(".vrt")), str(plain))
    assert_same_answers(qgis, vrt)
    assert_same_answers(qgis, qgis.grid(np.stack([0 * VALUES, GAPPY]), TRANSFORM), BAND=2)

    scaled = qgis.grid(
        np.where(GAPS, -32768, 8 * (VALUES - 100)).astype(np.int16), TRANSFORM, nodata=-32768
    )
    dataset = gdal.Open(str(scaled), gdal.GA_Update)
    dataset.GetRasterBand(1).SetScale(1 / 8)
    dataset.GetRasterBand(1).SetOffset(100)
    dataset = gdal.Open(str(masked := qgis.grid(marked(0), TRANSFORM)), gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * ~GAPS)
    dataset = None
    gdal.Warp(str(alpha := qgis.path()), str(masked), dstAlpha=True)
    for path in (scaled, masked, alpha):
        assert_same_answers(qgis, path)


def netcdf(path, variables, axes=("y", "x")):
    """As GMT and xarray save it: rows from the south, and no CRS."""
    with netcdf_file(path, "w") as file:
        for name, size, first in zip(axes, X.shape, (TRANSFORM[3] - 50 * X.shape[0], TRANSFORM[0])):
            file.createDimension(name, size)
            file.createVariable(name, "d", (name,))[:] = first + 25 + 50 * np.arange(size)
        for name, values in variables.items():
            file.createVariable(name, "d", axes)[:] = values[::-1]
    return path


@pytest.mark.parametrize("axes", [("y", "x"), ("northing", "easting")])
def test_netcdf_without_cf_attributes(qgis, axes):
    assert_same_answers(qgis, netcdf(qgis.path(".grd"), {"z": GAPPY}, axes), crs=None)


def test_netcdf_subdatasets(qgis):
    path = write(qgis.path(".nc"), np.stack([0 * VALUES, GAPPY]), TRANSFORM, driver="netCDF")
    assert f'NETCDF:"{path}":Band2' in qgis.refusal("derivative", path)
    assert_same_answers(qgis, f'NETCDF:"{path}":Band2')


@pytest.mark.parametrize("dummy", [-1e32, 3.4e38, -3.4e38, 1.70141e38, -99999, -9999, np.inf])
@pytest.mark.slow
def test_an_undeclared_dummy_is_a_gap(qgis, dummy):
    path = qgis.grid(marked(dummy), TRANSFORM)
    assert_same_answers(qgis, path)
    qgis.raster("derivative", path)
    assert f"{GAPS.sum()} cells hold" in qgis.warnings


def test_a_dummy_among_its_like_is_data(qgis):
    values = VALUES - VALUES.min() - 9999
    assert np.isfinite(qgis.raster("derivative", qgis.grid(values))).all()
    assert qgis.warnings == ""


def test_zeros_warn_until_they_are_set_as_nodata(qgis):
    layer = QgsRasterLayer(str(qgis.grid(marked(0), TRANSFORM)))
    qgis.raster("derivative", layer)
    assert "exactly zero" in qgis.warnings
    layer = QgsRasterLayer(str(qgis.grid(marked(0.1), TRANSFORM)))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0.1, 0.1)])
    assert_same_answers(qgis, layer)


def rows(values):
    return "".join(" ".join(f"{value:.10g}" for value in row) + "\n" for row in values)


WEST, SOUTH = TRANSFORM[0] + 25, TRANSFORM[3] - 50 * X.shape[0] + 25
TABLE = np.column_stack([(X - X.min() + WEST)[~GAPS], (Y - Y.min() + SOUTH)[~GAPS], VALUES[~GAPS]])
GXF = (
    "#POINTS\n56\n#ROWS\n50\n#PTSEPARATION\n50.0\n#RWSEPARATION\n50.0\n"
    f"#XORIGIN\n{WEST}\n#YORIGIN\n{SOUTH}\n"
)
TEXTS = {
    ".asc": f"ncols 56\nnrows 50\nxllcenter {WEST}\nyllcenter {SOUTH}\ncellsize 50.0\n"
    f"NODATA_value -9999\n{rows(marked(-9999))}",
    ".grd": f"DSAA\n56 50\n{WEST} {WEST + 2750}\n{SOUTH} {SOUTH + 2450}\n-1.5 1.5\n"
    + rows(marked(1.70141e38)[::-1]),
    ".gxf": f"{GXF}#TRANSFORM\n0.5 10.0\n#DUMMY\n-1e32\n#GRID\n"
    + rows(np.where(GAPS, -1e32, 2 * VALUES - 20)[::-1]),
    ".xyz": rows(TABLE),
}
SAVED_AS = {
    "clean": str.encode,
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "title": lambda text: f"Levé aéromagnétique 1990, bloc 2\n\n{text}\n\n".encode("cp1252"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
}


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.slow
def test_text_grids_as_people_save_them(qgis, suffix, way):
    (path := qgis.path(suffix)).write_bytes(SAVED_AS[way](TEXTS[suffix]))
    if way == "clean":
        assert_same_answers(qgis, path, crs=None)
    result = qgis.run("upwardcontinuation", INPUT=path, HEIGHT=0, OUTPUT=qgis.path())["OUTPUT"]
    np.testing.assert_allclose(read(result), GAPPY, atol=1e-3)
    assert gdal.Open(result).GetGeoTransform() == pytest.approx(TRANSFORM, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,tmi\n" + rows(TABLE).replace(" ", ","),
        rows(TABLE).replace(" ", ", "),
        "East;North;TMI\n" + rows(TABLE).replace(" ", ";").replace(".", ",") + ";;\n",
        re.sub(r"\S+", r'"\g<0>"', rows(TABLE).replace(".", ",")).replace(" ", ","),
        "Northing (m),Easting (m),nT\n" + rows(TABLE[:, [1, 0, 2]]).replace(" ", ","),
        "tmi y x\n" + rows(TABLE[:, ::-1]),
        rows(TABLE).replace(" ", ",").replace("\n", ",checked\n"),
        rows(np.random.RandomState(0).permutation(TABLE)),
        "".join(f"{x:,}\t{y:,}\t{z:,}\n" for x, y, z in TABLE),
    ],
    ids=[
        "commas",
        "spaced commas",
        "semicolons",
        "quoted",
        "north first",
        "value first",
        "remarks",
        "shuffled",
        "thousands",
    ],
)
def test_tables_from_spreadsheets(qgis, text):
    (path := qgis.path(".csv")).write_text(text)
    np.testing.assert_allclose(qgis.raster("upwardcontinuation", path, HEIGHT=0), GAPPY, atol=1e-3)


@pytest.mark.parametrize(
    ("suffix", "text", "words"),
    [
        *((s, TEXTS[s][:-200], "cut short") for s in (".asc", ".grd", ".gxf")),
        (".asc", TEXTS[".asc"].replace("-9999 -9999", "-9999 oops", 1), "'oops'"),
        (
            ".asc",
            "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1,234 5,678\n",
            "thousands",
        ),
        (".gxf", "#SENSE\n7\n" + TEXTS[".gxf"], "#SENSE"),
        (".xyz", rows(np.random.RandomState(0).uniform(0, 1000, (500, 3))), "regular grid"),
        (".xyz", rows(TABLE) + rows(TABLE[:1] + np.array([0, 0, 1])), "two values"),
        (".csv", rows(TABLE).replace(".", ",").replace(" ", ","), "semicolons"),
        (".xyz", "about" + rows(TABLE), "is not x, y and value"),
        (".tif", "not a grid at all", "cannot be opened"),
    ],
    ids=lambda value: value[:12],
)
def test_damaged_or_ambiguous_text_is_refused(qgis, suffix, text, words):
    (path := qgis.path(suffix)).write_text(text)
    assert words in qgis.refusal("derivative", path)


def test_decimal_commas_in_an_er_mapper_header_are_refused(qgis):
    path = write(qgis.path(".ers"), VALUES, TRANSFORM, driver="ERS")
    path.write_text(re.sub(r"(\d)\.(\d)", r"\1,\2", path.read_text()))
    assert "decimal comma" in qgis.refusal("derivative", path)


def test_a_rotated_gxf_turns_about_its_first_point(qgis):
    (path := qgis.path(".gxf")).write_text("#ROTATION\n30\n" + TEXTS[".gxf"])
    transform = gdal.Open(
        qgis.run("derivative", INPUT=path, OUTPUT=qgis.path())["OUTPUT"]
    ).GetGeoTransform()
    assert gdal.ApplyGeoTransform(transform, 0.5, 49.5) == pytest.approx([WEST, SOUTH], abs=1e-6)
    assert gdal.ApplyGeoTransform(transform, 2.5, 49.5) == pytest.approx(
        [WEST + 86.6025, SOUTH + 50], abs=1e-3
    )


def test_a_compressed_gxf(qgis):
    def base90(value):
        return (
            "!!!"
            if np.isnan(value)
            else "".join(chr(37 + int(8 * (value + 500)) // 90**i % 90) for i in (2, 1, 0))
        )

    lines = ["".join(map(base90, row[i : i + 20])) for row in GAPPY[::-1] for i in (0, 20, 40)]
    (path := qgis.path(".gxf")).write_text(
        f"{GXF}#TRANSFORM\n0.125 -500\n#GTYPE\n3\n#GRID\n" + "\n".join(lines) + "\n"
    )
    np.testing.assert_allclose(qgis.raster("upwardcontinuation", path, HEIGHT=0), GAPPY, atol=1e-3)


def test_a_real_gxf_reads_as_gdal_reads_it(qgis):
    path = shutil.copy(real("blanca_rtp.gxf"), qgis.folder)
    result = qgis.run("upwardcontinuation", INPUT=path, HEIGHT=0, OUTPUT=qgis.path())["OUTPUT"]
    np.testing.assert_allclose(read(result), read(path), atol=1e-3)
    assert gdal.Open(result).GetGeoTransform() == gdal.Open(path).GetGeoTransform()
    assert QgsRasterLayer(result).crs().authid() == "EPSG:26713"


@pytest.mark.parametrize(
    "suffix",
    [".ers", ".nc", ".grd", ".asc", ".img", ".gpkg", ".xyz", ".bil", ".sdat", ".rst", ".tiff"],
)
def test_every_offered_output_format_reads_back(qgis, suffix):
    written = qgis.run(
        "upwardcontinuation", INPUT=qgis.grid(GAPPY), HEIGHT=0, OUTPUT=qgis.path(suffix)
    )
    again = qgis.raster("upwardcontinuation", written["OUTPUT"], HEIGHT=0)
    np.testing.assert_allclose(again, GAPPY, atol=1e-3)


def test_a_format_that_loses_the_rotation_is_refused(qgis):
    rotated = qgis.grid(VALUES, (5e5, 40, 30, 7.5e6, 30, -40))
    assert ".tif" in qgis.refusal("derivative", rotated, OUTPUT=qgis.path(".grd"))


@pytest.mark.parametrize("method", ["near", "cubic"])
def test_nearest_neighbour_resampling_warns(qgis, method):
    gdal.Warp(
        str(path := qgis.path()),
        str(qgis.grid(GAPPY)),
        xRes=45,
        yRes=45,
        resampleAlg=method,
        dstNodata=np.nan,
    )
    qgis.raster("derivative", path)
    assert ("nearest-neighbour" in qgis.warnings) == (method == "near")


def test_rounding_steps_are_not_faults(qgis):
    contact = np.round(fields.contact(*fields.coordinates((300, 300), 50), 300, 30) / 2)
    consensus = qgis.run(
        "edgeconsensus", INPUT=qgis.grid(contact.astype(np.int16)), OUTPUT=qgis.path()
    )
    assert qgis.warnings == ""
    assert column(qgis.vector("lineaments", consensus["OUTPUT"]), "strike") == pytest.approx(
        [30], abs=0.5
    )


def test_tables_keep_their_coordinates_or_say_so(qgis):
    grid = qgis.grid(VALUES)
    for name, start in (
        ("euler", "X,Y,Z,depth"),
        ("edgepoints", "X,Y,value"),
        ("worms", "WKT,length"),
    ):
        qgis.run(name, INPUT=grid, OUTPUT=(path := qgis.path(".csv")))
        assert path.read_text("utf-8-sig").startswith(start)
    qgis.run("euler", INPUT=grid, OUTPUT=qgis.path(".xlsx"))
    assert "no coordinates" in qgis.warnings
    assert ".csv" in qgis.refusal("powerspectrum", grid, OUTPUT=qgis.path(".shp"))

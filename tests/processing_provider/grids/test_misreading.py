"""A point mass with a peak of 100, stored in ways that are easy to misread."""

import gzip
import struct
import zipfile

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterDataProvider, QgsRasterLayer
from scipy.io import netcdf_file

from benchmarks import fields
from potential_fields.processing_provider.grids.formats.axes import role_of
from potential_fields.processing_provider.grids.gaps import blank_dummies
from support import read, real, srs, write

pytestmark = pytest.mark.both_gdal_modes

EASTS, NORTHS = 500_000 + 100.0 * np.arange(48), 6_500_000 + 100.0 * np.arange(40)
X, Y = np.meshgrid(EASTS, NORTHS)
PEAK = (501_700, 6_502_600)
# Rows from the south.
MASS = 100 * 400**3 / ((X - PEAK[0]) ** 2 + (Y - PEAK[1]) ** 2 + 400**2) ** 1.5
NORTH_UP = (499_950, 100, 0, 6_503_950, 0, -100)
ZONE = "EPSG:32633"


def continued(qgis, source, **options):
    return qgis.run("upwardcontinuation", INPUT=source, HEIGHT=200, OUTPUT=qgis.path(), **options)[
        "OUTPUT"
    ]


def assert_right(qgis, source, place=PEAK, within=1.0, crs=None, **options):
    dataset = gdal.Open(result := continued(qgis, source, **options))
    values = read(result)
    row, column = np.unravel_index(np.nanargmax(values), values.shape)
    found = gdal.ApplyGeoTransform(dataset.GetGeoTransform(), column + 0.5, row + 0.5)
    if crs:
        found = osr.CoordinateTransformation(srs(dataset.GetProjection()), srs(crs)).TransformPoint(
            *found
        )[:2]
    assert values[row, column] == pytest.approx(100 * (400 / 600) ** 2, abs=0.4)
    assert list(found) == pytest.approx(list(place), abs=within)


def saved(qgis, suffix, text):
    (path := qgis.path(suffix)).write_text(text)
    return path


def lines(values, mark=" "):
    return "".join(mark.join(f"{value:.10g}" for value in row) + "\n" for row in values)


def table(*columns, mark=" "):
    return lines(np.column_stack([column.ravel() for column in columns]), mark)


def gxf(values=MASS, mark=" ", unit=1.0, extra=""):
    head = f"#POINTS\n{values.shape[1]}\n#ROWS\n{len(values)}\n#PTSEPARATION\n{100 / unit}\n"
    head += f"#RWSEPARATION\n{100 / unit}\n#XORIGIN\n{5e5 / unit}\n#YORIGIN\n{6.5e6 / unit}\n"
    return f"{head}{extra}#GRID\n{lines(values, mark)}"


PROJECTION = (
    '#MAP_PROJECTION\n"WGS 84 / UTM zone 33N"\n"WGS 84",6378137,0.0818191908,0\n'
    '"Transverse Mercator",0,15,\\\n0.9996,500000,0\nThe zone of the survey\n'
)
GXFS = {
    "km": gxf(unit=1000, extra="#UNIT_LENGTH\nkm,1000\n"),
    "feet, quoted": gxf(unit=0.3048, extra='#UNIT_LENGTH\n"ft", 0.3048\n'),
    "a unit by its factor": gxf(unit=20.1168, extra="#UNIT\nchain 20.1168\n"),
    "short keys": gxf().replace("ARATION", "").replace("IGIN", "").replace("POINTS", "POIN"),
    "values on the label's line": gxf().replace("S\n", "S ").replace("N\n", "N "),
    "quoted values": gxf().replace("\n48\n", '\n"48"\n').replace("\n100.0\n", '\n"100.0"\n'),
    "comments": "A note of 3 1 2\n" * 3000 + gxf(extra="##ROWS\n7\nflown in 1990\n") + "The end\n",
    "commas": gxf(mark=","),
    "spaced commas": gxf(mark=", "),
    "transform": gxf(2 * MASS - 8, extra='#TRANSFORM\n0.5,4,"nT"\n'),
    "a word for a gap": gxf(extra='#DUMMY\n"gap"\n').replace(f"{MASS[0, 0]:.10g}", "gap"),
    **{
        f"sense {sense}": gxf(values, extra=f"#SENSE\n{sense}\n")
        for sense, values in {
            -1: MASS.T, 2: MASS[::-1].T, -2: MASS[::-1], 3: MASS[::-1, ::-1],
            -3: MASS[::-1, ::-1].T, 4: MASS[:, ::-1].T, -4: MASS[:, ::-1],
        }.items()
    },
}  # fmt: skip


@pytest.mark.parametrize("way", GXFS)
def test_what_gxf_allows(qgis, way):
    assert_right(qgis, saved(qgis, ".gxf", GXFS[way]))


@pytest.mark.parametrize(("name", "unit"), [("m", 1), ("km", 1000), ("ftUS", 1200 / 3937)])
def test_a_projected_gxf_in_any_unit_by_path_and_as_a_layer(qgis, name, unit):
    path = saved(qgis, ".gxf", gxf(unit=unit, extra=f"#UNIT_LENGTH\n{name},{unit}\n{PROJECTION}"))
    for source in (path, QgsRasterLayer(str(path))):
        assert_right(qgis, source, crs=ZONE)


HEIGHTS = 350 + X / 1e4
TABLES = {
    "north first": "northing_m,easting_m,tmi_nt\n" + table(Y, X, MASS, mark=","),
    "short names": "UTM_N;UTM_E;Mag (nT)\n" + table(Y, X, MASS, mark=";"),
    "camel case": "# YCoord XCoord grad_x\n" + table(Y, X, MASS),
    "Spanish": "Norte\tEste\tCampo total\n" + table(Y, X, MASS, mark="\t"),
    "a ruler": "/ NORTH EAST MAG\n/ ===== ==== ===\n" + table(Y, X, MASS),
    "km": "Northing (km),Easting (km),TMI\n" + table(Y / 1e3, X / 1e3, MASS, mark=","),
    "feet": "x_ft y_ft g\n" + table(X / 0.3048, Y / 0.3048, MASS),
    "both pairs": "lat lon y x g\n" + table(Y / 1e5 + X / 1e7, X / 1e5, Y, X, MASS),
    "names first": "line,x,y,g\nL1," + table(X, Y, MASS, mark=",").replace("\n", "\nL1,")[:-3],
    "thousands": "".join(f"{x:,.0f};{y:,.0f};{g}\n" for x, y, g in zip(X.flat, Y.flat, MASS.flat)),
    "lying titles": "lon lat g\n" + table(X, Y, MASS),
}


@pytest.mark.parametrize("way", TABLES)
@pytest.mark.parametrize("suffix", [".csv", ".txt"])
def test_the_axes_of_a_table(qgis, way, suffix):
    assert_right(qgis, saved(qgis, suffix, TABLES[way]))


@pytest.mark.parametrize("name", ["tmi_nT", "Mag (nT)", "dx", "elevation", "z", "Bouguer", "fid"])
def test_a_value_is_no_axis(name):
    assert role_of(name) is None


@pytest.mark.parametrize("suffix", [".dat", ".txt", ".xyz", ".csv", ".asc", ""])
def test_a_table_of_several_values_needs_a_band(qgis, suffix):
    path = saved(qgis, suffix, "x y elevation tmi\n" + table(X, Y, HEIGHTS, MASS))
    for band in ({}, {"BAND": 1}):
        assert "1 ('elevation'), 2 ('tmi')" in qgis.refusal("derivative", path, **band)
    assert_right(qgis, path, BAND=2)
    assert "'tmi' was used" in qgis.warnings
    late = np.where(Y.min() == Y, np.nan, MASS)
    assert "column 4" in qgis.refusal("derivative", saved(qgis, suffix, table(X, Y, HEIGHTS, late)))


def netcdf(qgis, axes, values, mapping=None, kind="d", **attributes):
    """`axes` are name: (coordinates, attributes), in the order of the dimensions."""
    with netcdf_file(path := qgis.path(".nc"), "w") as file:

        def variable(name, kind, dimensions, values, about):
            made = file.createVariable(name, kind, dimensions)
            made[...] = values
            for key, value in about.items():
                setattr(made, key, np.float64(value) if isinstance(value, float) else value)

        for name, (coordinates, about) in axes.items():
            file.createDimension(name, len(coordinates))
            variable(name, kind, (name,), coordinates, about)
        if mapping:
            variable("crs", "i", (), 0, mapping)
            attributes["grid_mapping"] = "crs"
        variable("g", "f", tuple(axes), values, attributes)
    return path


NETCDFS = {
    "x first": ({"x": (EASTS, {}), "y": (NORTHS, {})}, MASS.T),
    "by axis": ({"a": (EASTS, {"axis": "X"}), "b": (NORTHS, {"axis": "Y"})}, MASS.T),
    "by long name": ({"a": (EASTS, {"long_name": "UTM Easting"}), "b": (NORTHS, {})}, MASS.T),
    "backwards": (
        {"Easting": (EASTS[::-1], {}), "Northing": (NORTHS[::-1], {})},
        MASS.T[::-1, ::-1],
    ),
    "unnamed": ({"row": (NORTHS, {}), "column": (EASTS, {})}, MASS),
    "km": (
        {"y": (NORTHS / 1e3, {"units": "km"}), "x": (EASTS / 1e3, {"units": "kilometers"})},
        MASS,
    ),
    "feet": (
        {"y": (NORTHS / 0.3048, {"units": "feet"}), "x": (EASTS / 0.3048, {"units": "ft"})},
        MASS,
    ),
    "time first": (
        {"time": ([0], {}), "northing": (NORTHS, {}), "easting": (EASTS, {})},
        MASS[None],
    ),
    "time last": ({"x": (EASTS, {}), "y": (NORTHS, {}), "time": ([0], {})}, MASS.T[..., None]),
}


@pytest.mark.parametrize("way", NETCDFS)
def test_the_axes_of_a_netcdf(qgis, way):
    assert_right(qgis, netcdf(qgis, *NETCDFS[way]))


@pytest.mark.parametrize("spelling", ["wkt", 500.0, 500_000.0])
def test_a_netcdf_in_km_with_a_grid_mapping(qgis, spelling):
    mapping = {
        "grid_mapping_name": "transverse_mercator",
        "longitude_of_central_meridian": 15.0,
        "latitude_of_projection_origin": 0.0,
        "scale_factor_at_central_meridian": 0.9996,
        "false_easting": 500_000.0 if spelling == "wkt" else spelling,
        "false_northing": 0.0,
        "semi_major_axis": 6378137.0,
        "inverse_flattening": 298.257223563,
        **({"crs_wkt": srs(ZONE).ExportToWkt()} if spelling == "wkt" else {}),
    }
    axes = {
        name: (values / 1e3, {"units": "km", "standard_name": f"projection_{name}_coordinate"})
        for name, values in (("y", NORTHS), ("x", EASTS))
    }
    path = netcdf(qgis, axes, MASS, mapping)
    for source in (path, QgsRasterLayer(str(path))):
        assert_right(qgis, source, crs=ZONE)


def test_netcdf_in_degrees_in_float32_and_uneven(qgis):
    # Cells of 100 m at the equator, across the date line.
    longitude = (179.99 + (EASTS - PEAK[0]) / 111_319 + 180) % 360 - 180
    axes = {
        "u": (longitude, {"units": "degrees_east"}),
        "v": ((NORTHS - PEAK[1]) / 110_574, {"units": "degrees_N"}),
    }
    assert_right(qgis, netcdf(qgis, axes, MASS.T), (179.99, 0), 1e-6)
    axes = {"northing": (PEAK[1] + 1.003 * (NORTHS - PEAK[1]), {}), "easting": (EASTS, {})}
    assert_right(qgis, netcdf(qgis, axes, MASS, kind="f"))
    axes["easting"] = (EASTS + 0.5 * np.arange(48) ** 2, {})
    assert "'easting' of" in (message := qgis.refusal("derivative", netcdf(qgis, axes, MASS)))
    assert "unevenly spaced" in message
    gappy = netcdf(qgis, NETCDFS["unnamed"][0], np.where(X > 504_000, -1, MASS), valid_min=0.0)
    assert np.isnan(read(continued(qgis, gappy))).sum() == 7 * 40


@pytest.mark.parametrize("units", ['name="km" unit_scale="1000"', 'name="ft"', 'unit_scale="1000"'])
def test_the_unit_of_a_geosoft_grid(qgis, units):
    unit = 0.3048 if "ft" in units else 1000
    header = struct.pack(
        "<5i7d", 4, 2, 48, 40, 1, *np.array([100, 100, 5e5, 6.5e6]) / unit, 0, 0, 1
    )
    (path := qgis.path(".grd")).write_bytes(header.ljust(512, b"\0") + MASS.astype("<f4").tobytes())
    path.with_suffix(".grd.xml").write_text(
        '<m xmlns="http://www.geosoft.com/schema/geo"><georeference><projection '
        f'wellknown_epsg="32633"><units {units}/></projection></georeference></m>'
    )
    assert_right(
        qgis, qgis.run("importgeosoft", INPUT=path, OUTPUT=qgis.path())["OUTPUT"], crs=ZONE
    )


def er_mapper(qgis, space, corner, cell=100, more=""):
    path = saved(
        qgis,
        ".ers",
        "DatasetHeader Begin\nDataSetType = ERStorage\nDataType = Raster\nByteOrder = LSBFirst\n"
        f"CoordinateSpace Begin\n{space}\nCoordinateSpace End\nRasterInfo Begin\n"
        f"CellType = IEEE4ByteReal\nCellInfo Begin\nXdimension = {cell}\nYdimension = {cell}\n"
        f"CellInfo End\nNrOfLines = 40\nNrOfCellsPerLine = 48\nRegistrationCoord Begin\n{corner}\n"
        f"RegistrationCoord End\n{more}NrOfBands = 1\nRasterInfo End\nDatasetHeader End\n",
    )
    path.with_suffix("").write_bytes(MASS[::-1].astype("<f4").tobytes())
    return path


def test_er_mapper_origins_units_and_rotation(qgis):
    raw = 'Datum = "RAW"\nProjection = "RAW"'
    assert_right(qgis, er_mapper(qgis, raw, "MetersX = 499950\nMetersY = 6503950"))
    assert_right(
        qgis, er_mapper(qgis, f'{raw}\nUnits = "KM"', "MetersX = 499.95\nMetersY = 6503.95", 0.1)
    )
    turned = 'Datum = "WGS84"\nProjection = "NUTM33"\nRotation = 30:0:0.0'
    # The peak lies 10 columns from the registration cell.
    cell = "RegistrationCellX = 7.5\nRegistrationCellY = 13.5\n"
    path = er_mapper(qgis, turned, "Eastings = 500000\nNorthings = 6500000", more=cell)
    assert_right(qgis, path, (500_866, 6_500_500), crs=ZONE)


def test_zmap_limits_are_nodes_unless_gdal_wrote_them(qgis):
    path = write(qgis.path(".zmap"), MASS[::-1], NORTH_UP, None, -1e30, "ZMap")
    assert_right(qgis, path)
    head = (
        "@g, GRID, 4\n20, 1.0E+30, , 7, 1\n40, 48, 500000, 504700, 6500000, 6503900\n0, 0, 0\n@\n"
    )
    rows = ("".join(f"{value:20.7E}" for value in row) for row in MASS[::-1].T.reshape(-1, 4))
    assert_right(qgis, saved(qgis, ".dat", "! survey\n" + head + "\n".join(rows) + "\n"))


@pytest.mark.parametrize(
    "suffix", [".rst", ".ers", ".bil", ".asc", ".grd", ".nc", ".sdat", ".xyz", ".img", ".gpkg"]
)
@pytest.mark.parametrize(
    ("values", "transform"),
    [
        (MASS, (499_950, 100, 0, 6_499_950, 0, 100)),
        (MASS.T[::-1], (504_750, 0, -100, 6_499_950, 100, 0)),
    ],
    ids=["south-up", "on its side"],
)
@pytest.mark.slow
def test_any_way_up_is_right_in_every_format(qgis, suffix, values, transform):
    grid = qgis.grid(values, transform, ZONE)
    assert_right(
        qgis,
        qgis.run("upwardcontinuation", INPUT=grid, HEIGHT=0, OUTPUT=qgis.path(suffix))["OUTPUT"],
    )


def test_the_route_does_not_matter(qgis):
    text = GXFS["transform"]
    with zipfile.ZipFile(archive := qgis.path(".zip"), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("grids/a.gxf", text)
        file.writestr("grids/a.prj", srs(ZONE).ExportToWkt(["FORMAT=WKT2", "MULTILINE=YES"]))
    inside = f"/vsizip/{archive}/grids/a.gxf"
    for source in (archive, inside, QgsRasterLayer(inside)):
        assert_right(qgis, source, crs=ZONE)
    (packed := qgis.path(".gxf.gz")).write_bytes(gzip.compress(text.encode()))
    assert_right(qgis, packed)
    with zipfile.ZipFile(archive := qgis.path(".zip"), "w", zipfile.ZIP_DEFLATED) as file:
        file.write(netcdf(qgis, *NETCDFS["km"]), "a.nc")
    assert_right(qgis, f"/vsizip/{archive}/a.nc")
    gdal.Translate(str(right := qgis.path(".vrt")), str(saved(qgis, ".gxf", gxf())))
    assert_right(qgis, right)
    gdal.Translate(str(wrong := qgis.path(".vrt")), str(saved(qgis, ".gxf", text)))
    assert "which GDAL misreads" in qgis.refusal("derivative", wrong)


def test_a_layers_open_options_hold(qgis):
    path = qgis.grid(MASS[::-1], (409_950, *NORTH_UP[1:]), ZONE)
    path.with_suffix(".tfw").write_text("100\n0\n0\n-100\n500000\n6503900\n")
    source = f"{path}|option:GEOREF_SOURCES=WORLDFILE,INTERNAL"
    assert_right(qgis, QgsRasterLayer(source))
    assert_right(qgis, source)


def test_the_raster_calculators_virtual_layer(qgis):
    path = qgis.grid(np.where(X > 504_000, -1, MASS / 2)[::-1], NORTH_UP, ZONE, -1)
    inner = QgsRasterDataProvider.VirtualRasterInputLayers()
    inner.name, inner.uri, inner.provider = "a", str(path), "gdal"
    recipe = QgsRasterDataProvider.VirtualRasterParameters()
    recipe.crs, recipe.extent = (
        QgsCoordinateReferenceSystem(ZONE),
        QgsRasterLayer(str(path)).extent(),
    )
    recipe.width, recipe.height, recipe.formula, recipe.rInputLayers = 48, 40, '"a@1" * 2', [inner]
    uri = QgsRasterDataProvider.encodeVirtualRasterProviderUri(recipe)
    layer = QgsRasterLayer(uri, "twice", "virtualraster")
    assert_right(qgis, layer, crs=ZONE)
    assert np.isnan(read(continued(qgis, layer))).sum() == 7 * 40
    assert "overwrite the input" in qgis.refusal("derivative", layer, OUTPUT=path)


def blanked(values):
    values = values.copy()
    blank_dummies(values, [])
    return np.isnan(values)


@pytest.mark.filterwarnings("ignore:.*dummy value")
@pytest.mark.parametrize("dummy", [-999, -99, 777.7, -1234.5, 1e6, -1e10])
@pytest.mark.parametrize("where", ["corner", "two cells", "scattered", "rows", "most"])
def test_a_repeated_value_far_from_the_rest_is_a_dummy(dummy, where):
    chance = np.random.RandomState(0).random_sample(X.shape)
    gaps = {
        "corner": X + Y < 7_001_000,
        "two cells": chance <= np.sort(chance, None)[1],
        "scattered": chance < 0.1,
        "rows": Y > 6_503_500,
        "most": X > 501_000,
    }[where]
    assert (blanked(np.where(gaps, dummy, MASS)) == gaps).all()


@pytest.mark.filterwarnings("ignore:.*dummy value")
def test_dummies_within_a_strong_survey_of_two_kinds_and_under_a_total_field():
    survey = read(real("osborne_tmi.tif"))
    gaps = np.add(*np.indices(survey.shape)) < 200
    assert survey.min() < -999
    for values in (survey, np.round(survey)):
        assert not blanked(values).any()
    assert (blanked(np.where(gaps, -999, survey)) == gaps).all()
    assert (blanked(np.where(gaps, 0, survey + 50_000)) == gaps).all()
    two = np.where(gaps, -9999, np.where(gaps[::-1], 9999, survey))
    assert (blanked(two) == gaps | gaps[::-1]).all()


def test_peaks_plateaus_and_classes_are_data():
    x, y = fields.coordinates((60, 60), 50)
    noise = np.random.RandomState(0).standard_normal(x.shape)
    for values in (
        *(fields.dipole(x, y, depth) for depth in (5, 20, 60)),
        fields.block(x, y, 100, 100, 10, 50),
        np.minimum(MASS, 30),
        np.round(MASS / 10),
        np.where(x > 0, 1.0, 0),
        np.select([x > 500, y > 0], [200.0, 1], 2),
        np.round(noise),
        np.where(np.hypot(x - 25, y - 25) < 10, 5000, noise),
    ):
        assert not blanked(values).any()

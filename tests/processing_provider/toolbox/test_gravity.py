import numpy as np
import pytest
from osgeo import gdal
from qgis.core import NULL, QgsRasterLayer, QgsVectorLayer

from benchmarks import real_gravity, terrains
from benchmarks.real_gravity import rms
from potential_fields import algorithms as pf
from potential_fields.algorithms.gravity.reductions import shell_ring
from potential_fields.processing_provider.surveys.gravity.practice_files import (
    meter_file,
    positions_file,
)
from support import CENTRE, Log, centred, column, layer_of, loaded, provider, read, real, write

GROUND = terrains.rough_ground(1, (301, 301), 30, slope=0.2).astype(np.float32) + 300
ROWS, COLUMNS = np.random.RandomState(0).randint(110, 190, (2, 30))
EAST, NORTH, HEIGHTS = (COLUMNS - 150) * 30.0, (150 - ROWS) * 30.0, GROUND[ROWS, COLUMNS]


@pytest.fixture(scope="module")
def survey():
    return pf.make_gravity_survey(3, size=3000)


def text_file(qgis, text, suffix=".csv"):
    (path := qgis.path(suffix)).write_text(text)
    return path


def stations(fields="gravity:double,height:double", rows=None, crs="EPSG:32754"):
    rows = rows or [(978_700 - 0.2 * h, h) for h in HEIGHTS.tolist()]
    places = (f"POINT({CENTRE[0] + x} {CENTRE[1] + y})" for x, y in zip(EAST, NORTH))
    return layer_of("Point", [(place, *row) for place, row in zip(places, rows)], fields, crs)


def terrain(qgis, dem, layer=None, **options):
    found = qgis.vector("gravityanomaly", layer or stations(), DEM=dem, RADIUS=2500, **options)
    return column(found, "terrain")


def readings(qgis, survey):
    return qgis.vector("importsurvey", text_file(qgis, meter_file(survey), ".dat"))


def test_the_workflow_finds_the_practice_surveys_anomaly(qgis):
    files = {name: qgis.path() for name in ("DEM", "REGIONAL_DEM", "TRUTH")}
    made = qgis.run(
        "syntheticgravity", SEED=2, OUTPUT=qgis.path(".dat"), POSITIONS=qgis.path(".csv"), **files
    )
    model = provider().algorithm("Gravimeter to grid")
    assert model.validate()[0]
    outputs = {o.name(): "TEMPORARY_OUTPUT" for o in model.destinationParameterDefinitions()}
    given = {name: made[name] for name in ("POSITIONS", "DEM", "REGIONAL_DEM", "BASE_GRAVITY")}
    qgis.run(model.id(), load=True, INPUT=made["OUTPUT"], **given, **outputs)
    jump, _, repeated = qgis.log.warnings
    assert jump.startswith("Meter 1 jumped by +0.2")
    assert repeated.endswith(jump)
    assert set(loaded()) == {"Stations", "Bouguer anomaly"}
    assert "Left out" not in qgis.info
    grid = loaded()["Bouguer anomaly"]
    assert "mGal" in grid.renderer().legendSymbologyItems()[-1][0]
    box = grid.extent()
    bounds = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    size = {"width": grid.width(), "height": grid.height()}
    truth = gdal.Warp(
        "",
        made["TRUTH"],
        format="MEM",
        dstSRS=grid.crs().authid(),
        outputBounds=bounds,
        resampleAlg="cubic",
        **size,
    ).ReadAsArray()
    errors = read(grid.source()) - truth
    assert rms(errors[np.isfinite(errors)]) < 0.02 * np.nanstd(truth)


@pytest.mark.slow
def test_the_practice_files_step_by_step(qgis):
    files = {"OUTPUT": qgis.path(".dat"), "POSITIONS": qgis.path(".csv")}
    made = qgis.run("syntheticgravity", DEM=qgis.path(), REGIONAL_DEM=qgis.path(), **files)
    observed = qgis.vector(
        "gravitystations",
        qgis.vector("importsurvey", made["OUTPUT"]),
        POSITIONS=made["POSITIONS"],
        BASE_GRAVITY=made["BASE_GRAVITY"],
        REPORT=(report := qgis.path(".html")),
    )
    assert observed.fields().names() == ["station", "value", "error", "visits", "height", "unit"]
    assert "A jump" in report.read_text()
    dems = {name: made[name] for name in ("DEM", "REGIONAL_DEM")}
    result = qgis.run(
        "gravityanomaly", INPUT=observed, OUTPUT="TEMPORARY_OUTPUT", REPORT=report, **dems
    )
    assert (qgis.warnings, report.read_text().count("<img")) == ("", 8)
    survey = pf.make_gravity_survey()
    found, true = result["OUTPUT"], dict(zip(survey.names, survey.anomaly))
    errors = column(found, "value") - [true[name] for name in column(found, "station")]
    assert rms(errors) < 0.01
    assert result["BEST_DENSITY"] == pytest.approx(2670, abs=200)
    assert "mGal" in found.renderer().ranges()[0].label()


def test_the_practice_survey_is_the_one_that_its_help_describes(qgis):
    files = {"OUTPUT": qgis.path(".dat"), "POSITIONS": qgis.path(".csv")}
    made = qgis.run("syntheticgravity", DEM=qgis.path(), REGIONAL_DEM=qgis.path(), **files)
    assert len(files["POSITIONS"].read_text().splitlines()) == 1 + 677
    assert (read(made["DEM"]).shape, read(made["REGIONAL_DEM"]).shape) == ((600, 600), (360, 360))
    assert f"BASE is {made['BASE_GRAVITY']:.3f} mGal" in qgis.info


def test_positions_as_users_save_them(qgis, survey):
    given = readings(qgis, survey)
    plain = qgis.vector("gravitystations", given, POSITIONS=text_file(qgis, positions_file(survey)))
    moved = qgis.run(
        "native:reprojectlayer", INPUT=plain, TARGET_CRS="EPSG:32754", OUTPUT="TEMPORARY_OUTPUT"
    )["OUTPUT"]
    rows = [(f["station"], *f.geometry().asPoint(), f["height"]) for f in moved.getFeatures()]
    lines = [
        f"{n.lower():0>6};{x:.2f};{y:.2f};{h / 0.3048:.3f}".replace(".", ",") for n, x, y, h in rows
    ]
    text = "\n".join(["Stn No;Easting;Northing;Elev_ft", *lines]).replace("00base", "base")
    table = text_file(qgis, text)
    assert "no CRS" in qgis.refusal("gravitystations", given, POSITIONS=table)
    with_z = layer_of(
        "PointZ", [(f"POINT Z({x} {y} {h})", n) for n, x, y, h in rows], "name:string"
    )
    for positions in (table, with_z):
        found = qgis.vector("gravitystations", given, POSITIONS=positions, CRS="EPSG:32754")
        assert found.crs() == moved.crs()
        assert "position" not in qgis.warnings
        for field in ("height", "value"):
            np.testing.assert_allclose(column(found, field), column(plain, field), atol=0.001)
    qgis.vector("gravitystations", given, POSITIONS=table, CRS="EPSG:32753")
    assert "Check their names, positions and CRS" in qgis.warnings


def test_a_station_that_the_positions_lack_gets_no_anomaly(qgis, survey):
    lines = [line for line in positions_file(survey).split("\n") if not line.startswith("1007")]
    found = qgis.vector(
        "gravitystations", readings(qgis, survey), POSITIONS=text_file(qgis, "\n".join(lines))
    )
    assert "no position or no height for 1007," in qgis.warnings
    found = qgis.vector("gravityanomaly", found)
    assert [(f["station"], f["flag"]) for f in found.getFeatures() if f["value"] == NULL] == [
        ("1007", "incomplete")
    ]


NOTEBOOK = """Line,Station,Date,Time,Reading
0,9999,2024-05-20,08:00,2500.00
1,100,2024-05-20,09:00,2501.01
0,9999,2024-05-20,10:00,2500.02
2,100,2024-05-20,11:00,2503.03
0,9999,2024-05-20,12:00,2500.04
"""


def test_a_field_book_on_a_grid_of_lines(qgis):
    book = text_file(qgis, NOTEBOOK)
    found = qgis.vector("gravitystations", book, BASE_STATION="0/9999", BASE_GRAVITY=100)
    assert column(found, "station").tolist() == ["0/9999", "1/100", "2/100"]
    np.testing.assert_allclose(column(found, "value"), [100, 101, 103], atol=1e-4)
    assert "tide, of up to 0.3 mGal, cannot be worked out" in qgis.warnings
    known = text_file(qgis, "line,station,gravity\n2,100,979000123\n5,5,979000000")
    found = qgis.vector("gravitystations", book, KNOWN=known, TIDE=1)
    np.testing.assert_allclose(column(found, "value") - 979_000.123, [-3, -2, 0], atol=1e-4)
    assert qgis.vector("gravitystations", book, NAMING=1).featureCount() == 2


def test_names_stay_text_in_the_report(qgis):
    book = text_file(qgis, NOTEBOOK.replace("9999", "<b>x"))
    qgis.vector("gravitystations", book, REPORT=(report := qgis.path(".html")))
    assert "&lt;b&gt;x" in report.read_text()
    assert "<b>x" not in report.read_text()


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (NOTEBOOK, {"BASE_STATION": "X"}, "no reading was taken there"),
        (NOTEBOOK + "3,7,2024-05-22,08:00,2400\n", {}, "tied to no base: 3/7"),
        (NOTEBOOK.replace("Station", "Where"), {}, "no field for the station's name"),
        (NOTEBOOK.replace("Reading", "Dial"), {}, "no field for the gravity"),
        (NOTEBOOK.replace("Time", "When"), {}, "no times of day"),
        (NOTEBOOK.replace("Date", "When"), {}, "no dates"),
        (NOTEBOOK.split("\n")[0] + "\n", {}, "is empty"),
        (NOTEBOOK, {"POSITIONS": "station,lon,lat,z\nA,1,2,3"}, "names none of the stations"),
        (NOTEBOOK, {"POSITIONS": "line,station,z\n1,100,3"}, "no coordinates"),
        (NOTEBOOK, {"POSITIONS": "line,station,lon,lat\n1,100,3,4"}, "no field for the height"),
        (NOTEBOOK, {"POSITIONS": "line,station,lon,lat,z\n1,100,3,140,1"}, "not swapped"),
        (NOTEBOOK, {"KNOWN": "line,station,g\n1,100,3\n1,100,4"}, "two values for station 1/100"),
    ],
)
def test_bad_readings_are_refused(qgis, text, options, words):
    options = {k: text_file(qgis, v) if "\n" in v else v for k, v in options.items()}
    assert words in qgis.refusal("gravitystations", text_file(qgis, text), **options)


@pytest.mark.both_gdal_modes
@pytest.mark.parametrize("crs", ["EPSG:32754", "EPSG:4326", "EPSG:3857", "EPSG:3577"])
@pytest.mark.slow
def test_a_dem_in_any_crs_gives_the_correction_on_arrays(qgis, crs):
    cell = 30 / 0.9996
    points = np.column_stack([COLUMNS, -ROWS]) * cell
    true = pf.terrain_correction(points, HEIGHTS, pf.Grid(GROUND, cell, cell), radius=2500).terrain
    dem = qgis.grid(GROUND, centred(GROUND.shape, 30))
    if crs != "EPSG:32754":
        options = {"width": 1200, "height": 900, "dstNodata": -9999, "errorThreshold": 0}
        gdal.Warp(
            str(warped := qgis.path()), str(dem), dstSRS=crs, resampleAlg="bilinear", **options
        )
        dem = warped
    assert rms(terrain(qgis, dem) / true - 1) < (0.005 if crs == "EPSG:32754" else 0.02)
    assert qgis.warnings == ""


@pytest.mark.parametrize(("longitude", "latitude"), [(179.9, 72), (-70, -5)])
def test_rings_stay_round_far_out_on_a_dem_in_degrees(qgis, longitude, latitude):
    """A plateau of 100 km round the station, on longitudes that run past 180°."""
    west, north, step = longitude % 360 - 7, latitude + 2, 0.01
    east, up = np.meshgrid(west + step * np.arange(0.5, 1400), north - step * np.arange(0.5, 400))
    a, b, turn = np.radians(latitude), np.radians(up), np.radians(east - longitude)
    arc = np.arccos(np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(turn))
    ground = np.where(arc < 1e5 / 6.371e6, 3000, 100).astype(np.int16)
    dem = write(qgis.path(), ground, (west, step, 0, north, 0, -step), "EPSG:4326")
    rows = [(f"POINT({longitude} {latitude})", 981_000, 3000)]
    layer = layer_of("Point", rows, "gravity:double,height:double", "EPSG:4326")
    found = column(qgis.vector("gravityanomaly", layer, DEM=dem), "terrain")
    true = 2670 * shell_ring(*np.array([3000, 100, 3000, 1e5, 166_735]))
    assert (found[0], qgis.warnings) == (pytest.approx(true, rel=0.02), "")


def test_a_compensated_world_pulls_nothing(qgis):
    """Shells of rock and of root that weigh the same cancel, so the anomaly is the free-air one."""
    dem = qgis.grid(np.full((400, 400), 1000, np.int16), centred((400, 400), 1000))
    world = write(
        qgis.path(), np.full((180, 360), 1000, np.int16), (0, 1, 0, 90, 0, -1), "EPSG:4326"
    )
    layer = stations(rows=[(978_500, 1000)] * 3)
    found = qgis.vector("gravityanomaly", layer, DEM=dem, ISOSTASY=True, WORLD_DEM=world)
    np.testing.assert_allclose(column(found, "isostatic"), column(found, "free_air"), atol=0.05)
    np.testing.assert_array_equal(column(found, "value"), column(found, "isostatic"))
    assert "whole Earth" in qgis.refusal(
        "gravityanomaly", layer, DEM=dem, ISOSTASY=True, WORLD_DEM=dem
    )


def test_dems_as_users_have_them(qgis):
    place = centred(GROUND.shape, 30)
    true = terrain(qgis, qgis.grid(GROUND, place))
    dataset = gdal.Open(str(feet := qgis.grid(GROUND / 0.3048, place)), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("ft")
    dataset = None
    voids = GROUND.copy()
    voids[75:78, 100:103], voids[220:223, 190:193] = -32768, -9999
    upside_down = qgis.grid(GROUND[::-1], (place[0], 30, 0, place[3] - 30 * 301, 0, 30))
    for dem in (feet, qgis.grid(voids, place), upside_down, QgsRasterLayer(str(feet), "layer")):
        np.testing.assert_allclose(terrain(qgis, dem), true, rtol=0.005)
    np.testing.assert_allclose(terrain(qgis, qgis.grid(GROUND, place, None)), true, rtol=1e-6)
    assert "has no CRS" in qgis.warnings
    terrain(qgis, qgis.grid(np.where(np.arange(301) < 80, 0, GROUND), place))
    assert "add 0 as NoData" in qgis.warnings


def test_a_foreign_layer_keeps_its_fields_and_a_second_run_replaces_ours(qgis):
    rows = [(7.0, 9_787_000 - 2 * h, 9_787_100.0, h / 0.3048, 5.0) for h in HEIGHTS.tolist()]
    rows[0] = (7.0, 0.0, *rows[0][2:])
    rows[1] = (*rows[1][:3], rows[1][3] + 200, 5.0)
    fields = "value:double,ObsGrav:double,normal_grav:double,elev_ft:double,bouguer:double"
    dem = qgis.grid(GROUND, centred(GROUND.shape, 30))
    first = qgis.run(
        "gravityanomaly",
        INPUT=stations(fields, rows),
        DEM=dem,
        RADIUS=2000,
        OUTPUT=qgis.path(".gpkg"),
    )["OUTPUT"]
    layer = QgsVectorLayer(first)
    assert column(layer, "flag").tolist()[:3] == ["incomplete", "above the DEM", NULL]
    assert set(column(layer, "value_old")) == {7}
    second = qgis.vector("gravityanomaly", first, DENSITY=2000)
    assert second.fields().names()[-11:] == [
        *("value", "height", "observed", "free_air", "bouguer", "terrain", "complete_bouguer"),
        *("isostatic", "above_dem", "flag", "unit"),
    ]
    assert second.fields().names() == layer.fields().names()[1:]
    assert all(cell == NULL for cell in column(second, "terrain"))
    before, after = (column(each, "bouguer")[2:].astype(float) for each in (layer, second))
    np.testing.assert_allclose(after - before, 4.1936e-5 * 670 * HEIGHTS[2:], rtol=0.015)
    assert "anomaly already" in qgis.refusal("gravityanomaly", first, VALUE_FIELD="value")


def test_bad_stations_are_refused(qgis, survey):
    elsewhere = qgis.grid(GROUND, centred(GROUND.shape, 30, (300_000, 7_000_000)))
    two = stations("g:double,elevation:double,altitude:double", [(978_000, 1, 2)] * 3)
    for layer, options, words in [
        (readings(qgis, survey), {}, "Run 'Gravity stations'"),
        (stations(crs=""), {}, "no CRS"),
        (stations(crs="EPSG:4326"), {}, "a wrong one"),
        (stations("gravity:double,depth:double"), {}, "no field for the height"),
        (two, {}, "several fields that may hold the height"),
        (stations(), {"ISOSTASY": True}, "Give a DEM"),
        (stations(), {"DEM": elsewhere}, "No station lies on the DEM"),
        (stations(), {"DENSITY": 2.67}, "500"),
    ]:
        assert words in qgis.refusal("gravityanomaly", layer, **options)


def test_observed_gravity_is_warned_of_and_an_anomaly_is_gridded_in_mgal(qgis, survey):
    positions = text_file(qgis, positions_file(survey))
    observed = qgis.vector("gravitystations", readings(qgis, survey), POSITIONS=positions)
    grid = qgis.run("gridpoints", INPUT=observed, OUTPUT=qgis.path())["OUTPUT"]
    assert "holds observed gravity" in qgis.warnings
    for source in (grid, qgis.grid(978_000 + GROUND[:50, :50] / 10)):
        qgis.raster("tiltangle", source)
        assert "holds observed gravity" in qgis.warnings
    anomalies = qgis.vector("gravityanomaly", observed)
    for field in (None, "free_air"):
        grid = qgis.run("gridpoints", INPUT=anomalies, VALUE_FIELD=field, OUTPUT=qgis.path())
        dataset = gdal.Open(grid["OUTPUT"])
        assert (dataset.GetRasterBand(1).GetUnitType(), qgis.warnings) == ("mGal", "")
        assert "turns" not in qgis.info


def test_stations_on_traverses_are_all_gridded_without_gaps(qgis):
    rows = [
        (x, y if x % 1000 else 3000 - y) for x in range(0, 3001, 500) for y in range(0, 3001, 50)
    ]
    rows += [(x, 1525) for x in range(25, 3000, 50)]
    text = "\n".join(f"{CENTRE[0] + x},{CENTRE[1] + y},300,{978_700 + x / 1000}" for x, y in rows)
    table = text_file(qgis, f"easting,northing,elevation,gravity\n{text}")
    anomalies = qgis.vector("gravityanomaly", qgis.vector("importsurvey", table, CRS="EPSG:32754"))
    grid = qgis.raster("gridpoints", anomalies)
    assert "Left out" not in qgis.info
    assert np.isfinite(grid[3:-3, 3:-3]).all()


def test_a_station_without_a_point_does_not_come_back_at_null_island(qgis):
    rows = [("POINT(0 0)", 978_700, 300), ("POINT(141 -22)", 978_700, 300)]
    layer = layer_of("Point", rows, "gravity:double,height:double", "EPSG:4326")
    assert column(qgis.vector("gravityanomaly", layer), "flag").tolist() == ["incomplete", NULL]


def test_a_cancel_in_the_terrain_correction_leaves_no_file(qgis):
    log, output = Log(), qgis.path(".gpkg")
    log.progressChanged.connect(lambda percent: percent > 40 and log.cancel())
    dem = qgis.grid(GROUND, centred(GROUND.shape, 30))
    qgis.run("gravityanomaly", log, INPUT=stations(), DEM=dem, OUTPUT=output)
    assert ("Cancelled" in qgis.info, output.exists()) == (True, False)


@pytest.fixture
def folder(qgis):
    real("gravity")
    return qgis.folder


def test_real_tides_and_asegs_example(folder):
    tides = real_gravity.tides(folder)
    assert len(tides) == 7
    assert max(map(rms, tides.values())) < 0.002
    assert max(map(rms, real_gravity.aseg(folder).values())) < 0.005


def test_the_burris_network_meets_its_absolute_stations(folder):
    errors = real_gravity.burris(folder)
    assert (errors.size, rms(errors) < 0.01) == (4, True)


@pytest.mark.slow
def test_patua(folder):
    assert rms(real_gravity.patua(folder)["complete"]) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("above_the_sea", [True, False])
def test_clear_lake_with_either_kind_of_height(folder, above_the_sea):
    errors = real_gravity.clear_lake(folder, above_the_sea)["terrain"]
    assert (errors.size > 2800, rms(errors) < 0.3) == (True, True)

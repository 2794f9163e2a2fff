import csv
import json

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

from benchmarks.survey_cases import rms, roughness
from support import CENTRE, Log, column, flight_file, layer_of, loaded, read, real, vertices

RECORDS = "spike", "aircraft", "diurnal", "igrf", "heading", "level"


def numbers(layer, name):
    return np.array(
        [
            v if isinstance(v, (int, float)) else np.nan
            for v in (f[name] for f in layer.getFeatures())
        ]
    )


def through(qgis, name, source, ending=".gpkg", **parameters):
    path = qgis.run(name, INPUT=source, OUTPUT=qgis.path(ending), **parameters)["OUTPUT"]
    return QgsVectorLayer(path, "readings")


def chain(qgis, ending):
    source, base = flight_file(qgis)
    layer = through(qgis, "importsurvey", source, ending)
    for name in (
        "despike",
        "compensation",
        "diurnalcorrection",
        "lagcorrection",
        "igrfpoints",
        "headingcorrection",
        "tielinelevelling",
    ):
        layer = through(qgis, name, layer, ending, BASE=base)
    return layer


@pytest.mark.both_gdal_modes
@pytest.mark.slow
def test_in_bulk_and_feature_by_feature_agree_and_keep_their_books(qgis):
    bulk, single = chain(qgis, ".gpkg"), chain(qgis, ".shp")
    assert bulk.fields().names() == ["fid", *single.fields().names()]
    assert (bulk.crs(), bulk.featureCount()) == (single.crs(), single.featureCount())
    assert bulk.extent().contains(single.extent().buffered(-1e-9))
    np.testing.assert_allclose(vertices(bulk)[:, :2], vertices(single)[:, :2], atol=1e-7)
    np.testing.assert_allclose(column(bulk, "value"), column(single, "value"), atol=0.01)
    np.testing.assert_array_equal(column(bulk, "time"), column(single, "time"))
    total = sum(column(bulk, name) for name in ("value", *RECORDS))
    np.testing.assert_allclose(total, column(bulk, "raw"), atol=1e-6)


def test_a_correction_applied_twice_warns_and_adds_up(qgis):
    source, base = flight_file(qgis)
    once = qgis.vector("diurnalcorrection", qgis.vector("importsurvey", source), BASE=base)
    assert qgis.warnings == ""
    twice = qgis.vector("diurnalcorrection", once, BASE=base)
    assert "applied twice" in qgis.warnings
    np.testing.assert_allclose(column(twice, "diurnal"), 2 * column(once, "diurnal"))


@pytest.mark.parametrize("stored", [False, True])
def test_any_point_layer_will_do(qgis, stored):
    odd = 'a "b"; DROP TABLE x'
    rows = [
        (
            f"POINT({CENTRE[0] + 5 * n} {CENTRE[1]})",
            5e4 + np.sin(n / 9).item() + 99 * (n == 30),
            7,
            f"2020-05-06 10:00:{n:02}",
            "=1+1",
            3.0,
        )
        for n in range(60)
    ]
    layer = layer_of(
        "Point",
        [*rows, ("", 1.0, 7, None, "", 3.0)],
        "tmi:double,traverse:integer,stamp:string,note:string,spike:double",
    )
    layer.dataProvider().renameAttributes({3: odd})
    layer.updateFields()
    if stored:
        layer = through(qgis, "native:savefeatures", layer)
    found = through(qgis, "despike", layer, TIME_FIELD="stamp")
    assert "twice" not in qgis.warnings
    assert np.flatnonzero(column(found, "spike")).tolist() == [30]
    feature = next(found.getFeatures())
    assert [feature[n] for n in ("line", "time", "raw", "spike_old", odd)] == [
        "7",
        "2020-05-06T10:00:00.000Z",
        5e4,
        3,
        "=1+1",
    ]
    assert found.featureCount() == 61


def test_a_selection_and_a_filter_are_honoured(qgis):
    layer = through(qgis, "importsurvey", flight_file(qgis)[0])
    QgsProject.instance().addMapLayer(layer)
    layer.selectByIds(list(range(1, 101)))
    assert (
        through(
            qgis, "despike", QgsProcessingFeatureSourceDefinition(layer.id(), True)
        ).featureCount()
        == 100
    )
    layer.setSubsetString("tie = 1")
    assert set(column(through(qgis, "despike", layer), "tie")) == {1}


def test_no_file_that_is_read_is_overwritten(qgis):
    source, base = flight_file(qgis)
    assert "overwrite" in qgis.refusal("importsurvey", source, OUTPUT=source)
    layer = qgis.vector("importsurvey", source)
    assert "overwrite" in qgis.refusal("diurnalcorrection", layer, BASE=base, OUTPUT=base)


def test_a_cancel_leaves_nothing(qgis):
    source, log = flight_file(qgis)[0], Log()
    log.progressChanged.connect(lambda percent: percent > 50 and log.cancel())
    qgis.run("importsurvey", log, INPUT=source, OUTPUT=(path := qgis.path(".gpkg")))
    assert "Cancelled" in qgis.info
    assert not path.exists()


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("diurnalcorrection", "BASE is missing"),
        ("lagcorrection", "two or more lines"),
        ("headingcorrection", "two or more lines"),
        ("tielinelevelling", "two or more lines"),
        ("compensation", "X_FIELD"),
        ("igrfpoints", "no magnetic field"),
    ],
)
@pytest.mark.slow
def test_a_step_that_the_data_do_not_allow_says_why(qgis, name, said):
    stations = qgis.vector("importsurvey", real("surveys/bushveld_gravity.csv"))
    assert said in qgis.refusal(name, stations)
    passed = through(qgis, name, stations, WHEN=1)
    assert said in qgis.warnings
    np.testing.assert_array_equal(column(passed, "value"), column(stations, "value"))


def test_the_quality_report(qgis):
    source, base = flight_file(qgis)
    source.write_text(source.read_text().replace(",1010,", ",<b>$\\x$,"))
    layer = qgis.vector("importsurvey", source)
    flagged = qgis.vector("surveyquality", layer, BASE=base, REPORT=(report := qgis.path(".html")))
    assert sum("no value" in reason for reason in column(flagged, "reason")) == 5
    html = report.read_text("utf-8")
    assert html.count("data:image/png") == 6
    assert "FAILED" in html
    assert "<b>" not in html


@pytest.mark.parametrize(
    ("crs", "cell"), [(None, 50), ("EPSG:2277", None), ("EPSG:4326", None), ("EPSG:3857", None)]
)
def test_points_are_gridded_in_any_crs(qgis, crs, cell):
    east, north = np.random.RandomState(0).uniform(0, 0.05, (2, 500))
    rows = [(f"POINT({x - 98} {y + 30})", float(1e3 * (x + 2 * y))) for x, y in zip(east, north)]
    layer = layer_of("Point", [*rows, rows[0], (rows[1][0], None)], "gz:double", "EPSG:4326")
    path = qgis.run("gridpoints", INPUT=layer, CELL_SIZE=50, CRS=crs, OUTPUT=qgis.path())["OUTPUT"]
    probe = gdal.Warp(
        "",
        path,
        format="MEM",
        dstSRS="EPSG:4326",
        outputBounds=(-97.9801, 30.0299, -97.9799, 30.0301),
        width=1,
        height=1,
        resampleAlg="bilinear",
    )
    assert probe.ReadAsArray()[0, 0] == pytest.approx(80, abs=0.02)
    assert cell is None or gdal.Open(path).GetGeoTransform()[1] == cell
    qgis.raster("upwardcontinuation", path, HEIGHT=1)
    width, height = (float(word) for word in qgis.info.split("cells of ")[1].split()[:3:2])
    assert [width, height] == pytest.approx([50, 50], rel=0.002)


def test_extent_ties_and_absurd_cells(qgis):
    layer = qgis.vector("importsurvey", flight_file(qgis)[0])
    box = {"EXTENT": "499500,500500,7567000,7567600 [EPSG:32754]", "CELL_SIZE": 50}
    without, tied = (qgis.raster("gridpoints", layer, USE_TIES=use, **box) for use in (False, True))
    assert without.shape == (12, 20)
    assert np.isfinite(without).all()
    assert rms(without - tied) > 0
    assert "larger CELL_SIZE" in qgis.refusal(
        "gridpoints", layer, CELL_SIZE=0.001, OUTPUT=qgis.path()
    )


def test_the_workflow_takes_the_practice_survey_to_its_true_field(qgis):
    files = {"OUTPUT": qgis.path(".csv"), "BASE": qgis.path(".csv"), "TRUTH": qgis.path()}
    qgis.run("syntheticsurvey", SEED=7, **files)
    wanted = {"microlevel:Grid": (path := qgis.path())}
    qgis.run("Survey to grid", load=True, INPUT=files["OUTPUT"], BASE=files["BASE"], **wanted)
    assert len(loaded()) == 1
    found, truth = gdal.Open(str(path)), gdal.Open(str(files["TRUTH"]))
    west, cell, _, north, _, _ = found.GetGeoTransform()
    box = west, north - cell * found.RasterYSize, west + cell * found.RasterXSize, north
    truth = gdal.Warp(
        "",
        truth,
        format="MEM",
        dstSRS=found.GetProjection(),
        outputBounds=box,
        xRes=cell,
        yRes=cell,
        resampleAlg="cubic",
    ).ReadAsArray()
    assert np.nanstd(read(path) - truth) < 0.05 * truth.std()
    assert found.GetRasterBand(1).GetUnitType() == "nT"
    qgis.raster("reducetopole", path)
    assert "readings, 2024-06-30" in qgis.info


@pytest.mark.slow
def test_the_workflow_gives_the_readings_that_its_steps_give_one_by_one(qgis):
    source, base = flight_file(qgis)
    wanted = {"save:Corrected readings": qgis.path(".gpkg"), "microlevel:Grid": qgis.path()}
    wanted["quality:Quality report"] = report = qgis.path(".html")
    results = qgis.run(
        "Survey to grid", INPUT=source, BASE=base, **{k: str(v) for k, v in wanted.items()}
    )
    assert "Fourth difference" in report.read_text("utf-8")
    layer = qgis.vector("despike", qgis.vector("importsurvey", source))
    layer = qgis.vector("diurnalcorrection", layer, BASE=base)
    for step in ("lagcorrection", "igrfpoints", "headingcorrection", "tielinelevelling"):
        layer = qgis.vector(step, layer)
    together = QgsVectorLayer(results["save:Corrected readings"])
    assert set(together.fields().names()) - {"fid"} == set(layer.fields().names()) - {"fid"}
    np.testing.assert_allclose(vertices(together), vertices(layer), rtol=0, atol=1e-9)
    np.testing.assert_allclose(column(together, "value"), column(layer, "value"), atol=1e-6)
    for name in ("time", "line", "raw"):
        assert column(together, name).tolist() == column(layer, name).tolist()


def test_the_workflow_says_what_it_did_and_left_out(qgis):
    def history(**settings):
        qgis.run(
            "Survey to grid", INPUT=source, **{"microlevel:Grid": (path := qgis.path())}, **settings
        )
        steps = json.loads(gdal.Open(str(path)).GetMetadataItem("POTENTIAL_FIELDS_HISTORY"))
        return [step["algorithm"].split(":")[1] for step in steps]

    source, base = flight_file(qgis)
    off = dict.fromkeys(("DESPIKE", "LAG", "HEADING", "LEVEL", "MICROLEVEL"), False)
    assert history(**off) == ["igrfpoints", "gridpoints"]
    assert "'Diurnal correction' was left out" in qgis.warnings
    assert history(BASE=base)[:3] == ["despike", "diurnalcorrection", "lagcorrection"]
    assert "left out" not in qgis.warnings


def test_a_correction_that_changed_nothing_is_not_in_the_history(qgis):
    x, y = np.meshgrid(np.arange(0, 2000, 20), np.arange(0, 2000, 100))
    rows = np.column_stack([x.ravel(), y.ravel(), np.sin(x / 300 + y / 400).ravel()])
    np.savetxt(source := qgis.path(".csv"), rows, "%.6f", ",", header="x,y,mag", comments="")
    layer = through(qgis, "despike", through(qgis, "importsurvey", source))
    path = qgis.run("gridpoints", INPUT=layer, OUTPUT=qgis.path())["OUTPUT"]
    assert "despike" not in gdal.Open(path).GetMetadataItem("POTENTIAL_FIELDS_HISTORY")


@pytest.mark.slow
def test_a_rejected_reading_is_corrected_but_shapes_nothing(qgis):
    source, base = flight_file(qgis)
    rows = source.read_text().splitlines()
    titles, bad = rows[0].split(","), range(900, 960)
    found, mag = [], next(n for n, title in enumerate(titles) if title.startswith("mag"))
    for error in (0, 700):
        cells = [[*row.split(","), str(int(n in bad))] for n, row in enumerate(rows[1:])]
        for n in bad:
            cells[n][mag] = str(float(cells[n][mag]) + error)
        source.write_text("\n".join(map(",".join, [[*titles, "rejected"], *cells])))
        layer = qgis.vector("diurnalcorrection", qgis.vector("importsurvey", source), BASE=base)
        for step in (
            "despike",
            "compensation",
            "lagcorrection",
            "igrfpoints",
            "headingcorrection",
            "tielinelevelling",
        ):
            layer = qgis.vector(step, layer)
        found.append((column(layer, "value").astype(float), qgis.raster("gridpoints", layer)))
    (clean, clean_grid), (spoilt, spoilt_grid) = found
    np.testing.assert_allclose(spoilt - clean, 700 * np.isin(np.arange(clean.size), bad), atol=1e-6)
    np.testing.assert_array_equal(spoilt_grid, clean_grid)


def test_the_workflow_needs_no_base_and_no_correction(qgis):
    source, off = flight_file(qgis)[0], ("DESPIKE", "LAG", "IGRF", "HEADING", "LEVEL", "MICROLEVEL")
    qgis.run(
        "Survey to grid",
        INPUT=source,
        **dict.fromkeys(off, False),
        **{"microlevel:Grid": (path := qgis.path())},
    )
    direct = qgis.raster("gridpoints", qgis.vector("importsurvey", source), METHOD=1)
    np.testing.assert_array_equal(read(path), direct)
    steps = json.loads(gdal.Open(str(path)).GetMetadataItem("POTENTIAL_FIELDS_HISTORY"))
    assert steps[0]["parameters"]["LINE_AZIMUTH"] == pytest.approx(90, abs=1)


def test_wisconsin_s_published_channels(qgis):
    source, base = real("surveys/wisconsin.csv"), qgis.path(".csv")
    with source.open() as file:
        base.write_text(
            "Date,Time,Diurnal\n"
            + "".join("{Date},{Time},{Diurnal}\n".format(**row) for row in csv.DictReader(file))
        )
    layer = through(qgis, "importsurvey", source, VALUE_COLUMN="Mag_Filt", CRS="EPSG:3071")
    layer = through(qgis, "diurnalcorrection", layer, BASE=base, DATUM=0)
    np.testing.assert_allclose(column(layer, "value"), column(layer, "TMI"), atol=0.05)
    layer = through(qgis, "igrfpoints", layer)
    newer = column(layer, "igrf") - column(layer, "igrf_file")
    assert (newer.mean(), newer.std()) == pytest.approx((60.2, 2.35), abs=0.05)


def test_muppettown_s_igrf(qgis):
    source = real("surveys/gdf2/Example_AeroMag_MuppetTown_2009.dat")
    layer = qgis.vector("igrfpoints", qgis.vector("importsurvey", source, VALUE_COLUMN="MAGCOMP"))
    np.testing.assert_allclose(column(layer, "igrf") - column(layer, "IGRF_file"), 20.07, atol=0.25)
    assert not column(qgis.vector("despike", layer), "spike").any()


def test_hillvalley_loses_what_its_publisher_edited_out(qgis):
    source = real("surveys/gdf2/Example_GroundMag_HillValley_1985.dat")
    layer = qgis.vector("despike", qgis.vector("importsurvey", source, VALUE_COLUMN="Mag_raw"))
    raw, value, edited = (numbers(layer, name) for name in ("raw", "value", "Mag_corr_edit"))
    assert np.count_nonzero(np.abs(raw - 57_400) > 1000) > 120
    assert np.count_nonzero(np.abs(value - 57_400) > 1000) == 0
    assert np.count_nonzero((value != raw) & np.isfinite(edited)) < 0.005 * raw.size


def test_cerritos_is_corrected_from_its_spiky_base(qgis):
    layer = qgis.vector("importsurvey", real("surveys/cerritos/rover.csv"))
    layer = qgis.vector("diurnalcorrection", layer, BASE=real("surveys/cerritos/base.csv"))
    assert qgis.warnings == ""
    steps = np.sort(np.abs(np.diff(column(layer, "diurnal"))))
    assert steps[-2] < 5 < steps[-1]


@pytest.mark.slow
def test_the_g_858_block_loses_its_stripes_and_zigzags(qgis):
    layer = through(qgis, "importsurvey", real("surveys/geometrics/Block1.stn"))
    grids = [qgis.raster("gridpoints", layer, EXTENT="0,70,0,30")]
    for name in ("headingcorrection", "lagcorrection"):
        layer = through(qgis, name, layer)
        grids.append(qgis.raster("gridpoints", layer, EXTENT="0,70,0,30"))
    stripes = [np.nanmedian(np.abs(np.diff(grid, 2, axis=1))) for grid in grids]
    assert stripes[1] < 0.1 * stripes[0]
    assert roughness(grids[2]) < 0.75 * roughness(grids[1])
    assert column(layer, "lag")[0] == pytest.approx(0.36, abs=0.05)


def test_a_typed_date_reaches_the_pole_reduction_of_readings_without_times(qgis):
    x, y = np.meshgrid(np.arange(0, 2000, 20), np.arange(0, 2000, 100))
    rows = np.column_stack([x.ravel() + 5e5, y.ravel() + 7.57e6, np.sin(x / 300 + y / 400).ravel()])
    np.savetxt(source := qgis.path(".csv"), rows, "%.3f", ",", header="x,y,mag", comments="")
    wanted = {"microlevel:Grid": (path := qgis.path())}
    qgis.run("Survey to grid", INPUT=source, CRS="EPSG:32754", DATE="1990-07-01", **wanted)
    qgis.raster("reducetopole", path)
    assert "inclination -53." in qgis.info

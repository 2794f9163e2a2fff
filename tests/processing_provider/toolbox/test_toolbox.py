import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.PyQt.QtCore import QUrl

from benchmarks import fields
from potential_fields import algorithms as pf
from potential_fields.algorithms.edges.catalogue import EDGE_FILTERS
from potential_fields.processing_provider import compat
from potential_fields.processing_provider.grids.writer import raster_driver
from scripts.headless import ROOT
from support import column, provider, read

X, Y = fields.coordinates((110, 120), 50)
BLOCK = fields.block(X, Y, 1400, 1100, 150, 1500)


def test_the_plugin_unloads_and_loads_again(plugin):
    from processing.gui.ProviderActions import ProviderContextMenuActions as menu

    count, entries = len(provider().algorithms()), len(menu.actions)
    plugin.unload()
    assert provider() is None
    assert len(menu.actions) == entries - 1
    plugin.initProcessing()
    plugin.initGui()
    provider().refreshAlgorithms()
    assert len(provider().algorithms()) == count
    assert len(menu.actions) == entries


def test_tavas_finds_taas(plugin):
    assert [a.name() for a in provider().algorithms() if "TAVAS" in a.tags()] == ["taas"]


def test_every_algorithm_has_help_tags_and_an_icon(plugin):
    for algorithm in provider().algorithms():
        assert len(algorithm.shortHelpString()) > 150, algorithm.id()
        if algorithm.groupId() != "Workflows":
            assert len(algorithm.tags()) > 4
            assert not algorithm.icon().pixmap(16).isNull()


@pytest.mark.parametrize("declared", EDGE_FILTERS, ids=lambda declared: declared.id)
def test_a_filter_in_the_toolbox_is_the_filter_on_arrays(qgis, declared):
    grid = fields.random_survey(1, cell=(50, 50))
    settings = {
        "FORM": 1,
        "EXPONENT": 0.2,
        "SHARPNESS": 4,
        "WINDOW": 7,
        "SCALES": 3,
        "MIN_WAVELENGTH": 200,
    }
    options = {option.name: settings.get(option.name, 8) for option in declared.options}
    truth = pf.edge_filter(
        declared.id,
        pf.Derivatives(pf.Spectrum(grid, 40), 70, True),
        **{k.lower(): v for k, v in options.items()},
    )
    result = qgis.raster(
        declared.id,
        qgis.grid(grid.values, crs=None),
        UPWARD=70,
        DERIVATIVES=1,
        PADDING=40,
        UNITS=1,
        **options,
    )
    np.testing.assert_allclose(
        result, np.degrees(truth.values) if declared.takes_degrees else truth.values, 1e-5, 1e-7
    )


@pytest.mark.parametrize(
    ("name", "options", "function", "arguments"),
    [
        ("downwardcontinuation", {"DEPTH": 60, "MAX_GAIN": 5}, "downward_continuation", (60, 5)),
        ("derivative", {"ORDER": 1.5}, "vertical_derivative", (1.5,)),
        ("derivative", {"DIRECTION": 2}, "horizontal_derivative", (0,)),
        (
            "derivative",
            {"DIRECTION": 3, "AZIMUTH": 40, "ORDER": 2},
            "horizontal_derivative",
            (40, 2),
        ),
        (
            "bandpass",
            {"MIN_WAVELENGTH": 300, "MAX_WAVELENGTH": 900, "ORDER": 4},
            "band_pass",
            (300, 900, 4),
        ),
        (
            "directionalfilter",
            {"STRIKE": 30, "MODE": 1, "POWER": 3},
            "directional_filter",
            (30, True, 3),
        ),
        ("svddenoise", {"RANK": 2}, "svd_denoise", (2,)),
        ("hilbertbalance", {"DAMPING": 9}, "hilbert_balance", (9,)),
        ("agc", {"WINDOW": 9}, "automatic_gain_control", (9,)),
        (
            "edgeconsensus",
            {"FILTERS": [7, 9], "UPWARD": 80},
            "edge_consensus",
            (["tahg", "taas"], 80),
        ),
        (
            "reducetopole",
            {
                "INCLINATION": 25,
                "DECLINATION": 9,
                "MAG_INCLINATION": -60,
                "AMPLITUDE_INCLINATION": 30,
            },
            "reduce_to_pole",
            ((25, 9), (-60, 9), 30),
        ),
        ("reducetoequator", {"INCLINATION": 9, "DECLINATION": 5}, "reduce_to_equator", ((9, 5),)),
        (
            "pseudogravity",
            {"INCLINATION": 50, "DECLINATION": 5, "DENSITY": 300, "MAGNETIZATION": 2},
            "pseudo_gravity",
            ((50, 5), None, 20, 300, 2),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Low latitude")
def test_a_transform_in_the_toolbox_is_the_function_on_arrays(
    qgis, name, options, function, arguments
):
    truth = getattr(pf, function)(pf.Grid(BLOCK, 50, 50), *arguments).values
    np.testing.assert_allclose(
        qgis.raster(name, qgis.grid(BLOCK, crs=None), **options), truth, 1e-5, 1e-7
    )


def test_trend_and_spectrum_outputs(qgis):
    grid = qgis.grid(fields.point_mass(X, Y, 300))
    residual = qgis.raster("removetrend", grid, ORDER=2, TREND=(trend := qgis.path()))
    np.testing.assert_allclose(residual + read(trend), read(grid), atol=1e-6)
    table = qgis.vector("powerspectrum", grid)
    assert column(table, "depth")[3] == pytest.approx(300, rel=0.03)
    np.testing.assert_allclose(column(table, "wavenumber") * column(table, "wavelength"), 2 * np.pi)


def test_outputs_carry_units_nodata_and_history(qgis):
    path = qgis.run("syntheticmodel", OUTPUT=qgis.path())["OUTPUT"]
    for name in ("upwardcontinuation", "derivative"):
        path = qgis.run(name, INPUT=path, HEIGHT=200, OUTPUT=qgis.path())["OUTPUT"]
    dataset = gdal.Open(path)
    band, history = (
        dataset.GetRasterBand(1),
        json.loads(dataset.GetMetadataItem("POTENTIAL_FIELDS_HISTORY")),
    )
    assert (band.DataType, band.GetUnitType()) == (gdal.GDT_Float32, "nT/m")
    assert np.isnan(band.GetNoDataValue())
    assert [step["algorithm"].split(":")[1] for step in history] == [
        "syntheticmodel",
        "upwardcontinuation",
        "derivative",
    ]
    assert history[1]["parameters"]["HEIGHT"] == 200


def test_format_1_metadata_is_understood(qgis):
    dataset = gdal.Open(str(path := qgis.grid(BLOCK)), gdal.GA_Update)
    history = '[{"algorithm": "potentialfields:reducetopole", "parameters": {}}]'
    dataset.SetMetadata(
        {
            "POTENTIAL_FIELDS_FORMAT": "1",
            "POTENTIAL_FIELDS_HISTORY": history,
            "POTENTIAL_FIELDS_EDGE": "minima",
        }
    )
    dataset = None
    qgis.raster("reducetopole", path, INCLINATION=60, DECLINATION=0)
    assert "reduced already" in qgis.warnings
    qgis.vector("edgepoints", path, FEATURE=0)
    assert "with its minima" in qgis.warnings


def test_qgis_4_is_offered_the_same_formats(plugin):
    pairs = plugin.provider.supportedOutputRasterLayerFormatAndExtensions()
    assert [ending for _, ending in pairs] == provider().supportedOutputRasterLayerExtensions()
    assert [(raster_driver(f"x.{ending}").ShortName, ending) for _, ending in pairs] == pairs


def test_every_algorithm_has_a_page_of_the_manual_and_labels_that_fit_its_dialog(plugin):
    for algorithm in provider().algorithms():
        page = Path(QUrl(algorithm.create().helpUrl()).toLocalFile())
        assert f"<code>{algorithm.id()}</code>" in page.read_text("utf-8")
        assert algorithm.helpUrl() == page.as_uri()
        assert ROOT not in page.parents
        for definition in algorithm.parameterDefinitions():
            suffix = " [optional]" * bool(definition.flags() & compat.OPTIONAL)
            # Measured at the dialog's default size: a longer one hides the browse buttons.
            assert len(definition.description() + suffix) <= 55, definition.description()

import gc

import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt import sip

from scripts.headless import import_plugin

import_plugin()


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    loaded = import_plugin().classFactory(None)
    loaded.initGui()
    yield loaded
    loaded.unload()
    # PyQGIS keeps the frames of each refused run, and a layer that outlives QGIS crashes it.
    gc.collect()
    for layer in [found for found in gc.get_objects() if issubclass(type(found), QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)


@pytest.fixture
def gdal_mode(request):
    """GDAL raising, as some other plugin will have left it, unless a test asks for "silent"."""
    silent = getattr(request, "param", "raising") == "silent"
    # In opposite orders, because older GDALs keep these on a stack.
    for module in (osr, ogr, gdal) if silent else (gdal, ogr, osr):
        module.DontUseExceptions() if silent else module.UseExceptions()


def pytest_generate_tests(metafunc):
    if (
        metafunc.definition.get_closest_marker("both_gdal_modes")
        and "qgis" in metafunc.fixturenames
    ):
        metafunc.parametrize("gdal_mode", ["raising", "silent"], indirect=True)


@pytest.fixture
def qgis(plugin, gdal_mode, tmp_path, monkeypatch):
    from support import Qgis

    # Results load as they do without a window; pytest-qgis's interface has no layer tree.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    yield Qgis(tmp_path)
    QgsProject.instance().clear()

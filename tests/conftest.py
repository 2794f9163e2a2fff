import gc

import pytest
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
def qgis(plugin, tmp_path, monkeypatch):
    from support import Qgis

    # Results load as they do without a window; pytest-qgis's interface has no layer tree.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    yield Qgis(tmp_path)
    QgsProject.instance().clear()

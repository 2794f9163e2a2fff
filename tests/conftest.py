import gc

import pytest

from scripts.headless import import_plugin

import_plugin()


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    loaded = import_plugin().classFactory(None)
    loaded.initGui()
    yield loaded
    loaded.unload()
    # Layers that outlive QGIS crash it on the way out.
    gc.collect()


@pytest.fixture
def qgis(plugin, tmp_path):
    from qgis.core import QgsProject

    from support import Qgis

    yield Qgis(tmp_path)
    QgsProject.instance().clear()

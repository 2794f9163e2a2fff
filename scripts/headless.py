"""QGIS without a window, in a throwaway profile, with the plugin loaded from this checkout."""

from __future__ import annotations

import atexit
import importlib.util
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

_running: list[Any] = []


def import_plugin() -> ModuleType:
    """The checkout as `potential_fields`, whatever its folder is called."""
    if "potential_fields" not in sys.modules:
        spec = importlib.util.spec_from_file_location("potential_fields", ROOT / "__init__.py")
        sys.modules["potential_fields"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["potential_fields"])
    return sys.modules["potential_fields"]


def start_qgis() -> float:
    """Returns the seconds that the plugin took to load."""
    profile = tempfile.mkdtemp(prefix="potential-fields-")
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=profile)
    os.environ.setdefault("XDG_RUNTIME_DIR", profile)
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    application = QgsApplication([], False, profile)
    application.initQgis()
    application.processingRegistry().addProvider(QgsNativeAlgorithms())
    start = time.perf_counter()
    plugin = import_plugin().classFactory(None)
    plugin.initProcessing()
    _running.extend([application, plugin])
    atexit.register(application.exitQgis)
    return time.perf_counter() - start


def run(name: str, feedback: Any = None, context: Any = None, **parameters: Any) -> dict[str, Any]:
    """Run one of the plugin's algorithms, with the checks that Processing makes first."""
    from qgis.core import (
        QgsApplication,
        QgsProcessingContext,
        QgsProcessingException,
        QgsProcessingFeedback,
    )

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"potentialfields:{name}")
    context, feedback = context or QgsProcessingContext(), feedback or QgsProcessingFeedback()
    parameters = {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()}
    acceptable, complaint = algorithm.checkParameterValues(parameters, context)
    if not acceptable:
        raise QgsProcessingException(complaint)
    return dict(algorithm.run(parameters, context, feedback, {}, False)[0])

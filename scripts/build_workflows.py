"""Saves the workflows as .model3 files. Run it under QGIS 3.22, so that all versions open them."""

from __future__ import annotations

import sys
from importlib import import_module
from pkgutil import iter_modules

from qgis.core import Qgis

from . import workflows
from .headless import start_qgis


def main() -> None:
    if Qgis.QGIS_VERSION_INT // 100 != 322:
        raise SystemExit(
            "Run this under QGIS 3.22, as on Debian 12: newer files may not open there."
        )
    start_qgis()
    for module in iter_modules(workflows.__path__):
        for build in getattr(import_module(f".{module.name}", workflows.__name__), "WORKFLOWS", ()):
            if build.__name__ in sys.argv[1:] or not sys.argv[1:]:
                build().save()


if __name__ == "__main__":
    main()

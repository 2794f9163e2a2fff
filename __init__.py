"""Potential Fields: gravity and magnetic grids in QGIS Processing."""

from __future__ import annotations

import sys
from typing import Any

_OLDEST_PYTHON = (3, 9)


def classFactory(iface: Any) -> Any:
    # Imported here, so that `potential_fields.algorithms` works without QGIS.
    if sys.version_info[:2] < _OLDEST_PYTHON:
        from .old_python import OldPythonNotice

        return OldPythonNotice(iface)
    from .plugin import PotentialFieldsPlugin

    return PotentialFieldsPlugin(iface)

"""Potential Fields: gravity and magnetic grids in QGIS Processing."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plugin import PotentialFieldsPlugin


def classFactory(iface: object) -> PotentialFieldsPlugin:
    # Imported here, so that `potential_fields.algorithms` works without QGIS.
    from .plugin import PotentialFieldsPlugin

    return PotentialFieldsPlugin()

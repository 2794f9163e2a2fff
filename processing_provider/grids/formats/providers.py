"""Layers that only QGIS can read, such as the raster calculator's virtual ones."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsRasterLayer, QgsRectangle

from ....algorithms.core import monitor
from ....algorithms.core.errors import InputError
from ....algorithms.core.parallel import strips
from ... import compat
from ...memory import require_memory
from .stored import StoredGrid


def open_provider(layer: QgsRasterLayer, band: int) -> StoredGrid:
    """The one band, at the layer's own cells."""
    original = layer.dataProvider()
    if original is None or original.dataType(1) in compat.PICTURES or not original.xSize():
        raise InputError(
            f"'{layer.name()}' is a web layer ({layer.providerType()}), which gives pictures or "
            "has no cells of its own, and not measured values. Download the grid as a file."
        )
    require_band(layer.name(), band, original.bandCount())
    # A provider is not safe to share between threads.
    provider, extent = original.clone(), original.extent()
    rows, columns = original.ySize(), original.xSize()
    require_memory((rows, columns), 16)
    values, height = np.empty((rows, columns)), extent.height() / rows
    for strip in strips(rows, columns, 1 << 21):
        monitor.checkpoint(0.1)
        south, north = (extent.yMaximum() - height * row for row in (strip.stop, strip.start))
        part = QgsRectangle(extent.xMinimum(), south, extent.xMaximum(), north)
        block = provider.block(band, part, columns, strip.stop - strip.start)
        if not (block and block.isValid() and block.convert(compat.FLOAT64)):
            raise InputError(f"'{layer.name()}' gives no numbers. Check its source, or export it.")
        cells = values[strip].reshape(-1)
        cells[:] = np.frombuffer(bytes(block.data()))
        if block.hasNoDataValue():
            cells[cells == block.noDataValue()] = np.nan
        elif block.hasNoData():
            cells[[index for index in range(cells.size) if block.isNoData(index)]] = np.nan
    transform = extent.xMinimum(), extent.width() / columns, 0, extent.yMaximum(), 0, -height
    return StoredGrid.of(values, transform)


def require_band(name: str, number: int, count: int) -> None:
    if not 1 <= number <= count:
        raise InputError(f"'{name}' has no band {number}. Choose a band from 1 to {count}.")

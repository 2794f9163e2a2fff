"""GDAL's failures as our errors, whether or not another plugin has switched exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from osgeo import gdal, ogr, osr

from ...algorithms.core.errors import InputError


@contextmanager
def gdal_errors() -> Iterator[list[str]]:
    """Collects the messages of failures in this thread, and ends the block at one that raises."""
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    with ExitStack() as stack:
        for module in (gdal, ogr, osr):
            if hasattr(module, "ExceptionMgr"):
                stack.enter_context(module.ExceptionMgr(useExceptions=False))
        gdal.PushErrorHandler(collect)
        stack.callback(gdal.PopErrorHandler)
        try:
            yield failures
        except RuntimeError as error:
            failures.append(str(error))


@contextmanager
def failing_as(problem: str, remedy: str) -> Iterator[None]:
    with gdal_errors() as failures:
        yield
    if failures:
        raise InputError(f"{problem} ({failures[0].strip().rstrip('.')}). {remedy}")


def try_open(source: str, flags: int = gdal.OF_RASTER) -> Any:
    with gdal_errors():
        return gdal.OpenEx(source, flags)
    return None


def in_memory(values: Any, transform: tuple[float, ...], wkt: str) -> gdal.Dataset:
    """A dataset of one float band, or of one for each layer of a three-dimensional array."""
    bands = values.reshape(-1, *values.shape[-2:])
    kind = gdal.GDT_Float64 if values.itemsize == 8 else gdal.GDT_Float32
    with failing_as("The grid does not fit in memory", "Clip or resample it."):
        dataset = gdal.GetDriverByName("MEM").Create("", *bands.shape[::-1], kind)
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(wkt)
        for number, band in enumerate(bands, 1):
            dataset.GetRasterBand(number).WriteArray(band)
    return dataset

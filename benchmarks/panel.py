"""How fast the panel answers in the real desktop. Rewrites the table in docs/desktop.md."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from scipy import ndimage

from scripts.headless import run, start_qgis
from scripts.pages import publish, table
from scripts.real_desktop import run_in_desktop

_CELL, _LINES, _READINGS_A_LINE = 50, 250, 4000


def _write_grid(path: Path, side: int) -> None:
    """Rough ground under a survey with a cut corner."""
    noise = np.random.RandomState(0).standard_normal((side, side)).astype(np.float32)
    values = sum(100 * width**1.5 * ndimage.gaussian_filter(noise, width) for width in (2, 10))
    values[np.tri(side, k=-side * 3 // 4, dtype=bool)] = np.nan
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32754)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((450_000, _CELL, 0, 7_600_000, 0, -_CELL))
    dataset.SetProjection(crs.ExportToWkt())
    dataset.GetRasterBand(1).WriteArray(values)


def _write_readings(path: Path) -> None:
    line, step = np.divmod(np.arange(_LINES * _READINGS_A_LINE), _READINGS_A_LINE)
    value = 50_000 + np.random.RandomState(0).standard_normal(line.size).cumsum() / 10
    rows = np.column_stack([line + 1, 450_000 + 7 * step, 7_550_000 + 200 * line, value])
    text = path.with_suffix(".csv")
    np.savetxt(text, rows, "%d,%d,%d,%.2f", header="line,easting,northing,mag", comments="")
    run("importsurvey", INPUT=text, CRS="EPSG:32754", OUTPUT=path)


def main() -> None:
    start_qgis()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for side in (1000, 4000):
            _write_grid(folder / f"{side}.tif", side)
        _write_readings(folder / "readings.gpkg")
        seen = run_in_desktop(Path(__file__).with_name("panel_user.py"), folder, 900)
    rows = [(job, *(f"{seconds:.2f}" for seconds in figures)) for job, figures in seen.items()]
    titles = "Action", "Until it shows (s)", "Processor time (s)", "QGIS stands still (s)"
    load = f"The machine's load was {os.getloadavg()[1]:.1f}, on {os.cpu_count()} cores."
    publish("desktop.md", "speed", f"{table(titles, rows)}\n\n{load}")


if __name__ == "__main__":
    main()

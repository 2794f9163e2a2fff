"""How every grid algorithm grows with ten times the cells, and how soon it heeds a cancel."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsApplication

from scripts.headless import start_qgis
from scripts.pages import table

from .speed import ANGLES, in_own_process, make_inputs

SMALL, LARGE = 1296, 4096
REQUIRED = {
    **ANGLES,
    "HEIGHT": 200,
    "DEPTH": 50,
    "STRIKE": 30,
    "MIN_WAVELENGTH": 300,
    "DATE": "1990",
    "KEEP": 1,
    "FORMULA": "atan(dz(H) / grad(H))",
}


def main() -> None:
    gdal.UseExceptions()
    start_qgis()
    provider, rows = QgsApplication.processingRegistry().providerById("potentialfields"), []
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (make_inputs(Path(folder), size) for size in (128, SMALL, LARGE))
        for algorithm in sorted(provider.algorithms(), key=lambda algorithm: algorithm.name()):
            name = algorithm.name()
            if not algorithm.parameterDefinition("BAND") or name not in (sys.argv[1:] or [name]):
                continue
            # Its cost goes with the lines rather than the cells, and `structures` includes it.
            if name == "profiledepth":
                continue
            is_raster = algorithm.parameterDefinition("OUTPUT").type() == "rasterDestination"
            parameters = {**REQUIRED, "OUTPUT": f"{folder}/out.{'tif' if is_raster else 'gpkg'}"}
            if name == "comparefilters":
                parameters.update(REPORT=f"{folder}/out.html", FILTERS=[0, 2, 3, 7])
            source = "edges" if name in ("lineaments", "edgepoints") else "field"
            spec = {"tool": "ours", "name": name, "parameters": parameters, "warm_up": tiny[source]}
            before = in_own_process(**spec, grid=small[source], repeats=3)
            after = in_own_process(**spec, grid=large[source], repeats=2)
            if not (before and after):
                raise SystemExit(f"{name} failed.")
            seconds, peak, wait, _ = after
            growth = (f"{after[i] / before[i]:.1f}" for i in range(2))
            rows.append(
                [f"`{name}`", f"{seconds:.1f}", f"{peak / LARGE**2:.0f}", *growth, f"{wait:.1f}"]
            )
            print(*rows[-1], flush=True)
    titles = (
        "Algorithm",
        "Seconds",
        "Bytes a cell",
        "Time grows ×",
        "Memory grows ×",
        "Longest wait (s)",
    )
    print(table(titles, rows))


if __name__ == "__main__":
    main()

"""The map sheet of docs/maps.md: python -m scripts.sheet_picture. It needs the Osborne survey."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtGui import QImage

from .headless import DATA, ROOT, run, start_qgis

SURVEY, PICTURE = DATA / "osborne_tmi.tif", ROOT / "help" / "images" / "sheet.jpg"


def main() -> None:
    if not SURVEY.exists():
        print(f"{PICTURE.name} is left as it is: {SURVEY} is absent.", file=sys.stderr)
        return
    start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        pole, lines, depths, sheet = (
            Path(folder) / name
            for name in ("Osborne.tif", "lines.gpkg", "depths.gpkg", "sheet.png")
        )
        run("reducetopole", INPUT=SURVEY, INCLINATION=-53.2, DECLINATION=6.7, OUTPUT=pole)
        run("structures", INPUT=pole, SENSOR_HEIGHT=80, OUTPUT=lines)
        run("profiledepth", INPUT=pole, LINES=lines, SENSOR_HEIGHT=80, OUTPUT=depths)
        run(
            "mapsheet",
            INPUT=pole,
            LAYERS=[
                QgsVectorLayer(str(lines), "Structures"),
                QgsVectorLayer(str(depths), "Depths"),
            ],
            TITLE="Structures and depths",
            SUBTITLE="Osborne, Queensland",
            FIGURE="1",
            CREDIT="Data: Geoscience Australia (P1029) and Fatiando a Terra, CC BY 4.0.",
            DPI=130,
            OUTPUT=sheet,
        )
        QImage(str(sheet)).save(str(PICTURE), quality=88)


if __name__ == "__main__":
    main()

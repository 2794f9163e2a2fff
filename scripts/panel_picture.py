"""Writes help/images/panel.png: the real desktop, with the panel on the Osborne survey."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from .headless import DATA, ROOT, run, start_qgis
from .real_desktop import run_in_desktop


def main() -> None:
    start_qgis()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pole, depths = folder / "Reduced to pole.tif", folder / "Depths.gpkg"
        run("reducetopole", INPUT=DATA / "osborne_tmi.tif", DATE="1990-07-01", OUTPUT=pole)
        run("euler", INPUT=pole, SENSOR_HEIGHT=80, OUTPUT="memory:", CLUSTERS=depths)
        run_in_desktop(Path(__file__).with_name("panel_picture_user.py"), folder)
        shutil.copy(folder / "panel.png", ROOT / "help" / "images")


if __name__ == "__main__":
    main()

"""Writes dist/potential_fields-VERSION.zip, for QGIS's "Install from ZIP"."""

from __future__ import annotations

import configparser
import zipfile
from pathlib import Path

from .headless import ROOT

_FILES = ("metadata.txt", "__init__.py", "plugin.py", "old_python.py", "LICENSE", "README.md")
_FOLDERS = ("algorithms", "processing_provider", "icons", "help")
_SUFFIXES = (".py", ".svg", ".png", ".shc", ".model3", ".html", ".css")


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    files = [ROOT / name for name in _FILES]
    files += [f for name in _FOLDERS for f in (ROOT / name).rglob("*") if f.suffix in _SUFFIXES]
    folder.mkdir(exist_ok=True)
    path = folder / f"potential_fields-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(files):
            archive.write(file, "potential_fields" / file.relative_to(ROOT))
    return path


if __name__ == "__main__":
    print(build_zip(ROOT / "dist"))

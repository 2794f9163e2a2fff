"""Writes dist/potential_fields-VERSION.zip, for QGIS's "Install from ZIP"."""

from __future__ import annotations

import configparser
import time
import zipfile
from pathlib import Path

from .headless import ROOT
from .manual import manual

_FILES = (
    "metadata.txt", "__init__.py", "plugin.py", "old_python.py", "LICENSE", "README.md",
    "CHANGELOG.md",
)  # fmt: skip
_SUFFIXES = {
    "algorithms": (".py", ".shc", ".npz"),
    "processing_provider": (".py", ".model3"),
    "desktop": (".py",),
    "icons": (".svg", ".png"),
}


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    files = [ROOT / name for name in _FILES]
    for name, suffixes in _SUFFIXES.items():
        files += [file for file in (ROOT / name).rglob("*") if file.suffix in suffixes]
    folder.mkdir(exist_ok=True)
    path = folder / f"potential_fields-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(files):
            archive.write(file, "potential_fields" / file.relative_to(ROOT))
        for name, content in sorted(manual.files().items()):
            entry = zipfile.ZipInfo(f"potential_fields/help/{name}", time.localtime()[:6])
            # Readable by all, for a plugin that is unpacked for every user.
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    print(build_zip(ROOT / "dist"))

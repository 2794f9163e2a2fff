"""The real qgis_process, with the plugin's ZIP installed in a throwaway profile."""

from __future__ import annotations

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

from .build_zip import build_zip


class QgisProcess:
    def __init__(self, profile: Path) -> None:
        with zipfile.ZipFile(build_zip(profile)) as archive:
            archive.extractall(profile / "profiles" / "default" / "python" / "plugins")
        # Debian 12's wrapper passes an option that its own QGIS rejects.
        self.program = shutil.which("qgis_process.bin") or "qgis_process"
        self.environment = {
            **os.environ,
            "QGIS_CUSTOM_CONFIG_PATH": str(profile),
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(profile),
            # QGIS finds its Python library through the first python3 on PATH.
            "PATH": f"/usr/bin:{os.environ['PATH']}",
            "LC_ALL": "C.UTF-8",
        }
        self.call("plugins", "enable", "potential_fields").check_returncode()

    def call(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command = [self.program, *arguments]
        return subprocess.run(command, env=self.environment, capture_output=True, encoding="utf-8")

    def run(self, name: str, **parameters: object) -> subprocess.CompletedProcess[str]:
        values = [f"{key}={value}" for key, value in parameters.items()]
        return self.call("run", f"potentialfields:{name}", "--", *values)

"""The real QGIS desktop on a virtual screen, with the plugin installed as a clone is."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from .headless import ROOT


def run_in_desktop(script: Path, folder: Path, seconds: int = 240, **variables: str) -> Any:
    """Returns what the script, which runs inside QGIS, leaves in `folder` as seen.json."""
    plugins = folder / "profiles" / "default" / "python" / "plugins"
    plugins.mkdir(parents=True)
    (plugins / "potential_fields").symlink_to(ROOT)
    # Otherwise the welcome page and the plugin manager go to the network.
    settings = folder / "settings.ini"
    settings.write_text(
        "[qgis]\ncheckVersion=false\n"
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n"
        "[app]\nnews-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
        "plugin_installer\\checkOnStart=false\n"
        "[plugin-manager]\nautomatically-check-for-updates=false\n"
        "[PythonPlugins]\nprocessing=true\n"
    )
    environment = {
        **os.environ,
        **variables,
        "DESKTOP_FOLDER": str(folder),
        "PYTHONPATH": str(ROOT),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "xcb",
        "XDG_RUNTIME_DIR": str(folder),
        # QGIS finds its Python library through the first python3 on PATH.
        "PATH": f"/usr/bin:{os.environ['PATH']}",
        "LC_ALL": "C.UTF-8",
    }
    # The limit is inside xvfb-run, so that it still takes its screen down.
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x900x24"]
    command += ["timeout", "-k", "5", str(seconds), shutil.which("qgis.bin") or "qgis"]
    command += ["--nologo", "--noversioncheck", "--profiles-path", folder]
    command += ["--globalsettingsfile", settings, "--code", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode or not (folder / "seen.json").exists():
        raise RuntimeError(f"QGIS ended with {done.returncode}.\n{done.stdout}{done.stderr}")
    seen = json.loads((folder / "seen.json").read_text())
    if "error" in seen:
        raise RuntimeError(seen["error"])
    return seen

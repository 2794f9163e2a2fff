"""The real QGIS desktop on a virtual screen, with the plugin installed as a clone is."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from benchmarks import fields
from scripts.headless import ROOT
from support import read, write

USER = Path(__file__).with_name("desktop_user.py")


def desktop(folder, provider):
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
        "DESKTOP_FOLDER": str(folder),
        "DESKTOP_PROVIDER": provider,
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "xcb",
        "XDG_RUNTIME_DIR": str(folder),
        # QGIS finds its Python library through the first python3 on PATH.
        "PATH": f"/usr/bin:{os.environ['PATH']}",
        "LC_ALL": "C.UTF-8",
    }
    # The limit is inside xvfb-run, so that it still takes its screen down.
    command = ["xvfb-run", "-a", "timeout", "-k", "5", "120", shutil.which("qgis.bin") or "qgis"]
    command += ["--nologo", "--noversioncheck", "--profiles-path", folder]
    command += ["--globalsettingsfile", settings, "--code", USER]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "seen.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("provider", ["present", "absent"])
def test_a_copy_of_a_workflow_runs_and_saves_in_the_modeler(tmp_path, provider):
    """With and without Processing's `model` provider."""
    write(tmp_path / "in.tif", fields.random_survey(0).values)
    original = ROOT / "processing_provider/toolbox/workflows/balanced_edges.model3"
    before = original.read_bytes()
    seen = desktop(tmp_path, provider)
    assert "error" not in seen, seen["error"]
    assert seen["ran"] == [True, True]
    for number in (0, 1):
        values = read(tmp_path / f"copy{number}.tif")
        assert 0.8 < np.nanmax(np.abs(values)) <= 1
        np.testing.assert_array_equal(values, read(tmp_path / f"original{number}.tif"))
    assert seen["saved"]
    homes = ["model"] * (provider == "present") + ["potentialfields", "project"]
    assert seen["listed"] == [f"{home}:Balanced edges" for home in homes]
    assert original.read_bytes() == before
    # The Help buttons of an algorithm, a workflow and its copy.
    for page, name in zip(seen["help"], ("tiltangle", "Balanced edges", "Balanced edges")):
        assert f"potentialfields:{name}" in page
    assert len(seen["help"]) == 3

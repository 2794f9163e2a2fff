"""The ZIP, the pip package and the docs."""

import ast
import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from benchmarks import fields
from scripts import manual
from scripts.build_zip import build_zip
from scripts.command_line import QgisProcess
from scripts.headless import ROOT, import_plugin
from scripts.reference import PAGE, reference_page
from support import SOURCES, read, write


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    return QgisProcess(tmp_path_factory.mktemp("profile"))


def test_qgis_process_runs_an_algorithm_from_the_zip(process, tmp_path):
    x, y = fields.coordinates((100, 100), 50)
    grid = write(tmp_path / "a survey.tif", fields.dipole(x, y, 300, (-53, 7)))
    done = process.run(
        "reducetopole", INPUT=grid, INCLINATION=-53, DECLINATION=7, OUTPUT=tmp_path / "pole.tif"
    )
    assert done.returncode == 0, done.stderr
    assert fields.relative_error(read(tmp_path / "pole.tif"), fields.dipole(x, y, 300)) < 0.03
    refused = process.run("reducetopole", INPUT=grid, OUTPUT=tmp_path / "none.tif")
    assert refused.returncode != 0
    assert "INCLINATION and DECLINATION" in refused.stderr
    assert "Traceback" not in refused.stderr + refused.stdout


def test_qgis_process_runs_a_workflow(process, tmp_path):
    grid = write(tmp_path / "in.tif", fields.random_survey(0).values)
    outputs = {f"balanced_{n}:Balanced {n}": tmp_path / f"{n}.tif" for n in ("tilt", "curvature")}
    done = process.run("Balanced edges", INPUT=grid, **outputs)
    assert done.returncode == 0, done.stderr
    for path in outputs.values():
        assert 0.8 < np.nanmax(np.abs(read(path))) <= 1


def test_the_zip_holds_the_plugin_alone(tmp_path):
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    general, path = metadata["general"], build_zip(tmp_path)
    assert path.name == f"potential_fields-{general['version']}.zip"
    assert f'version = "{general["version"]}"' in (ROOT / "pyproject.toml").read_text()
    with zipfile.ZipFile(path) as archive:
        names = {name.removeprefix("potential_fields/") for name in archive.namelist()}
    assert {
        general["icon"],
        "LICENSE",
        "help/tiltangle.html",
        "algorithms/transforms/igrf14.shc",
        *(str(s.relative_to(ROOT)) for s in SOURCES),
    } <= names
    assert not any(name.startswith(("tests", "docs", "scripts", "benchmarks")) for name in names)


def test_bandit_finds_nothing_in_the_zip(tmp_path):
    """The plugin repository blocks an upload on any finding, whatever its severity."""
    with zipfile.ZipFile(build_zip(tmp_path)) as archive:
        archive.extractall(tmp_path / "plugin")
        assert archive.read("potential_fields/icons/plugin.png").startswith(b"\x89PNG")
    (tmp_path / "plugin" / "control.py").write_text("assert True\n")
    command = [sys.executable, "-m", "bandit", "-r", "plugin", "-f", "json", "-q", "--ignore-nosec"]
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    found = [(Path(result["filename"]).name, result["test_id"]) for result in report["results"]]
    assert (found, report["errors"]) == ([("control.py", "B101")], [])


def test_an_old_python_is_told_what_to_do(qgis_iface, monkeypatch, capsys):
    for name in ("__init__.py", "old_python.py"):
        ast.parse((ROOT / name).read_text("utf-8"), feature_version=(3, 8))
    monkeypatch.setattr(sys, "version_info", (3, 8, 7))
    notice = import_plugin().classFactory(qgis_iface)
    monkeypatch.undo()
    notice.initProcessing()
    assert "needs Python 3.9 or later, and this QGIS has 3.8" in capsys.readouterr().err


def test_the_documented_example_runs_from_a_pip_install(tmp_path):
    shutil.copytree(
        ROOT, tmp_path / "checkout", ignore=shutil.ignore_patterns(".*", "demo", "build")
    )
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", tmp_path / "checkout"], check=True)
    example, printed = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[
        1:3
    ]
    without_qgis = "import sys; sys.modules.update(qgis=None, osgeo=None)\n"
    everything = "\n[getattr(pf, name) for name in pf.__all__]; pf.main_field(0, 0, 0, 2000)"
    done = subprocess.run(
        [sys.executable, "-c", without_qgis + example + everything],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.returncode) == (printed, 0), done.stderr


def test_the_reference_is_current(plugin):
    assert PAGE.read_text("utf-8") == reference_page(), "Run `make docs`."


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_manual_is_current_and_its_links_lead_somewhere():
    written = {path.name: path.read_text("utf-8") for path in manual.FOLDER.glob("*.html")}
    assert written == manual.pages(), "Run `make docs`."
    links = {
        link for page in written.values() for link in re.findall(r'(?:href|src)="([^"#]+)', page)
    }
    assert [link for link in links if not (manual.FOLDER / link).exists()] == []


def test_qgis_process_prints_a_sheet_with_styled_layers(process, tmp_path):
    grid, lines, sheet = (
        write(tmp_path / "in.tif", fields.random_survey(0).values),
        tmp_path / "l.gpkg",
        tmp_path / "s.pdf",
    )
    assert process.run("lineaments", INPUT=grid, OUTPUT=lines).returncode == 0
    done = process.run("mapsheet", INPUT=grid, LAYERS=lines, OUTPUT=sheet)
    assert done.returncode == 0, done.stderr
    assert sheet.stat().st_size > 20_000

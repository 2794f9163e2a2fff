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
from html import unescape
from pathlib import Path

import markdown
import numpy as np
import pytest
from qgis.PyQt.QtCore import QUrl

from benchmarks import fields
from potential_fields.processing_provider.files.markdown_html import to_html
from potential_fields.processing_provider.run import manual
from scripts.build_zip import build_zip
from scripts.command_line import QgisProcess
from scripts.headless import ROOT, import_plugin
from scripts.reference import PAGE, reference_page
from support import SOURCES, read, write

DOCUMENTS = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    return QgisProcess(tmp_path_factory.mktemp("profile"))


@pytest.mark.slow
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
    assert "'Survey date' (DATE)" in refused.stderr
    assert "Traceback" not in refused.stderr + refused.stdout


@pytest.mark.slow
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
        "CHANGELOG.md",
        "help/algorithm-tiltangle.html",
        *(str(s.relative_to(ROOT)) for s in ROOT.glob("algorithms/**/*.npz")),
        *(str(s.relative_to(ROOT)) for s in ROOT.glob("processing_provider/**/*.model3")),
        "algorithms/transforms/igrf14.shc",
        "algorithms/structures/weights.npz",
        *(str(s.relative_to(ROOT)) for s in SOURCES),
    } <= names
    assert not any(
        name.startswith(("tests", "docs", "scripts", "benchmarks", "training")) for name in names
    )


@pytest.mark.slow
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


@pytest.mark.slow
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
    everything += "; pf.structure_likelihood(pf.Grid(pole.values[:32, :32], 50, 50))"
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
    for page in DOCUMENTS:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def broken_links(folder):
    pages = {path.name: path.read_text("utf-8") for path in folder.glob("*.html")}
    assert len(pages) > 80
    broken = []
    for name, page in pages.items():
        for file, anchor in re.findall(r'(?:href|src)="(?!http)([^"#]*)#?([^"]*)"', page):
            file = file or name
            if not (folder / file).is_file() or (anchor and f'id="{anchor}"' not in pages[file]):
                broken.append((name, file, anchor))
    return broken


def test_the_manual_in_the_zip_is_current_and_its_links_lead_somewhere(tmp_path):
    with zipfile.ZipFile(build_zip(tmp_path)) as archive:
        archive.extractall(tmp_path)
    folder = tmp_path / "potential_fields" / "help"
    written = {path.name: path.read_text("utf-8") for path in folder.glob("*.html")}
    assert written == manual.pages()
    assert broken_links(folder) == []
    for path in DOCUMENTS:
        page = written["index.html" if path.stem == "README" else f"{path.stem.lower()}.html"]
        assert to_html(path.read_text("utf-8").split("\n")[0]) in page, path


@pytest.mark.slow
def test_help_from_the_zip_is_the_page_that_it_holds(process):
    listed = json.loads(process.call("list", "--json").stdout)["providers"]["potentialfields"]
    for name, about in listed["algorithms"].items():
        page = Path(QUrl(about["help_url"]).toLocalFile())
        assert page.parent.parts[-3:] == ("plugins", "potential_fields", "help")
        assert name in page.read_text("utf-8")


@pytest.fixture
def clone(tmp_path, monkeypatch):
    folder = tmp_path / "clone"
    for name in ("docs", "help"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("README.md", "CHANGELOG.md"):
        shutil.copy(ROOT / name, folder)
    monkeypatch.setattr(manual, "ROOT", folder)
    return folder


def test_a_clone_makes_its_manual_elsewhere_and_follows_a_pull(clone, tmp_path):
    before, folders = set(clone.rglob("*")), [tmp_path / "manual"]
    page = manual.page_of("tiltangle", folders)
    assert broken_links(page.parent) == []
    assert set(clone.rglob("*")) == before
    reference = clone / "docs" / "reference.md"
    text = reference.read_text("utf-8").replace(":tiltangle`", ":tiltangle` Just pulled.")
    reference.write_text(text, "utf-8")
    (clone / "docs" / "maps.md").rename(clone / "docs" / "tiltangle.md")
    assert "Just pulled." in manual.page_of("tiltangle", folders).read_text("utf-8")
    assert (page.parent / "tiltangle.html").exists()
    assert not (page.parent / "maps.html").exists()
    shutil.rmtree(page.parent)
    assert manual.page_of("tiltangle", folders).exists()


def test_help_is_found_where_the_profile_cannot_be_written(clone, tmp_path):
    blocked = clone / "README.md" / "manual"
    assert manual.page_of("euler", [blocked, tmp_path / "spare"]).parent == tmp_path / "spare"
    assert manual.page_of("euler", [blocked]) == clone / "docs" / "reference.md"


def test_start_up_leaves_the_manual_alone_and_help_needs_no_markdown_package():
    script = """
import sys
sys.modules["markdown"] = None
from scripts.headless import start_qgis
start_qgis()
assert not [name for name in sys.modules if name.endswith(".manual")]
from qgis.core import QgsApplication
print(QgsApplication.processingRegistry().algorithmById("potentialfields:euler").helpUrl())
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.endswith("/manual/algorithm-euler.html\n"), done.stderr


@pytest.mark.parametrize("path", DOCUMENTS, ids=lambda path: path.name)
def test_the_docs_read_as_they_do_with_the_markdown_package(path):
    """A difference means that a page uses Markdown that the plugin's converter does not know."""

    def tokens(html):
        html = re.sub(r"<!--.*?-->|</?(p|thead|tbody)>| (id|class|style)=\".*?\"| /(?=>)", "", html)
        return [unescape(token) for token in re.findall(r"<.*?>|[^<\s]+", html)]

    # The package knows no fenced code within a list.
    text = re.sub(r"^ +```.*?```\n", "", path.read_text("utf-8"), flags=re.M | re.S)
    expected = markdown.markdown(text, extensions=["tables", "fenced_code"])
    assert tokens(to_html(text)) == tokens(expected)


def test_lists_hold_code_and_other_lists():
    html = to_html("1. One\n\n   ```python\n   a < b\n   ```\n\n2. Two\n   - *inner*\n\nAfter")
    assert html.replace("\n", "") == (
        "<ol><li><p>One</p><pre><code>a &lt; b</code></pre></li>"
        "<li><p>Two</p><ul><li><p><em>inner</em></p></li></ul></li></ol><p>After</p>"
    )


@pytest.mark.slow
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

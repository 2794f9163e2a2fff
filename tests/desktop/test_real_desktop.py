"""The menu and the panel in the real QGIS desktop, on a virtual screen."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtGui import QImage

from benchmarks import fields
from scripts.real_desktop import run_in_desktop
from support import flight_file, write

pytestmark = pytest.mark.slow
USER = Path(__file__).with_name("panel_user.py")


def story(qgis, name):
    values = fields.random_survey(0, (300, 400), (50, 50)).values
    write(qgis.folder / "grid.tif", values)
    write(qgis.folder / "repeated.tif", values[:90, :90].repeat(2, 0).repeat(2, 1))
    qgis.run("importsurvey", INPUT=flight_file(qgis)[0], OUTPUT=qgis.folder / "readings.gpkg")
    return run_in_desktop(USER, qgis.folder, DESKTOP_STORY=name)


def test_a_new_user_runs_a_workflow_from_the_menu(qgis):
    seen = story(qgis, "start")
    assert seen["heavy"] == []
    assert (seen["traces"]["menus"][-2], seen["traces"]["buttons"]) == ("Potential Fields", 1)
    entries = seen["entries"]
    assert entries.index("Survey to grid…") < entries.index("Standard images…")
    assert entries[-2:] == ["Practice data", "Manual"]
    assert "<title>Potential Fields</title>" in seen["manual"]
    assert seen["tree"] == [["Standard images – repeated", 4]] * 2 + [["repeated", 0]]
    order = ["First vertical derivative", "Tilt angle", "Analytic signal", "Reduced to pole"]
    assert seen["layers"] == [*(f"{name} (2)" for name in order), *order, "repeated"]
    text, seconds = seen["bar"]
    assert ("repeats cells" in text, seconds) == (True, 0)
    assert "'repeated' repeats cells" in seen["box"]
    assert not seen["dialog_left_open"]


def test_a_user_previews_draws_a_profile_and_rejects_readings(qgis):
    seen = story(qgis, "look")
    assert min(seen["changes"]) > 0.5
    assert seen["height"] > 50
    assert seen["kept"] == [f"Tilt angle, up {seen['height']:g} m – grid", "grid"]
    assert seen["same"] == [True, pytest.approx(0, abs=0.01)]
    assert seen["reopened"] == [True, ["grid"], 1]
    assert seen["sun_bands"] == 4
    assert [name.split()[0] for name in seen["over_the_preview"]] == ["Euler", "Preview:"]

    assert seen["cursor"][0] == pytest.approx(seen["cursor"][1], rel=0.02)
    assert seen["marker"] == pytest.approx([0.58, 0.5], abs=0.01)
    assert seen["profile"] == [["grid", seen["kept"][0]], 1]
    table = np.genfromtxt(qgis.folder / "section.csv", delimiter=",", skip_header=1)
    assert np.count_nonzero(np.isfinite(table[:, 3])) > 300
    assert QImage(str(qgis.folder / "section.png")).width() > 1500

    count = seen["rejected"][0]
    assert seen["rejected"] == [count, 0, count]
    saved = QgsVectorLayer(str(qgis.folder / "readings.gpkg"))
    assert [f["line"] for f in saved.getFeatures('"rejected" = 1')] == [seen["line"]] * count
    assert count > 20


def test_the_panel_survives_removing_closing_and_unloading(qgis):
    seen = story(qgis, "survive")
    assert len(seen["after"]) == 6
    for upset, was_at_work, layers, files in seen["after"]:
        # Keep works on a copy of the layer, so it finishes without it.
        expected = ["Phase congruency – grid"] * (upset == "remove" and was_at_work)
        assert (layers, files) == (expected, []), upset
    before, after = seen["traces"]
    assert after == before

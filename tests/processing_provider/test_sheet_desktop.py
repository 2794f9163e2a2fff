"""Map sheet in the real QGIS desktop."""

from pathlib import Path

import pytest

from benchmarks import fields
from scripts.real_desktop import run_in_desktop
from support import write


@pytest.mark.slow
def test_the_pdf_is_offered_and_the_layout_opens(qgis, tmp_path):
    grid = write(tmp_path / "in.tif", fields.random_survey(0).values)
    qgis.run("lineaments", INPUT=grid, OUTPUT=tmp_path / "lines.gpkg")
    seen = run_in_desktop(Path(__file__).with_name("sheet_user.py"), tmp_path)
    assert seen["offered"].startswith("Map sheet")
    assert seen["opened"] == [str(tmp_path / "s.pdf")]
    assert any("Nothing of '&lt;b&gt;Holes" in text for text in seen["warned"])
    assert "HTML" not in seen["log"]
    assert (seen["layouts"], seen["title"], seen["drawn"]) == (["Targets"], "Targets", [True] * 2)

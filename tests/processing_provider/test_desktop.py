"""The real QGIS desktop on a virtual screen, with the plugin installed as a clone is."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks import fields
from scripts.headless import ROOT
from scripts.real_desktop import run_in_desktop
from support import read, write

USER = Path(__file__).with_name("desktop_user.py")


@pytest.mark.slow
@pytest.mark.parametrize("provider", ["present", "absent"])
def test_a_copy_of_a_workflow_runs_and_saves_in_the_modeler(tmp_path, provider):
    """With and without Processing's `model` provider."""
    write(tmp_path / "in.tif", fields.random_survey(0).values)
    original = ROOT / "processing_provider/toolbox/workflows/balanced_edges.model3"
    before = original.read_bytes()
    seen = run_in_desktop(USER, tmp_path, DESKTOP_PROVIDER=provider)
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

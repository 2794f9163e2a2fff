"""In the real desktop, messages have the dialog's labels and no ids."""

import pytest

from benchmarks import fields
from scripts.real_desktop import run_in_desktop
from support import write

USER = """
import json, os
from qgis import utils
from qgis.PyQt.QtCore import QTimer

def work():
    import processing

    try:
        assert utils.loadPlugin("potential_fields") and utils.startPlugin("potential_fields")
        processing.run("potentialfields:reducetopole", {"INPUT": "in.tif", "OUTPUT": "out.tif"})
    except Exception as error:
        with open("seen.json", "w") as seen:
            json.dump(str(error), seen)
    os._exit(0)

QTimer.singleShot(0, work)
"""


@pytest.mark.slow
def test_the_desktop_shows_labels_alone(tmp_path):
    write(tmp_path / "in.tif", fields.random_survey(0).values)
    (script := tmp_path / "user.py").write_text(USER)
    assert "Give 'Survey date' to have it looked up" in run_in_desktop(script, tmp_path)

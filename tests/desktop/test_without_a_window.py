import subprocess
import sys

from scripts.headless import ROOT


def test_nothing_of_the_desktop_loads_without_a_window():
    """Processing alone is started, as by qgis_process, and a workflow is looked up."""
    script = """
import sys
from scripts.headless import start_qgis
start_qgis()
from qgis.core import QgsApplication
registry = QgsApplication.processingRegistry()
assert "1VD" in registry.algorithmById("potentialfields:Standard images").tags()
print([name for name in sys.modules if name.startswith("potential_fields.desktop")])
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr

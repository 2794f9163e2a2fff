"""What loads instead of the plugin on Python 3.8, which QGIS 3.22 has on macOS."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import QgsMessageLog


class OldPythonNotice:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._text = (
            f"Potential Fields needs Python 3.9 or later, and this QGIS has {sys.version_info[0]}."
            f"{sys.version_info[1]}. Install a current QGIS from qgis.org."
        )

    def initProcessing(self) -> None:
        print(self._text, file=sys.stderr)

    def initGui(self) -> None:
        QgsMessageLog.logMessage(self._text, "Potential Fields")
        self._iface.messageBar().pushCritical("Potential Fields", self._text)

    def unload(self) -> None:
        """Nothing was loaded."""

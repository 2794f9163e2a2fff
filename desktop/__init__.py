"""The menu and the panel. Only the QGIS desktop loads this, and it computes no geophysics."""

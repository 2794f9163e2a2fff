"""How a result looks in QGIS: its colours, its style and its name."""

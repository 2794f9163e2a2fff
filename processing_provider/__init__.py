"""The QGIS side. Modules that QGIS loads at start-up import NumPy, SciPy and GDAL only on use."""

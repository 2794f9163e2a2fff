"""Measurements of accuracy and speed. Each writes its tables into a page under docs/."""

from scripts.headless import import_plugin

import_plugin()

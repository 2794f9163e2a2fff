"""Measurements of accuracy and speed. Each writes its page under docs/."""

from scripts.headless import import_plugin

import_plugin()

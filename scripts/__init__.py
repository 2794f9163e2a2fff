"""Tools for building, documenting and trying the plugin. They are not part of it."""

from .headless import import_plugin

import_plugin()

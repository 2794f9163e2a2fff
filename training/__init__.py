"""Simulated geology and surveys, and the training of the structure map's network on them."""

from scripts.headless import import_plugin

import_plugin()

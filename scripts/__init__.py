"""Tools for building, documenting and trying the plugin. They are not part of it."""

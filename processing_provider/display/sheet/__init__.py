"""A map sheet: what goes on it, where, and how it is printed."""

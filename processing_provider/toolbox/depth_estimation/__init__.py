"""The Depth estimation group."""

"""The algorithms of the toolbox, by group."""

"""The algorithms that the user sees. Each folder is the toolbox group of the same name."""

"""Reading and writing grids, in every format, and where they lie on the Earth."""

"""The pull of the terrain and of its roots, from DEMs of any size."""

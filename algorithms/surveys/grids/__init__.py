"""From readings to a grid, and the last stripes off it."""

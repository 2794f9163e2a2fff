"""Reading and writing points, lines and tables."""

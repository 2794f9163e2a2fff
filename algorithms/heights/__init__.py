"""A field from one uneven surface to another."""

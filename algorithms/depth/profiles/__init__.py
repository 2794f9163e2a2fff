"""Depth along given lines, from the profiles across them."""

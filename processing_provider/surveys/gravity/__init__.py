"""Gravity readings and stations: from a meter's file, and from any layer or table."""

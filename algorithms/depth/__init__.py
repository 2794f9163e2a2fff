"""Depth to source.

Each method takes the field and returns `Solutions`: points with a depth, and a count of the
candidates that each rule dropped.
"""

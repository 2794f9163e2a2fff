"""Values and plumbing that every subject shares.

The grid, sets of lines, moving windows, threads, progress and the one error. Nothing here knows
what a potential field is.
"""

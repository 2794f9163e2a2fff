"""Any method on a grid that is too large, or too wide, to take whole.

The field is split in two. Its long waves lie on a coarse grid that is filtered whole, and the
rest is filtered tile by tile. A tile's spectrum adds the two, so a method cannot tell it from a
whole grid's.
"""

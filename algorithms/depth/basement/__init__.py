"""The floor of a basin from its gravity.

Gravity is carried as `thickness`: the metres of an endless slab, of the fill's contrast at the
ground, that would give it. The floor is carried likewise, as the slab that weighs as much as the
fill above it. With a constant contrast that is its depth.
"""

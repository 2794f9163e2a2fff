"""Forward models: the field of known bodies.

Users compare them with a survey and practise on them, and the benchmarks score against them.
"""

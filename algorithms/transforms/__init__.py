"""Field in, field out.

Continuation, derivatives, pole reduction, the separation of one part of a field from the rest, and
the main field. A result that is an image of edges belongs in `edges`.
"""

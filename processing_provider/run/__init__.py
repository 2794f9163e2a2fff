"""The machinery of a run: how an algorithm is declared, and its arguments, inputs and outputs."""

"""The ways in which files write a date, a time and a position, and the choice among them."""

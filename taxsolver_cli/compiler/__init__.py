"""A reform as a Program: bounded variables and named constraint blocks."""

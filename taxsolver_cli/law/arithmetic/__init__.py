"""The numbers that laws are evaluated in: values with their slopes, and their sums over units."""

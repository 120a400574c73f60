"""Weighted statistics of a population, in cells large enough to publish."""

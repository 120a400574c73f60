"""Earnings responses by the direct method, which make tax quadratic in the parameters."""

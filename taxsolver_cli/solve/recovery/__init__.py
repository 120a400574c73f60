"""Fits unknown rates and amounts to observed tax."""

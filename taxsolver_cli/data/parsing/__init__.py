"""Parses raw cells into numbers, booleans, categories and ids, in the same way for every file format."""

"""Reads and writes YAML, with errors that name the file and line."""

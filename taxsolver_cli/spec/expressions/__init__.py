"""The expressions that specs may hold, and their syntax."""

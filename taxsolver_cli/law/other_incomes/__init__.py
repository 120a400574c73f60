"""Evaluates households at other incomes than those in the data."""

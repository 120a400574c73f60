"""Checks of the names that a law reads, and of what the columns behind them hold."""

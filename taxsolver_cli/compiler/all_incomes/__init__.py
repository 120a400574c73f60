"""Bounds on marginal rates that hold at every income, and not only at the observed ones."""

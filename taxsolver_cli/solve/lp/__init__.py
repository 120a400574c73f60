"""Linear programs: constraint generation, the LP relaxation and the dual simplex."""

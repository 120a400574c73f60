"""Linear programs: row generation, the relaxation, the dual simplex and shadow prices."""

"""Why no reform exists: irreducible infeasible subsets (IIS), and the ways out of them."""

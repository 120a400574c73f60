"""Solves a Program, by constraint generation inside branch and bound.

`stages` optimises the objectives lexicographically. Each minimisation is a `Task` that a `Search` turns into an
`Outcome`, using the LP relaxation in `lp/`, the tree in `branch_and_bound/` and, where asked, an outside solver in
`backends/`. A "row" is one linear constraint, and a "multiplier" is its dual value.
"""

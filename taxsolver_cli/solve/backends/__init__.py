"""The working model as a PuLP problem, and the four solvers that take it.

PuLP reports a time-out as "Optimal" and leaves out the bound, so each solver's own status and bound are read.
"""

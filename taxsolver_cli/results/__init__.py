"""The figures and tables of a run. The run writes them, and the checker works them out again."""

"""Branch and bound on the intervals in which the rate of a schedule on a fine grid changes."""

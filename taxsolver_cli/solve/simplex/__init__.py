"""A small dense dual simplex, for the thousands of nearly equal LPs of a tree search.

HiGHS has one basis and a fixed cost for every solve. A tableau can be copied, so each node starts from its parent.
Nothing here is trusted: it only proposes multipliers, which the caller checks, and HiGHS takes over where they fail.
"""

from taxsolver_cli.arrays import Floats, Indices

def solve(
    starts: Indices,
    columns: Indices,
    entries: Floats,
    limits: Floats,
    closeness: Floats,
    table: Floats,
    basic: Indices,
    resting: Indices,
    was_fixed: Floats,
    fixed: Floats,
    cutoff: float,
    most_pivots: int,
    settings: tuple[float, float, int, int],
    /,
) -> tuple[int, bytes, tuple[bytes, bytes, bytes, bytes] | None]: ...

"""Chooses the search that a Program needs."""

from taxsolver_cli.compiler.program import Program
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.parts import SearchInParts
from taxsolver_cli.solve.search import Search
from taxsolver_cli.spec.models.reform import SolverOptions


def search_for(program: Program, options: SolverOptions, clock: Clock, prove: bool) -> Search:
    options = options.model_copy(update={"gap": program.allowed_gap(options)})
    if not (program.region or program.headcounts):
        return SearchInParts(program, options, clock, prove)
    # Imported only now, since most reforms are linear.
    from taxsolver_cli.solve.headcounts.search import HeadcountSearch
    from taxsolver_cli.solve.headcounts.spatial import SpatialHeadcountSearch
    from taxsolver_cli.solve.nonlinear.local import LocalSearch
    from taxsolver_cli.solve.nonlinear.search import SpatialSearch

    if program.region and program.region.linearised:
        return (SpatialHeadcountSearch if program.headcounts else LocalSearch)(program, options, clock, prove)
    if program.headcounts:
        return (SpatialHeadcountSearch if program.region else HeadcountSearch)(program, options, clock, prove)
    return SpatialSearch(program, options, clock, prove)

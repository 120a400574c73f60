import pytest

import taxsolver_cli
from tests.solve.nonlinear.oracle import Case


@pytest.mark.parametrize("seed", range(14))
def test_the_optimum_is_that_of_trying_every_law(seed, tmp_path):
    case = Case.drawn(seed)
    result, expected = taxsolver_cli.reform(case.write(tmp_path), out=tmp_path / "run", report=False), case.optimum()
    assert result.status == ("infeasible" if expected is None else "optimal")
    if expected is not None:
        assert result["objectives"][0]["achieved"] == pytest.approx(float(expected), rel=1e-6, abs=1e-6)
    assert taxsolver_cli.verify(tmp_path / "run", require_proof=True).faults == []

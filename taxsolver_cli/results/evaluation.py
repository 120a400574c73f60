"""What the figures of a run are worked out from."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import Taxes
from taxsolver_cli.law.study import Study
from taxsolver_cli.results.summary import RunKind, Summary

if TYPE_CHECKING:
    from taxsolver_cli.certify.assessment import Assessment


class Evaluation(Protocol):
    """A law applied to the data. A run's `Result` is one, and the checker rebuilds one from a run folder."""

    kind: RunKind
    record: Summary
    study: Study
    current: Taxes
    law: Law | None
    assessment: "Assessment | None"


@dataclass(eq=False)
class Rebuilt:
    """An evaluation that takes no figure from the run folder."""

    kind: RunKind
    record: Summary
    study: Study
    current: Taxes
    law: Law | None = None
    assessment: "Assessment | None" = None

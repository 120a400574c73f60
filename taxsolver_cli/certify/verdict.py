"""What `verify` found."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from taxsolver_cli.certify.certificate import FORMAT
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.results.entries import Json
from taxsolver_cli.status import Status


@dataclass(eq=False)
class Verdict:
    proved: list[str] = field(default_factory=list)
    unproved: list[str] = field(default_factory=list)
    """What is only the solver's word."""
    limits: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    """The keys of `result.json` and the files that were not worked out again, each with the reason."""
    without_proof: list[str] = field(default_factory=list)
    """Where a search has left no proof of its outcome. `require_proof` turns these into faults."""
    in_general: dict[str, str] = field(default_factory=dict, repr=False)
    """Claims without their own figures, as a sweep counts them. One that is only taken over from a part is empty."""
    is_outdated: bool = field(default=False, repr=False)
    """Whether the faults are just those of a number that has since been corrected."""

    @property
    def status(self) -> str:
        return (Status.CHECK_FAILED if self.faults else Status.VERIFIED).value

    @property
    def exit_code(self) -> int:
        return Status(self.status).exit_code

    @property
    def summary(self) -> Json:
        lists = {item.name: list(getattr(self, item.name)) for item in fields(self) if item.repr}
        return {"format": FORMAT, "status": self.status, **lists}

    def establish(self, claim: str, faults: Iterable[str]) -> None:
        """Count the claim as proved, unless there are faults: then nothing after it is worth checking."""
        if found := list(faults):
            raise Flaw(*found)
        self.proved.append(claim)

    def leave_unchecked(self, entries: Iterable[str]) -> None:
        self.unchecked = list(dict.fromkeys([*self.unchecked, *entries]))

    def include(self, part: "Verdict", name: str) -> None:
        """Take in the verdict on a step or a point."""
        self.proved += [f"{name}: {claim}" for claim in part.proved]
        self.unproved += [f"{name}: {claim}" for claim in part.unproved]
        self.in_general |= {f"{name}: {claim}": "" for claim in (*part.proved, *part.unproved)}
        self.include_reservations(part, name)

    def include_reservations(self, part: "Verdict", name: str) -> None:
        self.without_proof += [f"{name.lower()}: {reason}" for reason in part.without_proof]
        self.limits = list(dict.fromkeys([*self.limits, *part.limits]))
        self.leave_unchecked(part.unchecked)

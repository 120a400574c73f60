"""The law that a finished run states, read back from its folder."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from taxsolver_cli.certify.certificate import CODE_FILE, REFORM_FILE, RESULT_FILE, SCHEDULE_FILE
from taxsolver_cli.certify.verify import STEPS_FOLDER
from taxsolver_cli.errors import InputError, Place, Problem, refuse_any
from taxsolver_cli.law.checks.references import structure_problems
from taxsolver_cli.law.complexity import parts
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.schedule import substance
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.models.code import REMAINDER, CodeSpec
from taxsolver_cli.spec.models.rules import AnyRule, BracketsRule, stated
from taxsolver_cli.spec.yaml.load import load_code
from taxsolver_cli.status import SOLVED, Status

FINISHED = (*SOLVED, Status.EXACT, Status.SIMULATED, Status.SCORED)
NO_LAW: dict[str, str] = {
    Status.INFEASIBLE: "no reform meets this run's guarantees, so there is no schedule",
    Status.CHECK_FAILED: "this run failed its own check, so its schedule cannot be trusted",
}
YEAR = re.compile(r"(?<![\d,.])(?:19|20)\d\d(?![\d]|[,.]\d)")


@dataclass(frozen=True)
class Enacted:
    code: CodeSpec
    law: Law
    """Every rule written out and stated."""
    today: Law | None
    """For a reform: the law that it started from."""
    changes: dict[str, str]
    """For a reform: which rules are `new`, `changed` or `repealed`, apart from parameters' values."""
    year: int | None
    """The year in the name of the tax code, if there is just one."""
    warnings: tuple[str, ...]

    @property
    def before(self) -> Mapping[str, AnyRule]:
        return self.today.rules if self.today else {}

    @property
    def changed_parameters(self) -> list[str]:
        """The named parameters with a new value. For a law that is no reform, that is all of them."""
        old = {name: spec.value for name, spec in self.today.parameters.items()} if self.today else {}
        return [name for name in self.law.parameters if old.get(name) != self.value_of(name)]

    def value_of(self, parameter: str) -> float:
        return float(stated(self.law.parameters[parameter].value))

    @property
    def has_remainder(self) -> bool:
        return bool(self.code.remainder)

    def brackets(self, name: str) -> dict[float, float]:
        """A schedule's rate from each threshold, times its scale."""
        rule = self.law.schedule(name)
        return {edge: stated(rate) * stated(rule.scale) for edge, rate in zip(rule.edges, rule.values, strict=True)}

    @property
    def schedules(self) -> list[str]:
        return list(self.law.rules_of(BracketsRule))


def read_enacted(source: Path) -> Enacted:
    """`source` is a run folder, or a fully stated tax code."""
    status = None if source.is_file() else _status(source)
    document = load_code(source if status is None else _law_file(source, status))
    law = Law.of(document)
    refuse_any(structure_problems(law))
    remedy = "State every rate and amount, or find them with `taxsolve recover`."
    refuse_any(law.problem(name, (), f"'{name}' is not fully stated", remedy) for name in law.unstated)
    law = written_out(law)
    start = _code_before(source) if status else None
    before, today = (start.spec, Law.of(start)) if start else (None, None)
    years = set(YEAR.findall((before or document.spec).name))
    doubt = "breaks a guarantee" if status == Status.BREACHED else "may not be the best"
    warnings = [] if status in (None, *FINISHED) else [f"The run ended as '{status}': its schedule {doubt}."]
    changes = _changes(before, document.spec, law) if before else {}
    year = int(min(years)) if len(years) == 1 else None
    return Enacted(document.spec, law, today, changes, year, tuple(warnings))


def _status(folder: Path) -> str:
    try:
        return str(json.loads((folder / RESULT_FILE).read_bytes())["status"])
    except (OSError, ValueError, LookupError, TypeError):
        cause = f"this is no finished run: it has no readable {RESULT_FILE}" if folder.is_dir() else "it does not exist"
        remedy = "Name the folder that `taxsolve reform`, `recover` or `simulate` wrote, or one point of a sweep."
        raise InputError(Problem(cause, remedy, Place(str(folder)))) from None


def _law_file(folder: Path, status: str) -> Path:
    file = folder / (CODE_FILE if status == Status.SIMULATED else SCHEDULE_FILE)
    if status in NO_LAW or not file.is_file():
        cause = NO_LAW.get(status, f"this run ended as '{status}', and has no {SCHEDULE_FILE}")
        raise InputError(Problem(cause, "Export a run that found a schedule.", Place(str(folder))))
    return file


def _code_before(folder: Path) -> Document[CodeSpec] | None:
    """The law that a reform started from; for a chain, that its first step did."""
    runs = (run for run in (folder, folder / STEPS_FOLDER / "1") if (run / REFORM_FILE).is_file())
    return next((load_code(run / CODE_FILE) for run in runs), None)


def _changes(before: CodeSpec, after: CodeSpec, law: Law) -> dict[str, str]:
    today = written_out(Law(before.rules).with_parameters(law.parameters))
    old = today.rules
    # A schedule leaves out a rule that levies nothing, which is no change if it levied nothing before.
    in_force = [name for name in old if not today.is_stated(name) or parts(today, name)]
    changes = {name: "repealed" for name in in_force if name not in law.rules}
    for name, rule in law.rules.items():
        if name not in old or substance(old[name]) != substance(rule) or old[name].scale != rule.scale:
            changes[name] = "changed" if name in old else "new"
    if (before.remainder or before.data.observes_tax) and not after.remainder:
        changes[REMAINDER] = "repealed"
    return changes

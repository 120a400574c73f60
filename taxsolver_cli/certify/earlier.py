"""Folders of earlier releases: what they need not hold, and whether they rest on a number since corrected."""

from collections.abc import Callable

from taxsolver_cli.certify.certificate import CERTIFICATE_FILE
from taxsolver_cli.certify.exact import Flaw
from taxsolver_cli.certify.unchecked import Keys, matches
from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.formulation import FIRST_FORMULATION, FORMULATION, Change, changes_since, undoing
from taxsolver_cli.results.entries import Json

WRONG_NUMBER = "the run rests on a wrong number that has since been corrected"
_OPENING = "format status kind name currency data warnings seconds revenue complexity rules distribution"
# The keys of the first formulation, by where they stand. Elsewhere, as among the user's own names, none came later.
_FIRST_KEYS = {
    "reform": f"{_OPENING} objectives model proof rounding guarantees changes max_marginal_rate behavior implied_by",
    "recover": f"{_OPENING} revenue_by_rule fit",
    "simulate": f"{_OPENING} revenue_by_rule fit consolidated",
    "chain": "format status kind currency planned_steps steps revenue complexity changes rules seconds distribution",
    "sweep": "format status kind name currency data objectives warnings varied grids values members data_files points "
    "counts resumed seconds",
    "*.data": "persons households notes",
    "*.revenue": "current reform observed",
    "chain.steps.*.revenue": "current reform observed",
    "*.rules.*": "brackets amount scale",
    "*.changes": "winners losers unchanged largest_loss largest_gain",
    "*.distribution": "gini poverty_rate poverty_line mean_change_by_decile definitions",
    "*.distribution.gini": "current reform",
    "*.distribution.poverty_rate": "current reform",
    "*.distribution.definitions": "deciles groups gini poverty_rate winners",
    "*.fit": "tolerance max_residual mean_residual misfit_count misfits misfit_residuals rank parameters unidentified",
    "reform.objectives.*": "name value bound gap achieved",
    "reform.proof": "kind file leaves",
    "reform.rounding": "found objective cost above_bound",
    "reform.guarantees.*": "kind holds binding bounds",
    "reform.guarantees.*.bounds.*": "unit asked achieved binding level covered binding_count who price",
    "reform.behavior": "method iterations near_100_percent negative_incomes largest_step revenue_change breaches "
    "earnings_change pushed_below_zero bracket_crossers taxed_otherwise true_revenue",
}
FIRST_TABLES = ("deciles", "groups", "inequality", "revenue_by_rule", "complexity_by_topic")


def came_later(path: Keys, key: str) -> bool:
    return any(matches(pattern, path) and key not in keys.split() for pattern, keys in _FIRST_KEYS.items())


def formulation_of(certificate: Json) -> int:
    number = certificate.get("formulation", FIRST_FORMULATION)
    if type(number) is not int or number < FIRST_FORMULATION:
        raise Flaw(f"{CERTIFICATE_FILE} does not say which formulation it has")
    if number > FORMULATION:
        raise Flaw(f"{CERTIFICATE_FILE} has formulation {number}, which takes a later release of taxsolve")
    return number


def conventions_since(formulation: int) -> frozenset[Change]:
    """The changes that are undone to read a folder. Corrections are not: its claims must hold with right numbers."""
    return frozenset(change for change in changes_since(formulation) if not change.is_correction)


def judged_as_written(formulation: int, check: Callable[[], Verdict]) -> Verdict:
    """Run the check. If it fails only through corrections made since, the verdict names them."""

    def without(changes: frozenset[Change]) -> Verdict:
        with undoing(changes):
            return check()

    since, conventions = changes_since(formulation), conventions_since(formulation)
    verdict = without(conventions)
    if not verdict.faults or since == conventions or without(since).faults:
        return verdict
    corrections = [change for change in Change if change in since - conventions]
    needed = [change for change in corrections if without(since - {change}).faults] or corrections
    verdict.is_outdated = True
    verdict.faults[:0] = [
        f"{WRONG_NUMBER} ({change.name.lower().replace('_', ' ')}): {change.before}. Run it again, into a new folder."
        for change in needed
    ]
    return verdict

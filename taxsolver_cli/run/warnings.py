"""What an analyst should know before quoting a result."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import groupby

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.compilation import Compilation
from taxsolver_cli.compiler.guarantees import kind_of
from taxsolver_cli.compiler.guarantees.net_income import floors
from taxsolver_cli.compiler.objectives import OBJECTIVES
from taxsolver_cli.data.population import Population
from taxsolver_cli.law import describe, identify, responses
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.other_incomes.limits import unfollowed_warnings
from taxsolver_cli.law.parameters import SEARCH_KEYS, Parameter, assign, open_parameters
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.report.words import amount, counted, listed, percent
from taxsolver_cli.results.entries import Responses
from taxsolver_cli.run.traps import kinks_just_above_incomes, trap_warnings, unusable_credits
from taxsolver_cli.spec.models.rules import BenefitRule, BracketsRule

# A recovered rate is vague if the tolerance hides a change of this much, and an amount if it hides this share of it.
VAGUE = 0.01
# In fewer households than this, members may be alike by chance.
FEW = 5


def code_warnings(study: Study) -> Iterator[str]:
    law = study.draft if isinstance(study, ReformStudy) else study.law
    members = describe.group_members(study)
    for name, rule in law.rules.items():
        masks = [members[group] for group in rule.applies_to if group in members]
        applies = reduce(np.logical_and, masks) if masks else np.ones(study.population.persons, dtype=bool)
        if masks and not applies.any():
            yield f"Rule {name} applies to nobody: no record is in {listed(rule.applies_to)}."
        if isinstance(rule, BenefitRule):
            yield from _benefit_slips(name, rule, study.population, applies)
    yield from trap_warnings(study)


def _benefit_slips(name: str, rule: BenefitRule, people: Population, applies: Mask) -> Iterator[str]:
    if isinstance(rule.amount, float) and rule.amount < 0:
        yield f"Benefit {name} has a negative amount, so it is levied. A positive amount is paid out."
    per = people.columns.get(rule.per.text) if rule.level == "person" else None
    if isinstance(per, np.ndarray) and _repeats_per_household(people, per, applies):
        yield (
            f"Benefit {name} is paid to each member of a household, and `{rule.per}` is the same for all of them. "
            "If it is due once, add `level: household`."
        )


def _repeats_per_household(people: Population, values: Floats | Mask, applies: Mask) -> bool:
    """Whether a column that differs between households never differs among the members who get the benefit."""
    paid = np.flatnonzero(applies)
    with_next = np.diff(people.household[paid]) == 0
    first, second = values[paid[:-1][with_next]], values[paid[1:][with_next]]
    return bool((first == second).all() and np.count_nonzero(first) >= FEW and (first != first[0]).any())


def spec_warnings(study: ReformStudy) -> Iterator[str]:
    """Those that need no solve."""
    yield from code_warnings(study)
    for each in study.with_its_scenarios:
        for name, guarantee in each.spec.guarantees.items():
            if (where := getattr(guarantee, "where", None)) and not each.read(where, "person").any():
                yield f"Guarantee {name} covers nobody: no record meets `{where}`."
    remainder = study.draft.remainder
    if remainder and not remainder.marginal_rate:
        yield "The remainder is kept, and its marginal rate is taken as 0 because no marginal rate is observed."
    yield from _out_of_the_marginal_rate(study)
    yield from unfollowed_warnings(study)
    yield from _losers_without_a_floor(study)


def _losers_without_a_floor(study: ReformStudy) -> Iterator[str]:
    """A household that is counted anyway costs nothing more, so the search takes from it all that it can."""
    aims = {f"Guarantee {name}": g for name, g in study.spec.guarantees.items() if g.kind == "losers" and g.max > 0}
    counted_by = [(subject, guarantee.where) for subject, guarantee in aims.items()]
    counted_by += [("The objective losers", o.where) for o in study.spec.objectives if "losers" in o.weights]
    for subject, where in counted_by if open_parameters(study.draft) else ():
        covered = study.covered(where, "household")
        if bare := int(np.count_nonzero(np.isinf(floors(study)) & (True if covered is None else covered))):
            yield (
                f"{subject} counts the losers but does not limit what they lose: no floor on net income protects "
                f"{counted(bare, 'household')}. Add one, such as `{{kind: net_income, min_change: -10%}}`."
            )


def _out_of_the_marginal_rate(study: ReformStudy) -> Iterator[str]:
    """A cap on marginal rates does not reach a schedule on a column that nobody said moves with income."""
    spec, law = study.spec, study.draft
    capped = any(kind_of(guarantee).reads_marginal_rates for guarantee in spec.guarantees.values())
    minimised = [name for objective in spec.objectives for name, weight in objective.weights.items() if weight]
    if not capped and not any(OBJECTIVES[name].reads_marginal_rates for name in minimised):
        return
    moving = law.moving_names
    for name in law.unstated:
        if isinstance(rule := law.rules[name], BracketsRule):
            read = law.names_behind(rule.input.names)
            if not (read & moving or any(map(law.is_income_column, read)) or law.rules_behind(read)):
                yield (
                    f"Rule {name} adds nothing to any marginal rate, because `{rule.input}` counts as fixed. "
                    "If it rises with income, say so under data.moves_with_income."
                )


def recovery_warnings(
    law: Law, parameters: Sequence[Parameter], values: Sequence[float], leeway: Mapping[int, float]
) -> Iterator[str]:
    """`leeway` has an entry for each parameter that the data determines."""
    if not law.unstated:
        yield "Every rate and amount is stated, so there is nothing to recover. `--free all` reopens them."
    for name, rule in law.rules.items():
        if ignored := sorted(key for key in SEARCH_KEYS - {"ends_at_zero"} if getattr(rule, key, None)):
            yield f"Recovery ignores {listed(ignored)} on {name}: only a reform applies that."
    yield from _on_range_ends([parameters[i] for i in leeway], np.array([values[i] for i in leeway]))
    for position, room in leeway.items():
        parameter = parameters[position]
        if room > VAGUE * (abs(values[position]) or np.inf if parameter.kind == "amount" else 1.0):
            yield (
                f"The data barely determines {parameter.name}: a change of {_shown(parameter, float(f'{room:.2g}'))} "
                "could move nobody's tax by more than the tolerance."
            )


def _shown(parameter: Parameter, value: float) -> str:
    return amount(value) if parameter.kind == "amount" else percent(value)


def parameter_warnings(compilation: Compilation, values: Floats) -> Iterator[str]:
    yield from _on_range_ends(compilation.design.parameters, values)
    yield from _undetermined(compilation, values)
    study = compilation.study
    law = assign(study.draft, compilation.design.parameters, values.tolist())
    yield from unusable_credits(study, law)
    if compilation.program.region and not study.spec.behavior:
        yield from kinks_just_above_incomes(study, law)


def _on_range_ends(parameters: Sequence[Parameter], values: Floats) -> Iterator[str]:
    """A rule that is left out, or a credit that has ended, is an answer and no accident of the range."""
    resting = [
        (p, value)
        for p, value in zip(parameters, values.tolist(), strict=True)
        if p.low < p.high and value in (p.low, p.high) and (value or (p.high and _rule_in_force(p, parameters, values)))
    ]
    for (rule, value), group in groupby(resting, key=lambda item: (item[0].rule, item[1])):
        first, *others = (parameter for parameter, _ in group)
        more = f" (and {len(others)} more of {rule})" if others else ""
        end, shown = "lower" if value == first.low else "upper", _shown(first, value)
        yield f"{first.name}{more} rests on the {end} end of its range, {shown}; a wider range might do better."


def _rule_in_force(parameter: Parameter, parameters: Sequence[Parameter], values: Floats) -> bool:
    return any(value for other, value in zip(parameters, values, strict=True) if other.rule == parameter.rule)


def _undetermined(compilation: Compilation, values: Floats) -> Iterator[str]:
    """Looks at the schedule as it is written: its rules in force, with equal brackets moving as one."""
    parameters, tax = compilation.design.parameters, compilation.model.matrices.tax
    reached = tax.reached.copy()
    nonlinear = list(region.basis.parameters) if (region := compilation.program.region) else []
    reached[nonlinear] = True
    dropped = {p.rule for p, seen in zip(parameters, reached, strict=True) if seen}
    dropped -= {p.rule for p, value in zip(parameters, values, strict=True) if value}
    unreached = [p for i, p in enumerate(parameters) if not reached[i] and p.low < p.high and p.rule not in dropped]
    for _, group in groupby(unreached, key=lambda p: p.rule):
        first, *others = group
        more = f", nor {len(others)} more of its brackets" if others else ""
        yield f"The data does not determine {first.name}{more}: it affects nobody's tax, so its value is arbitrary."
    moving = [i for i, p in enumerate(parameters) if reached[i] and values[i] and p.low < p.high and i not in nonlinear]
    runs = [list(run) for _, run in groupby(moving, key=lambda i: (parameters[i].rule, values[i]))]
    directions = np.zeros((len(parameters), len(runs)))
    for column, run in enumerate(runs):
        directions[run, column] = 1.0
    for change in identify.null_space(tax, directions).T if runs else ():
        names = [parameters[runs[column][0]].name for column in np.flatnonzero(change)]
        yield f"The data cannot tell {listed(names)} apart: another split between them gives everybody the same tax."


def response_warnings(study: ReformStudy, found: Responses) -> Iterator[str]:
    behavior, code = responses.behavior_of(study), study.code.spec
    if (study.read(behavior.elasticity, "person") < 0).any():
        yield "Some elasticities are negative: those people earn more when their marginal rate rises."
    if count := found.pushed_below_zero:
        yield (
            f"The response takes the income of {counted(count, 'person')} below zero, where the formula means nothing. "
            "Cap marginal rates, or lower the elasticity."
        )
    if found.breaches and behavior.method != "simulated":
        broken = listed(list(dict.fromkeys(breach.guarantee for breach in found.breaches)))
        yield (
            f"Under the true schedule, the new incomes break {broken}. "
            "Use `behavior.method: simulated`, which holds every guarantee there."
        )
    if found.participation and (count := found.participation.pushed_below_zero):
        yield (
            f"More than the whole weight of {counted(count, 'earner')} leaves work, where the formula means nothing. "
            "Cap participation tax rates, or lower `participation_elasticity`."
        )
    if behavior.current_rate == "rules" and code.data.marginal_rate and study.draft.remainder:
        yield (
            "The remainder's marginal rate counts in the new rates but, with `current_rate: rules`, not in today's. "
            "People therefore respond even where the law stays as it is."
        )
    if code.original:
        yield "Earnings respond to this step's change in rates alone, starting from the incomes in the data."

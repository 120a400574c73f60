"""The new law that a reform leaves to be filled in: kept, reused and new rules, and perhaps the remainder."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import cast

from taxsolver_cli import limits
from taxsolver_cli.data.population import Population
from taxsolver_cli.errors import Problem, did_you_mean, refuse_any
from taxsolver_cli.law.checks.references import unknown_level
from taxsolver_cli.law.law import Law, lies_within
from taxsolver_cli.law.linked import declared, is_open
from taxsolver_cli.law.parameters import assign, open_parameters, ranges_in_code
from taxsolver_cli.spec.base import Linked, Range, written_number
from taxsolver_cli.spec.document import Document, Keys
from taxsolver_cli.spec.models.code import REMAINDER, CodeSpec, Remainder
from taxsolver_cli.spec.models.guarantees import ChoiceGuarantee, NetIncomeGuarantee
from taxsolver_cli.spec.models.reform import ReformSpec, Reuse
from taxsolver_cli.spec.models.rules import AnyRule


def written_out(law: Law) -> Law:
    """Every rule on its own, so that replacing one schedule leaves those that shared its rates as they were."""
    parameters = open_parameters(law)
    return assign(law, parameters, [p.low if p.low == p.high and not p.optional else None for p in parameters])


def keeps_remainder(reform: ReformSpec) -> bool:
    return REMAINDER not in reform.repeal if reform.keep == "all" else REMAINDER in reform.keep


def remainder_of(law: Law, code: CodeSpec) -> Remainder | None:
    """The remainder in the form that travels with a schedule."""
    if not code.data.observes_tax:
        rest = code.remainder
        return rest and rest.model_copy(update={"parameters": {**code.parameters, **rest.parameters}})
    columns = {key: name for key in ("tax", "net_income", "marginal_rate") if (name := getattr(code.data, key))}
    return Remainder.model_construct(**columns, parameters=code.parameters, minus=dict(written_out(law).rules))


def draft_law(today: Law, code: Document[CodeSpec], reform: Document[ReformSpec]) -> Law:
    spec = reform.spec
    refuse_any(_carry_over_problems(today, code, reform))
    rules = {}
    for name, rule in written_out(today).rules.items():
        if name in spec.rules:
            rules[name] = spec.rules[name]
        elif name in spec.reuse:
            rules[name] = _reused(rule, spec.reuse[name])
        elif _is_kept(name, spec):
            rules[name] = rule
    remainder = remainder_of(today, code.spec) if keeps_remainder(spec) else None
    return replace(with_new_rules(today, rules, reform), remainder=remainder)


def with_new_rules(today: Law, carried: Mapping[str, AnyRule], reform: Document[ReformSpec]) -> Law:
    origins = {**today.origins, **{name: (reform, ("rules", name)) for name in reform.spec.rules}}
    law = replace(
        today,
        rules={name: _with_linked_scale(rule) for name, rule in {**carried, **reform.spec.rules}.items()},
        remainder=None,
        origins=origins,
    )
    return law.with_parameters(declared(reform.spec.parameters, today.parameters))


def _with_linked_scale(rule: AnyRule) -> AnyRule:
    """Beside open rates or an open amount, an open scale is an unnamed parameter."""
    is_product = rule.has_open_values and isinstance(rule.scale, Range)
    return rule.edited(scale=Linked(math.nan, cast(Range, rule.scale))) if is_product else rule


def _is_kept(name: str, spec: ReformSpec) -> bool:
    return name not in spec.repeal if spec.keep == "all" else name in spec.keep


def _reused(rule: AnyRule, reuse: Reuse) -> AnyRule:
    assert isinstance(rule.scale, float)
    scale: float | Range
    if isinstance(reuse.scale, Range):
        low, high = sorted([rule.scale * reuse.scale.min, rule.scale * reuse.scale.max])
        step = reuse.scale.step and abs(rule.scale) * reuse.scale.step
        scale = Range.model_construct(min=low, max=high, step=step or None)
    elif isinstance(rule.scale, Linked) or isinstance(reuse.scale, Linked):
        factors = [written_number(f) for f in (rule.scale, reuse.scale) if isinstance(f, Linked) or f != 1]
        text = str(factors[0]) if len(factors) == 1 else " * ".join(f"({factor})" for factor in factors)
        scale = Linked(rule.scale * reuse.scale, text)
    else:
        scale = rule.scale * reuse.scale
    return rule.edited(scale=scale, optional=reuse.optional, rounding=reuse.rounding)


def _carry_over_problems(today: Law, code: Document[CodeSpec], reform: Document[ReformSpec]) -> Iterator[Problem]:
    spec = reform.spec
    kept = () if spec.keep == "all" else spec.keep
    mentions: list[tuple[Keys, str]] = [(("keep", index), name) for index, name in enumerate(kept)]
    mentions += [(("repeal", index), name) for index, name in enumerate(spec.repeal)]
    mentions += [(("reuse", name), name) for name in spec.reuse]
    for keys, name in mentions:
        known = [*today.rules, *([] if keys[0] == "reuse" else [REMAINDER])]
        if name not in known:
            yield reform.problem(keys, f"the tax code has no rule '{name}'", did_you_mean(name, known))
        elif keys[0] == "reuse" and (name in spec.rules or name in spec.repeal):
            other = "replaced under `rules`" if name in spec.rules else "repealed"
            yield reform.problem(keys, f"'{name}' is both reused and {other}", "Choose one.")
        elif (
            keys[0] == "reuse"
            and isinstance(today.rules[name].scale, Linked)
            and isinstance(spec.reuse[name].scale, Range)
        ):
            cause = f"the scale of '{name}' follows a parameter already"
            yield reform.problem(keys, cause, "Open that parameter under `parameters` instead.")
        elif keys[0] == "repeal" and name in kept:
            yield reform.problem(keys, f"'{name}' is both kept and repealed", "Choose one.")
    unknown = [
        name
        for name, rule in today.rules.items()
        if not today.rules[today.rate_source(name)].is_stated or name in today.traced
    ]
    carried = [name for name in unknown if name in spec.reuse or (_is_kept(name, spec) and name not in spec.rules)]
    is_observed = code.spec.data.observes_tax
    if ranges := ranges_in_code(code, today, carried if is_observed and not keeps_remainder(spec) else unknown):
        yield from ranges
        return
    remedy = "Find them with `taxsolve recover` and use its schedule.yaml as `code`, or do not keep it."
    for name in carried:
        keys = next((keys for keys, mentioned in mentions if mentioned == name), ("keep",))
        yield reform.problem(keys, f"'{name}' is carried over, but its rates or amount are not stated", remedy)
    if unknown and not is_observed:
        cause = f"today's tax is unknown: no column observes it, and '{unknown[0]}' is not stated"
        yield today.problem(unknown[0], (), cause, "State the rule, or name `tax` or `net_income` under `data`.")
    elif unknown and keeps_remainder(spec):
        cause = f"the remainder is kept, but it is unknown while the parameters of '{unknown[0]}' are"
        yield reform.problem(("keep",), cause, remedy)


def draft_problems(draft: Law, reform: Document[ReformSpec]) -> Iterator[Problem]:
    """What keeps a structurally sound draft from being a linear program with bounded variables."""
    for name, rule in draft.rules.items():
        if draft.rate_source(name) == name and None in rule.values:
            key = draft.kind(name).value_name
            remedy = f"State it, or give both ends of its range: `{key}: {{min: ..., max: ...}}`."
            yield draft.problem(name, (key,), f"the {key} of '{name}' is missing", remedy)
    yield from open_problems(draft)
    for name, guarantee in reform.spec.guarantees.items():
        if isinstance(guarantee, ChoiceGuarantee):
            for index, rule_name in enumerate(guarantee.rules):
                if rule_name not in draft.rules:
                    cause = f"the new law has no rule '{rule_name}'"
                    yield reform.problem(
                        ("guarantees", name, "rules", index), cause, did_you_mean(rule_name, draft.rules)
                    )
        if isinstance(guarantee, NetIncomeGuarantee) and guarantee.level not in draft.levels:
            yield reform.problem(("guarantees", name, "level"), *unknown_level(draft, guarantee.level))
        elif isinstance(guarantee, NetIncomeGuarantee):
            # Whether one kind of unit lies inside another only the data can tell.
            yield from _undefined_net_income(draft, reform, name, guarantee.level, _could_lie_within)


def _could_lie_within(inner: str, outer: str) -> bool:
    return inner == outer or not lies_within(outer, inner)


def nesting_problems(draft: Law, reform: Document[ReformSpec], people: Population) -> Iterator[Problem]:
    """Guarantees per unit, where the data has the units of some rule cut across them."""
    for name, guarantee in reform.spec.guarantees.items():
        if isinstance(guarantee, NetIncomeGuarantee) and guarantee.level in draft.units:
            yield from _undefined_net_income(draft, reform, name, guarantee.level, people.lies_within)


def _undefined_net_income(
    draft: Law, reform: Document[ReformSpec], name: str, level: str, fits: Callable[[str, str], bool]
) -> Iterator[Problem]:
    if shared := next((rule for rule in draft.rules if not fits(draft.level(rule), level)), None):
        cause = f"a {level}'s net income is not defined, since '{shared}' applies per {draft.level(shared)}"
        yield reform.problem(("guarantees", name, "level"), cause, "Use level: household.")


def open_problems(law: Law) -> Iterator[Problem]:
    """Ways of leaving things open that have no clear meaning, or too many of them."""
    for name, rule in law.rules.items():
        schedule = law.parent_schedule(name)
        reliefs = law.reliefs(schedule) if schedule != name and (not rule.is_stated or is_open(rule.scale)) else []
        if sum(law.rules[other].optional or law.rules[other].scale != 1 for other in reliefs) > 1:
            cause = f"what '{name}' is worth depends on the other scaled or optional reliefs of '{schedule}'"
            yield law.problem(name, (), cause, "Open the amounts of the reliefs in place of their scales.")
        if rule.optional and any(map(is_open, rule.values if rule.has_open_values else [rule.scale])):
            cause = f"'{name}' is optional, and dropping it would have to set an open named parameter to 0"
            yield law.problem(name, ("optional",), cause, "Write the range in the rule itself.")
    for p in open_parameters(law):
        if p.optional and p.step and Decimal(repr(p.low)) % Decimal(repr(p.step)):
            cause = f"'{p.rule}' is optional, but steps of {p.step:g} from {p.low:g} do not pass through 0"
            yield law.problem(p.rule, ("optional",), cause, "Start the range at a multiple of its step.")
    if len(parameters := open_parameters(law)) > limits.OPEN_PARAMETERS:
        cause = f"there are {len(parameters):,} open parameters, over the limit of {limits.OPEN_PARAMETERS:,}"
        yield law.problem(parameters[-1].rule, (), cause, "Use coarser grids of thresholds.")

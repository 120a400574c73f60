"""Compiles a reform to its Program."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from taxsolver_cli.compiler.compilation import Compilation, Variant
from taxsolver_cli.compiler.design import SCHEDULE_LIMITS, Design
from taxsolver_cli.compiler.effects import Model, parameter_units, starting_model
from taxsolver_cli.compiler.guarantees import add_guarantees
from taxsolver_cli.compiler.nonlinear.region import Region, Steps
from taxsolver_cli.compiler.nonlinear.undefined import placing_undefined
from taxsolver_cli.compiler.nonlinear.values import use_basis
from taxsolver_cli.compiler.objectives import add_objectives, domain_bounds
from taxsolver_cli.compiler.program import ConstraintId, Objective, Program
from taxsolver_cli.compiler.scenarios import add_scenarios, nonlinear_taxes, scenario_models
from taxsolver_cli.law.counterparts import values_today
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.parameters import Parameter, open_parameters
from taxsolver_cli.law.responses import method_of
from taxsolver_cli.law.study import ReformStudy
from taxsolver_cli.spec.base import Range
from taxsolver_cli.spec.models.rules import BracketsRule

# Every variable needs bounds, so a dropped end of a range moves out by this many times the parameter's typical size.
WIDENING = 32


def compile_reform(study: ReformStudy, variant: Variant | None = None, model: Model | None = None) -> Compilation:
    """The Program's first variables are the draft's open parameters, in order. The default model is static."""
    with placing_undefined(study):
        return _compiled(study, variant or Variant(), model)


def _compiled(study: ReformStudy, variant: Variant, model: Model | None) -> Compilation:
    draft = _open_ended(study.draft, variant.dropped)
    parameters = open_parameters(draft)
    model = model or starting_model(study, parameters)
    others = scenario_models(study, parameters)
    typical = study.typical_income
    units = parameter_units(parameters, model.matrices.tax, typical)
    if any(constraint_id.kind == "limit" for constraint_id in variant.dropped):
        unbounded = [replace(p, low=-typical, high=typical) for p in parameters]
        sizes = parameter_units(unbounded, model.matrices.tax, typical)
        is_global = _is_global(study)
        parameters = [
            _widened(draft, p, size, variant.dropped, is_global) for p, size in zip(parameters, sizes, strict=True)
        ]
    program = Program()
    design = Design(program, draft, parameters, units, variant.dropped, model.matrices.trace)
    steps = {position: Steps(p.low, p.step) for position, p in enumerate(parameters) if p.step}
    if steps or not all(each.matrices.is_linear for each in (model, *others.values())):
        program.region = Region(program, steps, values_today(study.law, draft, parameters))
        if others:
            use_basis(program.region, nonlinear_taxes([model, *others.values()]))
    effects = model.effects(program)
    # Other data may be nonlinear in other ways, which a search over thresholds alone would not resolve.
    if program.region and not others:
        from taxsolver_cli.compiler.open_thresholds import with_knots

        effects = with_knots(effects, design)
    compilation = Compilation(study, model, variant, program, design, effects)
    design.add_limits()
    add_guarantees(compilation)
    add_scenarios(compilation, others)
    add_objectives(compilation)
    if variant.relaxed:
        unit = max(program.variables[column].unit for column in compilation.elastic_slack.terms)
        name, denominator = f"{variant.relaxed.name}.{variant.relaxed.key}", program.denominators.get(variant.relaxed)
        program.objectives = [Objective(name, compilation.elastic_slack, unit, denominator=denominator)]
    return compilation


def _zero_ends(draft: Law) -> list[ConstraintId]:
    """The schedules with open rates whose last rate would have a range, but for `ends_at_zero`."""
    return [
        ConstraintId("limit", name, "ends_at_zero")
        for name, rule in draft.rules_of(BracketsRule).items()
        if rule.ends_at_zero and rule.has_open_values
        if isinstance(rule.brackets[-1].rate if rule.brackets else rule.rate, Range)
    ]


def _open_ended(draft: Law, dropped: Collection[ConstraintId]) -> Law:
    opened = {o.name: draft.rules[o.name].edited({"ends_at_zero"}) for o in _zero_ends(draft) if o in dropped}
    return replace(draft, rules={**draft.rules, **opened}) if opened else draft


def _range_constraint_ids(draft: Law, parameter: Parameter) -> list[ConstraintId]:
    """The lower and upper end of a declared range. A stated value among open ones has none."""
    if parameter.keys:
        return [ConstraintId("limit", parameter.name, f"range.{end}") for end in ("min", "max")]
    rule = draft.rules[parameter.rule]
    declared = rule.scale if parameter.kind == "scale" else rule.values[parameter.position]
    ends = () if isinstance(declared, float) else ("min", "max")
    return [ConstraintId("limit", parameter.rule, f"{parameter.kind}.{end}") for end in ends]


def _is_global(study: ReformStudy) -> bool:
    return method_of(study) == "simulated" or bool(study.draft.traced)


def least_widening(study: ReformStudy) -> int:
    """How many times as wide every range becomes, at least, when a Variant drops its ends."""
    return 3 if _is_global(study) or any(p.step for p in open_parameters(study.draft)) else WIDENING + 1


def _widened(
    draft: Law, parameter: Parameter, size: float, dropped: Collection[ConstraintId], is_global: bool
) -> Parameter:
    if not (constraint_ids := _range_constraint_ids(draft, parameter)):
        return parameter
    margin = WIDENING * max(size, abs(parameter.low), abs(parameter.high))
    if is_global or parameter.step:
        # A global search cannot cover ranges that wide, so here they only treble.
        step, width = parameter.step, parameter.high - parameter.low
        margin = step * round(width / step) if step else width
    low, high = (margin * (constraint_id in dropped) for constraint_id in constraint_ids)
    low, high = parameter.low - low, parameter.high + high
    if (
        not is_global
        # This only spares most laws the next test, which is slow for a conflict to repeat for every parameter.
        and not all(rule.refundable for rule in draft.rules.values())
        and draft.credit_levels
        and (draft.is_credit(parameter.rule) or draft.is_tax_due(parameter.rule))
    ):
        # The model of non-refundable credits rests on the signs of credits and of tax due.
        low, high = max(low, 0.0) if parameter.low >= 0 else low, min(high, 0.0) if parameter.high <= 0 else high
    return replace(parameter, low=low, high=high)


def design_limits(study: ReformStudy) -> list[ConstraintId]:
    """Every limit on the rules that a Variant can drop."""

    def every() -> Iterator[ConstraintId]:
        for parameter in open_parameters(study.draft):
            yield from _range_constraint_ids(study.draft, parameter)
        yield from _zero_ends(study.draft)
        for name, rule in study.draft.rules_of(BracketsRule).items():
            yield from (ConstraintId("limit", name, key) for key in SCHEDULE_LIMITS if getattr(rule, key))
        yield from (bound.constraint_id for bound in domain_bounds(study))

    return list(dict.fromkeys(every()))

"""A stated law as the content of `schedule.yaml`, and as the `rules` of `result.json`."""

from collections.abc import Collection
from typing import Any

from taxsolver_cli.law.complexity import parts
from taxsolver_cli.law.draft import written_out
from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.law.linked import as_block, is_open
from taxsolver_cli.law.rules import kind_of
from taxsolver_cli.law.study import ReformStudy, Study
from taxsolver_cli.spec.base import Linked
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX
from taxsolver_cli.spec.models.code import Original
from taxsolver_cli.spec.models.rules import AnyRule
from taxsolver_cli.spec.yaml.dump import content_of

OBSERVED_KEYS = ("tax", "net_income", "marginal_rate")


def substance(rule: AnyRule) -> dict[str, Any]:
    """What a written-out rule does, apart from its scale. It has changed if this or the scale has."""
    return content_of(kind_of(rule).merged().edited({"label", "topic", "complexity", "scale"}))


def _is_chosen(scale: Any) -> bool:
    return isinstance(scale, Linked) and scale.source is None


def enacted(law: Law) -> Law:
    """The rules in force, and those that they lean on, with their brackets merged."""
    expressions = [*law.variables.values(), *law.groups.values()]
    expressions += [expression for rule in law.rules.values() for expression in expressions_in(rule)]
    read = {name.removeprefix(RULE_PREFIX) for e in expressions for name in e.names if name.startswith(RULE_PREFIX)}
    # A rule whose scale was chosen beside its rates stays, since a scale of 0 and rates of 0 cannot be told apart.
    kept = {name for name, rule in law.rules.items() if parts(law, name) or name in read or _is_chosen(rule.scale)}
    kept |= {law.parent_schedule(name) for name in kept}
    return law.with_rules({name: law.kind(name).merged() for name in law.rules if name in kept}, law.remainder)


def _known(value: Any) -> Any:
    """With None for each number that a recovery has left open."""
    if isinstance(value, dict):
        return {key: _known(item) for key, item in value.items()}
    return list(map(_known, value)) if isinstance(value, list) else None if is_open(value) else value


def rules_summary(law: Law, names: Collection[str], scaled: Collection[str] = ()) -> dict[str, dict[str, Any]]:
    """`law` is written out. A scale is given where it is not 1, is all that the rule has, or was open."""
    summary: dict[str, dict[str, Any]] = {}
    for name in names:
        rule, entry = law.rules[name], summary.setdefault(name, _known(law.kind(name).summary()))
        if rule.scale != 1 or not entry or name in scaled:
            entry["scale"] = _known(rule.scale) if isinstance(rule.scale, float) else None
    return summary


def parameters_content(law: Law) -> dict[str, Any]:
    return content_of(Original.model_construct(parameters=as_block(law.parameters))).get("parameters", {})


def schedule_content(study: Study, law: Law) -> dict[str, Any]:
    """After a reform the observed columns describe the old law, so they leave `data`. A recovered code keeps them."""
    code = study.code.spec
    data = content_of(code.data)
    data.pop("path", None)
    content: dict[str, Any] = {"version": 1, "name": code.name, "currency": code.currency}
    if isinstance(study, ReformStudy):
        content["name"] = study.spec.name
        data = {key: value for key, value in data.items() if key not in OBSERVED_KEYS}
    content["data"] = ({"path": str(study.sample.path)} if study.sample.path else {}) | data
    content["distribution"] = code.distribution and content_of(code.distribution)
    content["parameters"] = parameters_content(law)
    content["variables"] = {name: expression.text for name, expression in law.variables.items()}
    content["groups"] = {name: expression.text for name, expression in law.groups.items()}
    content["labels"] = dict(law.labels)
    content["rules"] = {name: content_of(rule) for name, rule in law.rules.items()}
    content["remainder"] = law.remainder and content_of(law.remainder)
    content["original"] = content_of(_original(study)) if isinstance(study, ReformStudy) else None
    return {
        key: value
        for key, value in content.items()
        if value or key == "rules" or (key == "distribution" and code.distribution)
    }


def _original(study: Study) -> Original:
    code = study.code.spec
    if code.original:
        return code.original
    if code.data.observes_tax:
        return Original.model_construct(tax=code.data.tax, net_income=code.data.net_income)
    return Original.model_construct(
        parameters=code.parameters, rules=dict(written_out(study.law).rules), remainder=code.remainder
    )

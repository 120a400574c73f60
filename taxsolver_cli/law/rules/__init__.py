"""What each kind of rule means: one module per kind, found through `KINDS`."""

from inspect import isabstract
from typing import Any, get_args

from taxsolver_cli.law.rules import benefit, brackets, deduction, exemption, formula
from taxsolver_cli.law.rules.base import RuleKind
from taxsolver_cli.spec.models.rules import AnyRule, BaseRule

KINDS: dict[type[BaseRule], type[RuleKind[Any]]] = {
    kind.model: kind
    for kind in (brackets.Brackets, benefit.Benefit, deduction.Deduction, exemption.Exemption, formula.Formula)
}


def kind_of(rule: AnyRule) -> RuleKind[Any]:
    return KINDS[type(rule)](rule)


def require_complete(model: type[BaseRule], kind: type[RuleKind[Any]] | None) -> None:
    if kind is None or isabstract(kind) or not hasattr(kind, "topic"):
        raise TypeError(f"{model.__name__} needs a RuleKind in KINDS, with a topic and every abstract method")
    linear = ("terms", "with_values", "value_at") if model.values is not BaseRule.values else ()
    if missing := [part for part in linear if getattr(kind, part) is getattr(RuleKind, part)]:
        raise TypeError(f"{model.__name__} has `values`, so {kind.__name__} needs {', '.join(missing)}")


for _model in get_args(AnyRule):
    require_complete(_model, KINDS.get(_model))

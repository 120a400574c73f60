"""What reports call the rules, parameters, groups, variables and columns of a law."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from taxsolver_cli.law.law import Law
from taxsolver_cli.law.rules.base import Wording
from taxsolver_cli.report import formulas
from taxsolver_cli.report.words import amount, money, percent, quoted, readable, sentence_case
from taxsolver_cli.spec.expressions.expression import RULE_PREFIX, TODAY_PREFIX
from taxsolver_cli.spec.models.rules import AnyRule, BenefitRule

_COUNTED = re.compile(
    r"^n |\b(?:number|num|count|size|child|children|kids|dependants|dependents|adults|members|persons|earners"
    r"|hours|days|weeks|months|years|km|miles)\b",
    re.IGNORECASE,
)
_BARE_NAME = re.compile(r"(?<![\w.`'])[^\W_]++_\w++(?![`'=]|\.\w)")
_AGE_RANGE = re.compile(r"(?<=_\d)_(?=\d\d?$)|(?<=_\d\d)_(?=\d\d$)")


def plain_name(name: str) -> str:
    """A name that has no label: "children 6 to 11" for `children_6_11`."""
    return readable(_AGE_RANGE.sub(" to ", name))


@dataclass(frozen=True)
class Vocabulary:
    names: Mapping[str, str]
    """The labels of groups, variables and columns, as they stand inside a sentence."""
    rules: Mapping[str, str]
    parameters: Mapping[str, str]

    @classmethod
    def of(cls, *laws: Law) -> "Vocabulary":
        """A later law's label wins."""
        return cls(
            {name: label for law in laws for name, label in law.labels.items()},
            {name: rule.label for law in laws for name, rule in law.rules.items() if rule.label},
            {name: spec.label for law in laws for name, spec in law.parameters.items() if spec.label},
        )

    def name(self, name: str) -> str:
        """Anything that an expression may read. `-rule.NAME` is what that rule pays out."""
        if name.startswith(f"-{RULE_PREFIX}"):
            return f"the benefit under {self.cited(name.partition(RULE_PREFIX)[2])}"
        if name.startswith(RULE_PREFIX):
            return f"the tax under {self.cited(name.removeprefix(RULE_PREFIX))}"
        if name.startswith(TODAY_PREFIX):
            return f"today's {readable(name.removeprefix(TODAY_PREFIX))}"
        return quoted(self.parameters[name]) if name in self.parameters else self.names.get(name) or plain_name(name)

    def title(self, name: str) -> str:
        """A group at the head of a row."""
        return sentence_case(self.name(name))

    def rule(self, name: str) -> str:
        return self.rules.get(name) or sentence_case(plain_name(name))

    def cited(self, name: str) -> str:
        """A rule inside a sentence."""
        return quoted(self.rule(name))

    def parameter(self, name: str) -> str:
        return self.parameters.get(name) or sentence_case(plain_name(name))

    def with_labels(self, message: str) -> str:
        """A message for the analyst, with labels for those names of rules and parameters that cannot be plain words."""
        labels = {**self.rules, **self.parameters}
        return _BARE_NAME.sub(lambda name: quoted(labels[name[0]]) if name[0] in labels else name[0], message)

    def audience(self, groups: Sequence[str]) -> str:
        """Whom a rule is for. A bare name need not be a noun, so it is cited as a group's name."""
        named = [self.names.get(name) or f"the group {quoted(plain_name(name))}" for name in groups]
        return formulas.among(named or ["everybody"])

    def is_share(self, rule: AnyRule) -> bool:
        """Whether a benefit pays a part of a sum of money, and not a sum for each of something.

        A spec does not say which columns hold money, so this goes by the amount's size and by what `per` is called.
        """
        if not isinstance(rule, BenefitRule) or rule.per.number is not None:
            return False
        if not isinstance(rule.amount, float) or not abs(rule.amount) <= 1:
            return False
        if rule.per.text.isidentifier():
            return not _COUNTED.search(self.name(rule.per.text))
        return rule.amount == 1 or not all(_COUNTED.search(self.name(name)) for name in rule.per.names)

    def wording(self, currency: str) -> Wording:
        return Wording(
            number=amount,
            percent=percent,
            money=lambda value: money(amount(value), currency),
            rule=self.cited,
            formula=partial(formulas.in_words, name=self.name),
            term=partial(formulas.as_term, name=self.name),
            is_share=self.is_share,
        )

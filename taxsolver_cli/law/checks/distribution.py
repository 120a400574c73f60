"""Checks a tax code's `distribution` block against its names and columns."""

from collections.abc import Iterator

from taxsolver_cli.errors import Problem, did_you_mean
from taxsolver_cli.law.checks.references import References
from taxsolver_cli.law.equivalence import named_scale
from taxsolver_cli.spec.document import Document
from taxsolver_cli.spec.expressions.expression import BUILT_INS, Expression
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.distribution import SCALES, DistributionSpec


def follow_distribution(code: Document[CodeSpec], references: References) -> Iterator[Problem]:
    """Adds the block's columns to `references`, and yields its own faults."""
    if (spec := code.spec.distribution) is None:
        return
    yield from _follow_scale(spec, references)
    for index, group in enumerate(spec.groups or ()):
        if group not in code.spec.groups:
            remedy = f"{did_you_mean(group, code.spec.groups)} Conditions are defined under `groups`."
            yield code.problem(("distribution", "groups", index), f"there is no group '{group}'", remedy)
    for stated in [spec.age, spec.persons, spec.poverty_line, *spec.poverty_among.values()]:
        if isinstance(stated, Expression):
            yield from _follow(stated, references)


def _follow_scale(spec: DistributionSpec, references: References) -> Iterator[Problem]:
    if (stated := spec.equivalence) is None:
        return
    law, word = references.law, stated.text
    taken = {*BUILT_INS, *law.variables, *law.groups, *([word] if references.source.find(word) else [])}
    if (scale := named_scale(stated, taken)) == "modified_oecd" and not spec.age:
        remedy = "Name the column of ages under `age`."
        yield Problem("the modified OECD scale needs each person's age", remedy, stated.place)
    elif not scale and word.isidentifier() and word not in taken:
        cause = f"'{word}' is no equivalence scale, column or variable"
        yield Problem(cause, did_you_mean(word, [*SCALES, *law.variables]), stated.place)
    elif not scale:
        yield from _follow(stated, references)


def _follow(expression: Expression, references: References) -> Iterator[Problem]:
    if rules := references.law.rules_behind(expression.names):
        cause = f"`{expression}` reads rule '{rules[0]}', so a reform could change who is counted"
        yield Problem(cause, "Describe people by the data's columns.", expression.place)
    else:
        references.follow([expression])

"""Checks specs against their data, reads the columns that they use, and builds the Study."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast

import numpy as np

from taxsolver_cli.data.formulas import formula_of
from taxsolver_cli.data.load import Source, load_population, open_source
from taxsolver_cli.data.population import Population
from taxsolver_cli.data.request import ID_ROLES
from taxsolver_cli.data.text_column import TextColumn
from taxsolver_cli.errors import InputError, Problem, did_you_mean, refuse_any
from taxsolver_cli.law.checks.coded_columns import missing_code_warnings, yes_no_warnings
from taxsolver_cli.law.checks.distribution import follow_distribution
from taxsolver_cli.law.checks.labels import unused_labels
from taxsolver_cli.law.checks.parameters import change_problems, name_problems, new_value_problems
from taxsolver_cli.law.checks.references import References, definition_problems, structure_problems
from taxsolver_cli.law.draft import draft_law, draft_problems, nesting_problems, with_new_rules
from taxsolver_cli.law.income_parts import unknown_slopes
from taxsolver_cli.law.law import Law, expressions_in
from taxsolver_cli.law.linked import declared
from taxsolver_cli.law.other_incomes.reading import rule_sources
from taxsolver_cli.law.scenarios import with_scenarios
from taxsolver_cli.law.simulator import from_columns, gather
from taxsolver_cli.law.study import DataInput, Memo, ReformStudy, Sample, Study, fingerprint
from taxsolver_cli.libraries import is_frame
from taxsolver_cli.spec.document import Document, Keys
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.code import CodeSpec, Remainder
from taxsolver_cli.spec.models.data import STALE_OBSERVATIONS, Observed
from taxsolver_cli.spec.models.reform import ReformSpec

S = TypeVar("S", bound=Study)


class _Needs:
    """What the specs ask of the data, and the problems found so far."""

    def __init__(self, code: Document[CodeSpec], law: Law, source: Source) -> None:
        self.code, self.source = code, source
        self.readers: list[References] = []
        self.numeric: list[str] = []
        self.conditions: list[Expression | None] = []
        self.problems = [*definition_problems(law, source), *name_problems(code, law, source)]
        self.today = self.add_law(law, ("remainder",))
        self.add_observed(code.spec.data, ("data",))
        data = code.spec.data
        for column, slope in data.moves_with_income.items():
            self.today.column(column, code.place("data", "moves_with_income", column))
            self.numeric.append(column)
            self.today.follow([slope])
        self.problems += follow_distribution(code, self.today)
        self.today.follow([data.where] if data.where else [])
        for key, name in data.roles.items():
            if key in ID_ROLES or formula_of(code, key, source) is None:
                self._require_column(name, ("data", key))

    def add_law(self, law: Law, remainder_at: Keys) -> References:
        references = References(law, self.source)
        self.readers.append(references)
        self.problems += structure_problems(law)
        references.follow_rules()
        if law.remainder:
            self._add_remainder(law, law.remainder, remainder_at)
        return references

    def _add_remainder(self, law: Law, remainder: Remainder, at: Keys) -> None:
        self.add_observed(remainder, at)
        self.add_old_rules(law.as_it_was(remainder), (*at, "minus"))

    def add_old_rules(self, law: Law, at: Keys) -> None:
        law = replace(law, origins={name: (self.code, (*at, name)) for name in law.rules})
        self.add_law(law, (*at[:-1], "remainder"))
        self.problems += [law.problem(name, (), f"'{name}' is not stated", "State it.") for name in law.unstated]

    def add_observed(self, observed: Observed, at: Keys) -> None:
        if observed.observed_columns and self.code.spec.data.uprate:
            self.problems.append(self.code.problem(("data", "uprate"), *STALE_OBSERVATIONS))
        for key in ("tax", "net_income", "marginal_rate"):
            if name := getattr(observed, key):
                self._require_column(name, (*at, key))
                self.numeric.append(name)

    def _require_column(self, name: str | None, keys: Keys) -> None:
        if name and self.source.find(name) is None:
            cause = f"{self.source.name} has no column '{name}'"
            self.problems.append(self.code.problem(keys, cause, did_you_mean(name, self.source.headers)))

    def settle(self, law: Law, data: DataInput, memo: Memo) -> tuple[Sample, tuple[str, ...]]:
        """Refuse what is wrong, then read the data. Gives the sample and the warnings about it."""
        refuse_any([*self.problems, *(problem for reader in self.readers for problem in reader.problems)])
        columns = tuple(sorted({*self.numeric, *(name for reader in self.readers for name in reader.columns)}))
        spec = self.code.spec.data
        key = (
            data if isinstance(data, Path) else id(data),
            repr(spec),
            columns,
            spec.where and fingerprint(law),
        )
        sample = memo.get("sample", key, lambda: self._read(law, data, columns))
        for reader in self.readers if sample.population.income_formula else ():
            refuse_any(unknown_slopes(reader.law, sample.population, rule_sources(reader.law)))
        expressions = [expression for reader in self.readers for expression in reader.expressions]
        conditions = [*law.groups.values(), *filter(None, [spec.where, *self.conditions])]
        warnings = [
            *missing_code_warnings(sample, spec, expressions),
            *yes_no_warnings(sample, law, expressions, conditions),
            *_values_never_seen(expressions, sample.population),
            *unused_labels(law, self.source),
        ]
        return sample, tuple(dict.fromkeys(warnings))

    def _read(self, law: Law, data: DataInput, columns: tuple[str, ...]) -> Sample:
        loaded = load_population(self.source, self.code, columns, self.numeric, from_columns)
        people, notes = loaded.population, loaded.notes
        if where := self.code.spec.data.where:
            kept = np.flatnonzero(gather(law, people, lambda scope: scope.values(where)))
            if not people.weight[kept].any():
                raise InputError(Problem("`where` keeps no row with any weight", "Loosen or remove it.", where.place))
            notes = (*notes, f"data.where keeps {len(kept):,} of {people.persons:,} rows.")
            people = people.select(kept)
        return Sample(people, data.resolve() if isinstance(data, Path) else None, loaded.file_sha256, notes)


def locate_data(code: Document[CodeSpec], data: DataInput | str | None) -> DataInput:
    if data is not None:
        return data if is_frame(data) else Path(data)
    if code.spec.data.path is None:
        raise InputError(code.problem(("data",), "no data file is named", "Add `path:`, or pass --data FILE."))
    return code.resolve(code.spec.data.path)


def _needs(code: Document[CodeSpec], law: Law, data: DataInput, memo: Memo) -> _Needs:
    key = (data if isinstance(data, Path) else id(data), repr(code.spec.data))
    # The data is kept beside its source, so that a DataFrame's id cannot pass to another one.
    source, _ = memo.get("source", key, lambda: (open_source(data, code.spec.data), data))
    needs = _Needs(code, law, source)
    # Unused definitions are checked too, but one that reads a rule may serve only the old or only the new law.
    definitions = References(law, source)
    definitions.follow(law.variables[name] for name in law.variables if law.can_read(name))
    needs.problems += definitions.problems
    needs.problems += _unknown_conditions(code.spec, law)
    needs.today.follow(law.groups[name] for name in law.groups if law.can_read(name))
    return needs


def _unknown_conditions(code: CodeSpec, law: Law) -> Iterator[Problem]:
    """What selects and describes people is read before anything is solved."""
    described = expressions_in(code.distribution) if code.distribution else ()
    for expression in filter(None, [code.data.where, *code.data.moves_with_income.values(), *described]):
        for name in expression.names:
            if law.rules.keys() >= set(law.rules_behind([name])) and not law.can_read(name):
                cause = f"'{name}' rests on an open or unknown parameter, so it is not known yet"
                yield Problem(cause, "State that parameter, or read the data's columns.", expression.place)


def study_code(code: Document[CodeSpec], data: DataInput | str | None = None, memo: Memo | None = None) -> Study:
    law, data, memo = Law.of(code), locate_data(code, data), memo or Memo()
    sample, warnings = _needs(code, law, data, memo).settle(law, data, memo)
    return _with_equivalence(Study(code, law, sample, warnings))


def _with_equivalence(study: S) -> S:
    """A fault in the `distribution` block is refused now, and not after the solve."""
    if study.code.spec.distribution:
        _ = study.equivalence
    return study


def study_reform(
    reform: Document[ReformSpec],
    code: Document[CodeSpec],
    data: DataInput | str | None = None,
    memo: Memo | None = None,
    scenario_files: Mapping[str, Path] | None = None,
) -> ReformStudy:
    """`scenario_files` replaces the data files that scenarios name, as `data` replaces the code's."""
    data, memo = locate_data(code, data), memo or Memo()
    study = _study_reform(reform, code, data, memo)
    return with_scenarios(study, data, memo, _study_reform, scenario_files or {}) if reform.spec.scenarios else study


def study_without_data(reform: Document[ReformSpec], code: Document[CodeSpec]) -> ReformStudy:
    """Enough to put the laws and the guarantees into words. It has no sample, and no scenarios."""
    law = _todays_law(reform, code)
    return ReformStudy(code, law, cast(Sample, None), reform=reform, draft=draft_law(law, code, reform))


def _todays_law(reform: Document[ReformSpec], code: Document[CodeSpec]) -> Law:
    spec, law = reform.spec, Law.of(code)
    law = replace(law, variables={**law.variables, **spec.variables}, groups={**law.groups, **spec.groups})
    law = replace(law, labels={**law.labels, **spec.labels})
    refuse_any(new_value_problems(reform, law))
    return replace(law, parameters=declared(spec.parameters, law.parameters) | dict(law.parameters))


def _study_reform(reform: Document[ReformSpec], code: Document[CodeSpec], data: DataInput, memo: Memo) -> ReformStudy:
    spec, law = reform.spec, _todays_law(reform, code)
    needs = _needs(code, law, data, memo)
    needs.problems += [*_redefinitions(reform, code.spec), *name_problems(reform, law, needs.source)]
    needs.readers.append(aims := References(law, needs.source, reads_today=True))
    for part in [*spec.guarantees.values(), *spec.objectives, *([spec.behavior] if spec.behavior else [])]:
        aims.follow(expressions_in(part))
        needs.conditions.append(getattr(part, "where", None))
    original = code.spec.original
    looks_back = any(getattr(guarantee, "against", None) == "original" for guarantee in spec.guarantees.values())
    # Other data may well lack the columns of a law that no longer matters.
    if original and (
        looks_back or (all(map(needs.source.find, original.observed_columns)) and not code.spec.data.uprate)
    ):
        needs.add_observed(original, ("original",))
        needs.add_old_rules(law.as_it_was(original), ("original", "rules"))
    draft = _checked_draft(law, needs, reform)
    sample, warnings = needs.settle(law, data, memo)
    refuse_any(nesting_problems(draft, reform, sample.population))
    return _with_equivalence(ReformStudy(code, law, sample, warnings, reform=reform, draft=draft))


def _checked_draft(law: Law, needs: _Needs, reform: Document[ReformSpec]) -> Law:
    try:
        refuse_any(structure_problems(law))
        draft = draft_law(law, needs.code, reform)
    except InputError as error:
        needs.problems += error.problems
        # What is carried over is unclear, but the new rules can still be checked beside all the current ones.
        needs.add_law(with_new_rules(law, law.rules, reform), ())
        return law
    needs.add_law(draft.with_rules(draft.rules), ())
    needs.problems += change_problems(needs.code, reform, draft)
    needs.problems += [] if any(structure_problems(draft)) else draft_problems(draft, reform)
    if (where := needs.code.spec.data.where) and (read := law.rules_behind(where.names)):
        cause = f"`where` reads rule '{read[0]}', so the new law could select other people than today's"
        needs.problems.append(Problem(cause, "In a code that is reformed, select on the data's columns.", where.place))
    return draft


def _redefinitions(reform: Document[ReformSpec], code: CodeSpec) -> Iterator[Problem]:
    for key in ("variables", "groups"):
        for name, expression in getattr(reform.spec, key).items():
            if getattr(code, key).get(name, expression) != expression:
                cause = f"the tax code already defines '{name}' otherwise, and its rules may rely on that"
                yield reform.problem((key, name), cause, "Choose another name.")


def _values_never_seen(expressions: Iterable[Expression], population: Population) -> Iterator[str]:
    for expression in dict.fromkeys(expressions):
        for node in ast.walk(expression.tree):
            if not isinstance(node, ast.Compare):
                continue
            sides = [node.left, *node.comparators]
            texts = [n.value for side in sides for n in getattr(side, "elts", [side]) if isinstance(n, ast.Constant)]
            for name in (side.id for side in sides if isinstance(side, ast.Name)):
                if isinstance(column := population.columns.get(name), TextColumn):
                    yield from _missing_values(expression, name, column, texts)


def _missing_values(expression: Expression, name: str, column: TextColumn, texts: Iterable[object]) -> Iterator[str]:
    present = sorted(column.categories)
    # A column with very many values may hold ids, which a warning must not repeat.
    shown = ", ".join(f'"{value}"' for value in present) if len(present) <= 30 else f"{len(present):,} other values"
    for text in texts:
        if isinstance(text, str) and text not in present:
            yield f'{expression.place}: "{text}" never occurs in column {name}, which holds {shown}.'

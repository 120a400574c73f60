"""Matches the names in a spec to the headers of the data: which columns to read, and how."""

from collections.abc import Collection
from dataclasses import dataclass, field

from taxsolver_cli.data.formulas import amounts_in, columns_of, formula_of
from taxsolver_cli.data.replicates import matching
from taxsolver_cli.data.source import Source
from taxsolver_cli.errors import InputError, Problem, did_you_mean, refuse_any
from taxsolver_cli.spec.document import Document, Keys
from taxsolver_cli.spec.expressions.expression import Expression
from taxsolver_cli.spec.models.code import CodeSpec
from taxsolver_cli.spec.models.data import Fill, ReplicateWeights

Value = bool | float | str
ID_ROLES = ("person_id", "household_id")


@dataclass
class ColumnRequest:
    """One column of the data, and what the spec says about it."""

    header: str
    name: str
    """As the spec writes it."""
    is_id: bool = False
    is_value: bool = False
    numeric: bool = False
    money: bool = False
    as_text: bool = False
    missing_codes: tuple[Value, ...] = ()
    drop: bool = False
    fill: Value | None = None
    fill_keys: Keys = ()
    growth: float = 0.0


@dataclass
class Request:
    wanted: dict[str, ColumnRequest] = field(default_factory=dict)
    """By header."""
    roles: dict[str, str] = field(default_factory=dict)
    """The header for each role that the spec gives a column."""
    formulas: dict[str, Expression] = field(default_factory=dict)
    """The expression for each role that has one in place of a column."""
    units: dict[str, str] = field(default_factory=dict)
    """The header of each kind of unit's ids."""
    columns: dict[str, str] = field(default_factory=dict)
    """The header for each of the population's columns."""
    replicates: list[str] = field(default_factory=list)
    """The headers of the replicate weights."""
    replicate_spec: ReplicateWeights | None = None

    @property
    def income_header(self) -> str:
        """Of the income, or of the first amount in its formula."""
        if (formula := self.formulas.get("income")) is None:
            return self.roles["income"]
        return next(self.columns[name] for name in (*amounts_in(formula.tree), *self.columns) if name in self.columns)


def make_request(
    source: Source, code: Document[CodeSpec], columns: Collection[str], numeric: Collection[str]
) -> Request:
    matcher, data, request = _Matcher(source, code), code.spec.data, Request()
    for role, name in data.roles.items():
        if role not in ID_ROLES and (formula := formula_of(code, role, source)):
            request.formulas[role] = formula
            for part in columns_of(formula, code, source):
                if column := matcher.find(part, role):
                    request.columns[part], column.is_value = column.header, True
                    column.money |= role == "income" and part in amounts_in(formula.tree)
        elif column := matcher.find(name, role):
            request.roles[role] = column.header
            column.is_id |= role in ID_ROLES
            column.is_value |= role not in ID_ROLES
            column.numeric |= role not in ID_ROLES
            column.money |= role == "income"
    for unit, name in sorted(data.units.items()):
        if column := matcher.find(name, "units", unit):
            request.units[unit], column.is_id = column.header, True
    for name in sorted(columns):
        if column := matcher.find(name):
            request.columns[name] = column.header
            column.is_value = True
            column.numeric |= name in numeric
            column.money |= name in (data.tax, data.net_income)
    if data.replicate_weights:
        request.replicate_spec = data.replicate_weights
        request.replicates = matcher.find_replicates(data.replicate_weights, set(request.roles.values()))
    matcher.add_growth()
    matcher.add_reading_options()
    matcher.add_missing()
    refuse_any(matcher.problems)
    request.wanted = {header: column for header, column in matcher.met.items() if column.is_id or column.is_value}
    return request


class _Matcher:
    def __init__(self, source: Source, code: Document[CodeSpec]) -> None:
        self.source, self.code = source, code
        self.met: dict[str, ColumnRequest] = {}
        self.problems: list[Problem] = []

    def find(self, name: str, *keys: str | int) -> ColumnRequest | None:
        try:
            header = self.source.find(name)
        except InputError as error:
            self.problems += error.problems
            return None
        if header is None:
            remedy = did_you_mean(name, filter(None, self.source.headers))
            self._refuse(keys, f"{self.source.name} has no column '{name}'", remedy)
            return None
        return self.met.setdefault(header, ColumnRequest(header, name))

    def find_replicates(self, spec: ReplicateWeights, roles: Collection[str]) -> list[str]:
        headers, at, known = [], ("replicate_weights", "columns"), len(self.problems)
        for index, name in enumerate(spec.columns):
            if not (names := matching(name, self.source.headers, roles) if "*" in name else [name]):
                self._refuse((*at, index), f"no column of {self.source.name} matches '{name}'", "Check its spelling.")
            for column in filter(None, (self.find(one, *at, index) for one in names)):
                if column.header in headers or column.header in roles:
                    self._refuse((*at, index), f"column '{column.header}' is named twice", "List each replicate once.")
                column.is_value = column.numeric = True
                headers.append(column.header)
        if len(headers) < 2 and len(self.problems) == known:
            self._refuse(at, "one replicate gives no variance", "List them all, or write a pattern such as `repwt*`.")
        return headers

    def add_growth(self) -> None:
        for name, growth in self.code.spec.data.uprate.items():
            if not (column := self.find(name, "uprate", name)):
                continue
            if column.is_id or column.growth:
                cause = f"column '{column.header}' {'holds ids' if column.is_id else 'is named twice'}"
                self._refuse(("uprate", name), cause, "Take it out of `uprate`.")
            column.growth, column.numeric = growth, True

    def add_reading_options(self) -> None:
        data = self.code.spec.data
        for index, name in enumerate(data.text):
            if column := self.find(name, "text", index):
                column.as_text = True
                if column.numeric:
                    self._refuse(("text", index), f"column '{name}' must hold numbers", "Take it out of `text`.")
        for name, codes in data.missing_codes.items():
            if column := self.find(name, "missing_codes", name):
                column.missing_codes += codes

    def add_missing(self) -> None:
        for name, action in self.code.spec.data.missing.items():
            keys = ("missing", name)
            if not (column := self.find(name, *keys)):
                continue
            if column.drop or column.fill is not None:
                self._refuse(keys, f"column '{column.header}' is named twice", "Keep one of the two.")
            elif action == "drop":
                # Read even if no rule uses it, so that every reform of a code sees the same households.
                column.drop, column.is_value = True, column.is_value or not column.is_id
            elif column.is_id:
                self._refuse(keys, "a missing id cannot be filled in", f"Use `{name}: drop`, or mend the data.")
            else:
                column.fill, column.fill_keys = action.fill if isinstance(action, Fill) else action, ("data", *keys)

    def _refuse(self, keys: Keys, cause: str, remedy: str) -> None:
        self.problems.append(self.code.problem(("data", *keys), cause, remedy))

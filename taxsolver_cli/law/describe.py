"""Sums up a set of households or persons in a few words, without ids."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from taxsolver_cli.arrays import Indices, Mask
from taxsolver_cli.law.law import Law
from taxsolver_cli.law.simulator import gather
from taxsolver_cli.law.study import Study, fingerprint
from taxsolver_cli.spec.models.rules import Level

MOST = 0.6


class _Members(Mapping[str, Mask]):
    """The masks are kept for a whole run, so they take one bit a record."""

    def __init__(self, masks: Iterable[tuple[str, Mask]]) -> None:
        self._bits = {name: (np.packbits(mask), len(mask)) for name, mask in masks}

    def __getitem__(self, name: str) -> Mask:
        bits, length = self._bits[name]
        return np.unpackbits(bits, count=length).view(bool)

    def __iter__(self) -> Iterator[str]:
        return iter(self._bits)

    def __len__(self) -> int:
        return len(self._bits)


def group_members(study: Study, level: Level = "person") -> Mapping[str, Mask]:
    """Who is in each declared group today. A unit is in a group if any member is."""
    memo, key, units = study.sample.memo, fingerprint(study.law), study.population.groupings[level]
    members = memo.get("groups", key, partial(_group_members, study.law, study))
    if units.is_trivial:
        return members
    return memo.get(f"groups by {level}", key, lambda: _Members((name, units.any(members[name])) for name in members))


def _group_members(law: Law, study: Study) -> _Members:
    if not (names := [name for name in law.groups if law.can_read(name)]):
        return _Members([])
    rows = gather(law, study.population, lambda s: np.array([s.values(law.groups[name]) != 0 for name in names]))
    return _Members(zip(names, rows, strict=True))


def describe(
    study: Study, level: Level, records: Indices, with_incomes: bool = True, label: Callable[[str], str] = str
) -> str:
    """Such as "14 households, mostly single and pensioner, earning 28,000 to 33,000"."""
    count = len(records)
    parts = [f"{count:,} {level}{'' if count == 1 else 's'}"]
    if not count:
        return parts[0]
    shares = {
        name: (mask[records].mean(), np.count_nonzero(mask) / len(mask))
        for name, mask in group_members(study, level).items()
    }
    typical = sorted((among_all / among, name) for name, (among, among_all) in shares.items() if among >= MOST)
    if names := [name for ratio, name in typical[:2] if ratio < 0.85]:
        everyone = all(shares[name][0] == 1 for name in names)
        parts.append(f"{'' if count == 1 else 'all ' if everyone else 'mostly '}{' and '.join(map(label, names))}")
    if not with_incomes:
        return ", ".join(parts)
    income = study.population.income_per(level)[records]
    low, high = (_rough(end) for end in (income.min(), income.max()))
    return ", ".join([*parts, f"earning about {low}" if low == high else f"earning {low} to {high}"])


def _rough(amount: float) -> str:
    """Two significant digits, so that no record's income can be read off."""
    return f"{float(f'{amount:.2g}') + 0.0:,.15g}"

"""Which parameters the data cannot determine, and why."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from taxsolver_cli.arrays import Floats, Indices
from taxsolver_cli.law.affine import Affine
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.law.simulator import Taxes

SAMPLE_ROWS = 2_000
SINGULAR = 1e-9


@dataclass(frozen=True)
class Undetermined:
    position: int
    reason: str


def column_sizes(matrix: sparse.csr_array) -> Floats:
    """The largest entry of each column, or 1 for an empty one."""
    sizes = np.zeros(matrix.shape[1])
    for start in range(0, matrix.nnz, 1_000_000):
        part = slice(start, start + 1_000_000)
        np.maximum.at(sizes, matrix.indices[part], np.abs(matrix.data[part]))
    return np.where(sizes > 0, sizes, 1.0)


def null_space(tax: Affine, directions: Floats) -> Floats:
    """Columns that span the changes that alter nobody's tax, among combinations of `directions`.

    They are found on a sample of the rows, and any row that tells them apart after all joins the sample.
    """
    rows = np.arange(0, tax.shape[0], max(1, tax.shape[0] // SAMPLE_ROWS))
    while True:
        sample = tax.select(rows).matrix @ directions
        sizes = np.abs(sample).max(axis=0, initial=0.0)
        sizes[sizes == 0] = 1.0
        _, singular, basis = np.linalg.svd(np.linalg.qr(sample / sizes, mode="r"))
        free = basis[int((singular > SINGULAR * max(singular.max(initial=0.0), 1.0)).sum()) :].T
        if not free.shape[1]:
            return free
        telling = _telling_rows(tax, directions @ (free / sizes[:, None]))
        if not len(np.setdiff1d(telling, rows)):
            return _echelon(free) / sizes[:, None]
        rows = np.union1d(rows, telling)


def _telling_rows(tax: Affine, changes: Floats) -> Indices:
    found = [np.zeros(0, np.intp)]
    for change in changes.T:
        effect = tax.moved_by(change)
        np.abs(effect, out=effect)
        if len(telling := np.flatnonzero(effect > 100 * SINGULAR)):
            found += [telling[:: max(1, len(telling) // 20)], effect.argmax(0, keepdims=True)]
    return np.concatenate(found)


def _echelon(basis: Floats) -> Floats:
    """The same space, with as few parameters in each vector as elimination gives."""
    basis = basis.copy()
    for column in range(basis.shape[1]):
        pivot = np.abs(basis[:, column]).argmax()
        basis[:, column] /= basis[pivot, column]
        others = np.arange(basis.shape[1]) != column
        basis[:, others] -= np.outer(basis[:, column], basis[pivot, others])
    return np.where(np.abs(basis) > 1e-7, basis, 0.0)


def loose_directions(matrix: sparse.csr_array, parameters: Sequence[Parameter]) -> Floats:
    """The null space over the parameters that can move, with a row for every parameter."""
    free = np.eye(len(parameters))[:, [p.low < p.high or p.optional for p in parameters]]
    return free @ null_space(Affine.linear(matrix), free) if free.size else np.zeros((len(parameters), 0))


def undetermined(matrix: sparse.csr_array, parameters: Sequence[Parameter], free: Floats) -> list[Undetermined]:
    """`free` is the null space of the matrix, with a row for each of these parameters."""
    found = []
    for position in np.flatnonzero(free.any(axis=1)).tolist():
        tied = np.flatnonzero(free[:, free[position] != 0].any(axis=1)).tolist()
        found.append(Undetermined(position, _reason(matrix, parameters, position, [p for p in tied if p != position])))
    return found


def _reason(matrix: sparse.csr_array, parameters: Sequence[Parameter], position: int, partners: list[int]) -> str:
    if not partners:
        return "nobody reaches this bracket" if parameters[position].kind == "rate" else "nobody in the data gets it"
    names = ", ".join(parameters[partner].name for partner in partners[:6]) + (", ..." if len(partners) > 6 else "")
    if _is_passed_through(matrix, parameters, position):
        return f"everybody passes through this bracket, so it cannot be told from a lump sum ({names})"
    return f"it only moves together with {names}"


def _is_passed_through(matrix: sparse.csr_array, parameters: Sequence[Parameter], position: int) -> bool:
    """Whether everybody with anything in this bracket fills it."""
    parameter, following = parameters[position], parameters[position + 1 : position + 2]
    if parameter.threshold is None or not following or following[0].rule != parameter.rule:
        return False
    fillings = matrix[:, [position]].data / ((following[0].threshold or 0.0) - parameter.threshold)
    return bool(np.allclose(fillings, np.round(fillings), rtol=1e-12, atol=0))


def without_arbitrary(taxes: Taxes, unknown_rules: Collection[str], marginal: sparse.csr_array, free: Floats) -> Taxes:
    """Leaves out what differs between equally good fits: the amounts of those rules, and some marginal rates."""
    rates, sizes = taxes.marginal, abs(marginal)
    for change in free.T:
        rates = np.where(np.abs(marginal @ change) > 1e-7 * (sizes @ np.abs(change)), np.nan, rates)
    by_rule = {name: amounts for name, amounts in taxes.by_rule.items() if name not in unknown_rules}
    return replace(taxes, marginal=rates, by_rule=by_rule)

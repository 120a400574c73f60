"""The exact core of `taxsolve verify`: whole-number arithmetic with no rounding, and nothing else.

Every variable lies in a range. Take any multipliers y >= 0 on rows `a x <= b`. Every x that meets those rows has

    cost x  >=  cost x + y (a x - b)  =  (cost + y a) x - y b,

and the right side is least when each variable sits at the end of its range that its coefficient favours. So that
least value is a bound on the cost. With the cost left out, a least value above zero shows that no x meets the rows.
A tree that splits on binaries, with such multipliers at each leaf, covers every case of a mixed-integer program.

A float is a whole number over a power of two, so multiplying by a large enough power of two makes it exact.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction

Terms = Mapping[int, float]
"""The coefficient of each variable, by its number."""
Leaf = tuple[Sequence[int], Sequence[float], bool]
"""The numbers of some rows, a multiplier for each, and whether they claim that no x meets the rows."""


class Flaw(Exception):
    """The proof does not hold."""


def denominator(numbers: Iterable[float]) -> int:
    """The power of two that makes all these numbers whole."""
    return max((number.as_integer_ratio()[1] for number in numbers), default=1)


def whole(number: float, scale: int) -> int:
    top, bottom = number.as_integer_ratio()
    return top * (scale // bottom)


class Checker:
    def __init__(self, rows: Sequence[tuple[Terms, float]], low: Sequence[float], high: Sequence[float]) -> None:
        """Each row is (a, b), for `a x <= b`. Variable j lies from low[j] to high[j]."""
        self.row_scale = denominator(number for terms, limit in rows for number in (limit, *terms.values()))
        self.terms = [[(j, whole(value, self.row_scale)) for j, value in terms.items()] for terms, _ in rows]
        self.limits = [whole(limit, self.row_scale) for _, limit in rows]
        self.set_ranges(low, high)

    def set_ranges(self, low: Sequence[float], high: Sequence[float]) -> None:
        self.one = denominator([*low, *high])
        self.low, self.high = ([whole(end, self.one) for end in ends] for ends in (low, high))

    def least_cost(
        self, cost: Terms, nodes: Sequence[int], leaves: Sequence[Leaf], binaries: Collection[int]
    ) -> Fraction | None:
        """A number that `cost x` cannot go under, or None if no x meets the rows at all.

        `nodes` is the tree in preorder: n >= 0 splits on variable n, the case 0 first; n < 0 is leaves[-n - 1].
        """
        bounds = []
        uncovered: list[dict[int, int]] = [{}]
        # A leaf may close several cases. Its sum is kept until the last, so that no tree can make the work explode.
        uses = Counter(nodes)
        combined: dict[int, tuple[list[int], int, int]] = {}
        for node in nodes:
            if not uncovered:
                raise Flaw("the tree goes on after every case is covered")
            case = uncovered.pop()
            if node >= 0:
                if node not in binaries or node in case:
                    raise Flaw(f"the tree splits on variable {node}, which is not an open binary")
                uncovered += [case | {node: 1}, case | {node: 0}]
                continue
            if -node > len(leaves):
                raise Flaw(f"leaf {-node - 1} is missing")
            rows, multipliers, is_ray = leaves[-node - 1]
            if node not in combined:
                combined[node] = self.combine({} if is_ray else cost, rows, multipliers)
            least = self.least_value(*combined[node], case)
            uses[node] -= 1
            if not uses[node]:
                del combined[node]
            if not is_ray:
                bounds.append(least)
            elif least <= 0:
                raise Flaw(f"the multipliers of leaf {-node - 1} do not rule its case out")
        if uncovered:
            raise Flaw("the tree leaves a case uncovered")
        return min(bounds, default=None)

    def combine(self, cost: Terms, rows: Sequence[int], multipliers: Sequence[float]) -> tuple[list[int], int, int]:
        """`cost + y a` and `y b`, both times the scale that comes third."""
        multiplier_scale = denominator([*multipliers, *cost.values()])
        scale = multiplier_scale * self.row_scale
        coefficients, limit = [0] * len(self.low), 0
        for j, value in cost.items():
            coefficients[j] = whole(value, scale)
        for row, multiplier in zip(rows, multipliers, strict=True):
            if multiplier < 0 or not 0 <= row < len(self.terms):
                raise Flaw("a multiplier is negative, or belongs to no row")
            y = whole(multiplier, multiplier_scale)
            limit += y * self.limits[row]
            for j, value in self.terms[row]:
                coefficients[j] += y * value
        return coefficients, limit, scale

    def least_value(self, coefficients: Sequence[int], limit: int, scale: int, case: Mapping[int, int]) -> Fraction:
        total = -limit * self.one
        for j, coefficient in enumerate(coefficients):
            if j in case:
                total += coefficient * case[j] * self.one
            else:
                total += coefficient * (self.low[j] if coefficient > 0 else self.high[j])
        return Fraction(total, scale * self.one)

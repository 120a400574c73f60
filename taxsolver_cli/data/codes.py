"""Finds a survey's codes for "missing" or "not in universe" among real values, such as 999999999 or -9."""

import re

import numpy as np

from taxsolver_cli.arrays import Floats

# 99, 9998 and 99999.99: surveys count down from all nines for "not in universe", "refused" and "don't know".
NINES = re.compile(r"9[7-9]|9{2,}[5-9](\.99?)?")
# No sample has several real amounts of this kind by chance, however close its other values come.
UNMISTAKABLE = 999_995
LONGEST_RATING_SCALE = 10


def likely_missing_codes(values: Floats) -> list[float]:
    """The values that look like codes, are repeated and lie apart from the others, in rising order."""
    return sorted([*_high_codes(values), *_negative_codes(values)])


def _is_nines(value: float) -> bool:
    return bool(NINES.fullmatch(f"{value:.15g}"))


def _high_codes(values: Floats) -> list[float]:
    top = float(values.max(initial=0))
    if not _is_nines(top):
        return []
    high = values > top - 5
    codes, others = np.unique(values[high]).tolist(), values[~high]
    lower_codes = _high_codes(others)
    largest = others.max(initial=0, where=others < min(lower_codes, default=np.inf))
    repeated, long, far = np.count_nonzero(high) > 1, top >= UNMISTAKABLE, top >= 2 * largest and others.size > 0
    found = all(map(_is_nines, codes)) and ((repeated and (long or far)) or (long and top >= 10 * largest))
    return [*lower_codes, *codes] if found else lower_codes


def _negative_codes(values: Floats) -> list[float]:
    negatives, counts = np.unique(values[values < 0], return_counts=True)
    whole = negatives == np.floor(negatives)
    shaped = np.zeros_like(whole)
    shaped[whole] = [value >= -9 or _is_nines(-value) for value in negatives[whole].tolist()]
    losses = negatives[~shaped]
    apart = [not ((losses > 2 * code - 50) & (losses < code / 2 + 50)).any() for code in negatives[shaped]]
    codes: list[float] = negatives[shaped][apart].tolist()
    if counts[shaped][apart].sum() < 2:
        return []
    # A rating from -2 to 2 has every step, and reaches at least as far above zero.
    is_rating = codes == list(range(-len(codes), 0)) and len(codes) <= values.max() <= LONGEST_RATING_SCALE
    return [] if is_rating else codes

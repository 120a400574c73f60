"""Where a traced household passes a cap on marginal rates, or its net income jumps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from taxsolver_cli.compiler.bounds import RATE_TOLERANCE
from taxsolver_cli.law.other_incomes.curve import SMALLEST_JUMP, Curve
from taxsolver_cli.report.words import money, percent, whole
from taxsolver_cli.results.precision import rough

MOST_NAMED = 3


@dataclass(frozen=True)
class Spike:
    start: float
    end: float | None
    """None if it lasts as far as the household was traced."""
    rate: float
    cap: float

    def text(self, currency: str) -> str:
        stretch = f"from {whole(self.start)}" + (" upwards" if self.end is None else f" to {whole(self.end)}")
        if self.end is not None and whole(self.end) == whole(self.start):
            stretch = f"of {whole(self.start)}"
        rate, cap = percent(self.rate, 2), percent(self.cap, 2)
        return f"the marginal rate reaches {rate} at earnings {stretch}, over the cap of {cap}"


@dataclass(frozen=True)
class Jump:
    earnings: float
    change: float

    def text(self, currency: str) -> str:
        size = money(whole(abs(self.change)), currency)
        return f"net income {'drops' if self.change < 0 else 'leaps'} by {size} at earnings of {whole(self.earnings)}"


def spikes(curve: Curve) -> Iterator[Spike]:
    cap = curve.cap
    over = curve.marginal > cap + 2 * RATE_TOLERANCE
    for start, stop in np.flatnonzero(np.diff(np.r_[False, over, False])).reshape(-1, 2):
        peak = start + int(np.argmax(curve.marginal[start:stop] - cap[start:stop]))
        end = rough(curve.earnings[stop], 6) if stop < len(over) else None
        yield Spike(rough(curve.earnings[start], 6), end, float(curve.marginal[peak]), float(cap[peak]))


def jumps(curve: Curve, span: float) -> Iterator[Jump]:
    """A stretch that was left wide may hold a steep slope rather than a jump, so only a narrow one counts."""
    unexplained = curve.unexplained
    is_jump = np.abs(unexplained) > np.maximum(SMALLEST_JUMP * span, 20 * np.diff(curve.earnings))
    for index in np.flatnonzero(is_jump):
        yield Jump(rough(curve.earnings[index + 1], 6), float(unexplained[index]))


def hazard_texts(found_spikes: Sequence[Spike], found_jumps: Sequence[Jump], currency: str) -> list[str]:
    """The worst few of each kind."""
    highest = sorted(found_spikes, key=lambda spike: spike.cap - spike.rate)
    largest = sorted(found_jumps, key=lambda jump: -round(abs(jump.change), 2))
    texts = []
    for hazards, more in ((highest, "the cap is passed elsewhere too"), (largest, "there are more jumps")):
        texts += [hazard.text(currency) for hazard in hazards[:MOST_NAMED]]
        texts += [more] if len(hazards) > MOST_NAMED else []
    return texts

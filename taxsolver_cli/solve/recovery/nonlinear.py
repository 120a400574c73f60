"""Finds unknown thresholds, tapers and other numbers in which tax is not linear, by local fits from many starts.

The search runs on a sample of the households, which those that it fits worst then join. The last digits come from the
linear method, applied to the tangent on all households. Nothing here shows that no better fit exists.
"""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from taxsolver_cli.arrays import Floats, Mask
from taxsolver_cli.compiler.nonlinear.region import Steps
from taxsolver_cli.law.identify import loose_directions
from taxsolver_cli.law.linearised import TaxFunction, flat_interval, held, without_slope
from taxsolver_cli.law.parameters import Parameter
from taxsolver_cli.solve.clock import Clock
from taxsolver_cli.solve.recovery.descent import Sample, ends, is_in_order
from taxsolver_cli.solve.recovery.recovery import recover_parameters
from taxsolver_cli.solve.recovery.sampling import first_choice, narrowed, separate_parts, with_misfits

MOST_ROUNDS, POLISHES, PROBES = 8, 4, 5
# The search gives up after this many starts in a row, and a few more for each parameter, that gain under 1%.
PATIENCE, PATIENCE_PER_PARAMETER, LEAST_GAIN = 12, 2, 0.01


def recover_nonlinear(
    tax: TaxFunction, observed: Floats, allowed: Floats, noise: Floats, clock: Clock
) -> tuple[Floats, dict[int, float]] | None:
    """The best fit found, and the leeway of each parameter that it determines. None if thresholds cannot rise."""
    everybody, random = Sample(tax, observed, allowed, clock), np.random.default_rng(0)
    low, high = ends(tax.parameters)
    found, is_ranged = _drawn(everybody, random), np.isfinite(high - low)
    found[is_ranged] = (low[is_ranged] + high[is_ranged]) / 2
    values = found = everybody.admitted(found)
    chosen, least = first_choice(everybody, found, random), math.inf
    for number in range(1, MOST_ROUNDS + 1):
        clock.announce(f"searching on {chosen.sum():,} households, round {number}")
        sample = narrowed(everybody, chosen)
        for part, moving in separate_parts(sample, [found, *(_drawn(sample, random) for _ in range(PROBES))]):
            found = _search(part, found, moving, random)
        found = min(found, sample.descend(found, low < high), key=lambda x: (not is_in_order(tax, x), sample.loss(x)))
        if not is_in_order(tax, found):
            return None
        tangent = tax.tangent(found)
        errors = np.abs(tangent(found) - observed)
        is_gain = errors.sum() < (1 - LEAST_GAIN) * least
        if errors.sum() < least:
            values, least = found, float(errors.sum())
        if not (is_gain and (errors > allowed)[~chosen].any()):
            break
        chosen = with_misfits(chosen, tangent.matrix, errors > allowed, random)
    values, leeway = _polished(everybody, _on_steps(sample, values, low < high))
    return _with_round_jumps(everybody, values, noise), leeway


def _drawn(sample: Sample, random: np.random.Generator) -> Floats:
    money = float(np.abs(sample.observed).mean()) or 1.0
    return sample.admitted(np.array([_drawn_value(parameter, money, random) for parameter in sample.tax.parameters]))


def _drawn_value(parameter: Parameter, money: float, random: np.random.Generator) -> float:
    """Thresholds crowd at the low end of a wide range, as incomes do."""
    if not math.isfinite(width := parameter.high - parameter.low):
        return random.uniform(0.1, 0.5) * (money if parameter.kind == "amount" else 1.0)
    return parameter.low + width * random.random() ** random.choice([1, 3] if parameter.kind == "amount" else [1])


def _search(sample: Sample, start: Floats, moving: Mask, random: np.random.Generator) -> Floats:
    """Iterated local search: most starts draw a few parameters of the best fit afresh, and some draw them all."""
    low, high = ends(sample.tax.parameters)
    ranged, best, least, idle = np.isfinite(high - low) & moving, start, math.inf, 0
    for number in count():
        redrawn = _suspects(sample, best, ranged, random) if number % 3 else moving & (number > 0)
        values = sample.settle(sample.admitted(np.where(redrawn, _drawn(sample, random), best)), moving)
        idle += 1
        if (loss := sample.loss(values)) < least and is_in_order(sample.tax, values):
            best, least, idle = values, loss, 0 if loss < (1 - LEAST_GAIN) * least else idle
            if not sample.misfits(values).any():
                break
        if idle >= PATIENCE + PATIENCE_PER_PARAMETER * int(ranged.sum()):
            break
    return best


def _suspects(sample: Sample, values: Floats, ranged: Mask, random: np.random.Generator) -> Mask:
    """One or two parameters, mostly from those that act on misfits or on nobody."""
    acts_on = abs(sample.tax.tangent(values).matrix).sign().T
    reached = acts_on.sum(axis=1)
    odds = ranged * (0.02 + np.where(reached > 0, acts_on @ sample.misfits(values) / np.maximum(reached, 1), 1.0))
    suspects = np.zeros(len(values), bool)
    if ranged.any():
        suspects[random.choice(len(values), random.integers(1, 3), p=odds / odds.sum())] = True
    return suspects


def _on_steps(sample: Sample, values: Floats, moving: Mask) -> Floats:
    """Each parameter with a `step` goes to the better of its two neighbours, and the others make up for it."""
    for position, p in enumerate(sample.tax.parameters):
        if not p.step:
            continue
        steps, moving, trials = Steps(p.low, p.step), moving & (np.arange(len(values)) != position), []
        for value in {steps.at_or_below(values[position]), steps.at_or_above(values[position])}:
            (trial := values.copy())[position] = value
            trials += [sample.descend(trial, moving)] if value <= p.high else []
        values = min(trials, key=lambda trial: (not is_in_order(sample.tax, trial), sample.loss(trial)))
    return values


def _polished(everybody: Sample, values: Floats) -> tuple[Floats, dict[int, float]]:
    """Newton steps by the linear method, which also rounds. A step is taken only if the true fit is no worse."""
    tax, allowed, errors = everybody.tax, everybody.allowed, everybody.errors(values)
    leeway: dict[int, float] = {}
    for _ in range(POLISHES):
        tangent = tax.tangent(values)
        parameters = held(tax.parameters, values, [at for at, p in enumerate(tax.parameters) if p.step])
        # Along a change that the tangent does not see, the true tax may move after all, so none is made.
        loose = loose_directions(tangent.matrix, parameters)
        parameters = held(parameters, values, _pivots(loose))
        found = recover_parameters(tangent, everybody.observed, allowed, parameters, everybody.clock)
        leeway = {at: room for at, room in found.leeway.items() if not loose[at].any()}
        if (found.values == values).all() or not is_in_order(tax, found.values):
            break
        after = everybody.errors(found.values)
        fewer = (errors > allowed).sum() - (after > allowed).sum()
        if not (after.sum() < errors.sum() or (fewer >= 0 and after.sum() <= errors.sum() + allowed.sum())):
            break
        if fewer < 0 and (errors <= allowed).all():
            break
        values, errors = found.values, after
    return values, leeway


def _pivots(loose: Floats) -> Sequence[int]:
    """For each direction, a parameter that it alone moves. Elimination has left one in each."""
    alone = np.count_nonzero(loose, axis=1) == 1
    return [int(np.argmax(alone * (direction != 0))) for direction in loose.T]


def _with_round_jumps(everybody: Sample, values: Floats, noise: Floats) -> Floats:
    """The threshold of a jump becomes the roundest number that leaves everybody on their side of it."""
    tax = everybody.tax
    for position in without_slope(tax.tangent(values).matrix, tax.parameters) if tax.rest else ():
        if tax.parameters[position].step:
            continue
        (low, high), level, trial = flat_interval(tax, values, position, noise), tax(values), values.copy()
        for digits in range(1, 16):
            trial[position] = float(f"{(low + high) / 2:.{digits}g}")
            is_inside = tax.parameters[position].low <= trial[position] <= tax.parameters[position].high
            if is_inside and (np.abs(tax(trial) - level) <= noise).all() and is_in_order(tax, trial):
                values = trial
                break
    return values

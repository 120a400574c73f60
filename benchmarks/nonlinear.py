"""Reforms whose open parameters are nonlinear, and a general-purpose global solver on one of them."""

import os
import time

import numpy as np
import pandas as pd
import yaml
from scipy.optimize import differential_evolution

from benchmarks.timing import ROOT, SCRATCH, TAXSOLVE, Timing, say, taxsolve, timed

UK = ROOT / "benchmarks" / "uk"
COPIES, SPREAD = 100, 0.01
# Pounds of poverty gap for each pound by which a guarantee is missed. It is well above the guarantees' prices.
PENALTY = 100.0


def _show(label: str, timing: Timing) -> None:
    objective = timing.result["objectives"][0]
    say(
        label,
        f"{timing.seconds:.1f} s ({timing.cpu_seconds:.1f} s of CPU)",
        f"{timing.megabytes:.0f} MB",
        f"{timing.result['status']} at {objective['value']:,.0f}, gap {objective['gap']:.3%}",
    )


def _many_people() -> pd.DataFrame:
    """Exact copies would share their kinks, so each person's earnings move by up to 1%."""
    people = pd.read_parquet(UK / "people.parquet")
    many = pd.concat([people] * COPIES, ignore_index=True)
    for identifier in ("person", "household", "family"):
        many[identifier] += many.index // len(people) * len(people)
    moved = np.random.default_rng(0).uniform(1 - SPREAD, 1 + SPREAD, len(many))
    return many.assign(earnings=many["earnings"] * moved, weight=many["weight"] / COPIES)


def nonlinear() -> None:
    """allowances, tapers and rates open together"""
    for name in ("credit", "tax", "all"):
        _show(f"uk/{name}", taxsolve("reform", UK / f"{name}.yaml"))
    say("verify of uk/all", f"{timed([TAXSOLVE, 'verify', SCRATCH / 'run']).seconds:.1f} s")
    _many_people().to_parquet(many := SCRATCH / "uk-many.parquet")
    _show(f"uk/all, {COPIES} times the persons", taxsolve("reform", UK / "all.yaml", "--data", many))
    if survey := os.environ.get("CPS"):
        _show("US deduction, rates and EITC", taxsolve("reform", "benchmarks/us/open_credit.yaml", "--data", survey))


class _PlainLaw:
    """The law of `uk/code.yaml` in plain NumPy, which is as quick an evaluator as the other solver could have."""

    def __init__(self) -> None:
        people = pd.read_parquet(UK / "people.parquet")
        self.earnings, self.family = people["earnings"].to_numpy(), pd.factorize(people["family"])[0]
        families = people.assign(adult=people["age"] >= 18, young=people["age"] < 14).groupby("family", sort=False)
        self.household = pd.factorize(families["household"].first())[0]
        self.adults, self.rent = families["adult"].sum().to_numpy(), families["rent"].first().to_numpy()
        self.children, young = families.size().to_numpy() - self.adults, self._per_household(families["young"].sum())
        self.line = 21_000 * (0.67 + 0.33 * (self._per_household(families.size()) - young - 1) + 0.2 * young)
        self.weight = people.groupby("household", sort=False)["weight"].first().to_numpy()

    def _per_household(self, per_family: np.ndarray | pd.Series) -> np.ndarray:
        return np.bincount(self.household, per_family)

    def net_income(self, values: np.ndarray) -> np.ndarray:
        allowance, band, basic, higher, additional, standard, work_allowance, taper = values
        taxable = self.earnings - np.maximum(0, allowance - np.maximum(0, self.earnings - 100_000) / 2)
        steps = (0, basic), (band, higher - basic), (125_140, additional - higher)
        tax = sum(rise * np.maximum(0, taxable - start) for start, rise in steps)
        tax += 0.08 * np.maximum(0, self.earnings - 12_570) - 0.06 * np.maximum(0, self.earnings - 50_270)
        net = np.bincount(self.family, self.earnings - tax)
        maximum = standard * np.where(self.adults == 2, 1.57, 1) + 3_455 * np.minimum(self.children, 2) + self.rent
        disregard = work_allowance * (self.children > 0) * np.where(self.rent > 0, 0.6, 1)
        credit = np.maximum(0, maximum - taper * np.maximum(0, net - disregard))
        return self._per_household(net + credit + 1_331.2 * (self.children > 0) + 881.4 * (self.children - 1).clip(0))


def _number(written: float | str) -> float:
    return float(written[:-1]) / 100 if isinstance(written, str) else written


def evolution() -> None:
    """SciPy's differential evolution on uk/all, with the guarantees as penalties"""
    law, ranges = _PlainLaw(), yaml.safe_load((UK / "all.yaml").read_text())["parameters"]
    stated = yaml.safe_load((UK / "code.yaml").read_text())["parameters"]
    today = law.net_income(np.array([_number(stated[name]) for name in ranges]))

    def gap_and_breach(values: np.ndarray) -> tuple[float, float]:
        net = law.net_income(values)
        breach = max(0.0, law.weight @ (net - today)) + law.weight @ np.maximum(0, 0.97 * today - net)
        return law.weight @ np.maximum(0, law.line - net), breach

    bounds = [(_number(ends["min"]), _number(ends["max"])) for ends in ranges.values()]
    started = time.process_time()
    found = differential_evolution(lambda v: np.dot(gap_and_breach(v), (1, PENALTY)), bounds, tol=1e-5, rng=0)
    gap, breach = gap_and_breach(found.x)
    seconds = time.process_time() - started
    say("uk/all", f"{seconds:.1f} s of CPU", f"{gap:,.0f}, with no bound", f"guarantees missed by {breach:,.0f}")

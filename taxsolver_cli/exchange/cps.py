"""US tax units with their 2024 taxes: the Current Population Survey file that comes with Tax-Calculator."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from taxsolver_cli.errors import InputError, Problem

YEAR = 2024
STATUSES = {1: "single", 2: "married_joint", 3: "married_separate", 4: "head_of_household", 5: "widow"}
JOINT = 2
# Tax-Calculator otherwise withholds some credits by a random draw, which no rule could state.
EVERYONE_CLAIMS = {"eitc_claim_prob_scale": {YEAR: 9e99}, "actc_claim_prob_scale": {YEAR: 9e99}}
CENT = 0.01
EITC_AGES = (25, 64)
EITC_INVESTMENT_LIMIT = 11_600
MARKET_INCOME = ("e00200", "sey", "e00300", "e00400", "e00600", "e01100", "e01400", "e01500", "e00800")
Variables = Callable[[str], Any]


def cps_parquet() -> bytes:
    return cps_units().to_parquet(index=False, compression="zstd")


def cps_calculator(reform: dict[str, Any]) -> Any:
    """Tax-Calculator with the survey, under a reform in its own format."""
    try:
        import taxcalc
    except ImportError:
        cause = "building the CPS file needs Tax-Calculator, which is not installed"
        raise InputError(Problem(cause, "Run: pip install 'taxsolver-cli[us]'")) from None
    policy = taxcalc.Policy()
    policy.implement_reform(reform)
    return taxcalc.Calculator(policy=policy, records=taxcalc.Records.cps_constructor())


def calculated(calculator: Any) -> Variables:
    """Grows the survey to 2024 and computes its taxes."""
    calculator.advance_to_year(YEAR)
    calculator.calc_all()
    return calculator.array


def cps_units() -> pd.DataFrame:
    """One row for each tax unit."""
    claimed = _as_claimed()
    calculator = cps_calculator(EVERYONE_CLAIMS)
    read = calculated(calculator)
    units = pd.DataFrame(_people(read) | _incomes(read) | _taxes(read) | _eitc_tests(read))
    return units.assign(**_marginal_rates(calculator), **claimed)


def _as_claimed() -> dict[str, Any]:
    read = calculated(cps_calculator({}))
    return {"eitc_claimed": read("eitc"), "ctc_refundable_claimed": read("c11070").round(2)}


def _survey_years() -> Any:
    """From the file itself, since Tax-Calculator overwrites them with the year that it simulates."""
    with (files("taxcalc") / "cps.csv.gz").open("rb") as file:
        return pd.read_csv(file, compression="gzip", usecols=["FLPDYR"], dtype="int32")["FLPDYR"].to_numpy()


def _people(read: Variables) -> dict[str, Any]:
    married = read("MARS") == JOINT
    return {
        "unit_id": read("RECID"),
        "household_id": _survey_years() * 100_000 + read("h_seq"),
        "weight": read("s006").round(2),
        "filing_status": pd.Series(read("MARS")).map(STATUSES),
        "married": married,
        "n_people": read("XTOT"),
        "n_children_eic": read("EIC"),
        "n_children_ctc": read("n24"),
        "n_under_18": read("nu18"),
        "age_head": read("age_head"),
        "elderly": (read("age_head") >= 65) | (married & (read("age_spouse") >= 65)),
        "is_dependent": read("DSI") == 1,
        "n_aged_or_blind": _aged_or_blind(read, "head") + married * _aged_or_blind(read, "spouse"),
    }


def _aged_or_blind(read: Variables, filer: str) -> Any:
    """Someone who is both counts twice."""
    return read(f"blind_{filer}") + (read(f"age_{filer}") >= 65)


def _incomes(read: Variables) -> dict[str, Any]:
    return {
        "wages_head": read("e00200p"),
        "wages_spouse": read("e00200s"),
        "self_employment_income": read("sey"),
        "earned_income": read("earned"),
        "investment_income": _interest_and_dividends(read).round(2),
        "qualified_dividends_and_gains": (read("e00650") + read("e01100")).round(2),
        "market_income": np.round(sum(map(read, MARKET_INCOME)), 2),
        "agi": read("c00100"),
        "itemized_deductions": read("c04470"),
        "business_deduction": read("qbided"),
        "taxable_income": read("c04800"),
    }


def _interest_and_dividends(read: Variables) -> Any:
    return read("e00300") + read("e00400") + read("e00600")


def _taxes(read: Variables) -> dict[str, Any]:
    return {
        "schedule_tax": read("c05200"),
        "regular_tax": read("taxbc").round(2),
        "eitc": read("eitc"),
        "ctc_nonrefundable": read("c07220").round(2),
        "ctc_refundable": read("c11070").round(2),
        "other_dependent_credit": read("odc").round(2),
        "income_tax": read("iitax").round(2),
        "payroll_tax_employee": _employee_payroll_tax(read).round(2),
        "self_employment_tax": read("setax").round(2),
    }


def _employee_payroll_tax(read: Variables) -> Any:
    return read("ptax_was") / 2 + read("ptax_amc")


def _eitc_tests(read: Variables) -> dict[str, Any]:
    def of_age(age: Any) -> Any:
        # An age of 0 is unknown, and gets the benefit of the doubt.
        return (age == 0) | ((EITC_AGES[0] <= age) & (age <= EITC_AGES[1]))

    by_age = of_age(read("age_head")) | ((read("MARS") == JOINT) & of_age(read("age_spouse")))
    investments = _interest_and_dividends(read) + read("c01000").clip(0) + (read("e02000") - read("e26270")).clip(0)
    eligible = (by_age | (read("EIC") > 0)) & (read("DSI") == 0) & (investments <= EITC_INVESTMENT_LIMIT)
    only_earnings = np.abs(read("earned") - read("c00100")) < 1e-6
    return {"eitc_eligible": eligible, "eitc_earnings_only": eligible & only_earnings}


def _marginal_rates(calculator: Any) -> dict[str, Any]:
    """Leaves the calculator with one more cent of wages for every head."""
    before = _burdens(calculator.array)
    for wages in ("e00200p", "e00200"):
        calculator.incarray(wages, np.full(calculator.array_len, CENT))
    calculator.calc_all()
    return {name: ((after - before[name]) / CENT).round(6) + 0.0 for name, after in _burdens(calculator.array).items()}


def _burdens(read: Variables) -> dict[str, Any]:
    return {
        "mtr_income_tax": read("iitax").copy(),
        "mtr_payroll_employee": _employee_payroll_tax(read),
        "mtr_eitc": -read("eitc"),
        "mtr_child_credits": -(read("c07220") + read("c11070") + read("odc")),
    }

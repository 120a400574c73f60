"""Small laws and parameter files for the tests of import and export."""

import numpy as np
import pandas as pd
import yaml

from tests.support import schedule, taxsolve, write_code, write_reform, write_spec

STATUSES = ["single", "married_joint", "married_separate", "head_of_household"]
GROUPS = {status: f'status == "{status}"' for status in STATUSES}
UNITS = {"gross": [20_000.0, 90_000.0, 50_000.0, 400_000.0], "status": STATUSES}


def tax_on(income, brackets):
    """Bracket by bracket, from {threshold: rate}."""
    tops = [*list(brackets)[1:], np.inf]
    return sum(
        rate * np.clip(income - low, 0, top - low) for (low, rate), top in zip(brackets.items(), tops, strict=True)
    )


def by_status(*brackets):
    pairs = zip(STATUSES, brackets, strict=True)
    return {f"tax_{status}": schedule(steps, applies_to=status) for status, steps in pairs}


def simulated_run(folder, rules, groups=GROUPS, **rest):
    code = write_code(folder, UNITS, rules, groups=groups, **rest)
    result = taxsolve("simulate", code, "--out", folder / "run", "--no-report")
    assert result.exit_code == 0, result.stderr
    return folder / "run"


def run_import(folder, text, date="2024-06-01", *options):
    return taxsolve("import", write_spec(folder / "wage_tax.yaml", text), "--date", date, *options)


def imported_taxes(folder, text, incomes, date="2024-06-01", *options):
    """What the imported rules levy, once they are pasted under a `data:` block."""
    result = run_import(folder, text, date, *options)
    assert result.exit_code == 0, result.stderr
    pd.DataFrame({"id": range(len(incomes)), "gross": incomes}).to_parquet(folder / "people.parquet")
    data = "data: {path: people.parquet, person_id: id, income: gross, totals: keep}\n"
    code = write_spec(folder / "code.yaml", data + result.stdout)
    simulation = taxsolve("simulate", code, "--out", folder / "run", "--no-report")
    assert simulation.exit_code == 0, simulation.stderr
    return pd.read_parquet(folder / "run" / "households.parquet")["tax_current"].tolist()


def scale_text(steps, key="rate", **rest):
    brackets = [{"threshold": {"2020-01-01": low}, key: {"2020-01-01": value}} for low, value in steps]
    return yaml.safe_dump({"brackets": brackets, **rest})


PARAMETER_FILES = {
    "gov/child/amount.yaml": "description: Child benefit\nvalues: {2020-01-01: 80, 2025-01-01: 90}\n"
    "metadata: {period: month}",
    "gov/child/taper.yaml": "start: {2020-01-01: {value: 30_000}}\n"
    "rate: {values: {2020-01-01: 0.1}, metadata: {unit: /1}}",
}
CHILD_BENEFIT = {
    "kind": "benefit",
    "amount": "12 * gov_child_amount",
    "phase_out": {"input": "income", "start": "gov_child_taper_start", "rate": "gov_child_taper_rate"},
}


def parameter_tree(folder, files=PARAMETER_FILES):
    for name, text in files.items():
        (folder / "parameters" / name).parent.mkdir(parents=True, exist_ok=True)
        write_spec(folder / "parameters" / name, text)
    return folder / "parameters"


def imported_parameters(source):
    return yaml.safe_load(taxsolve("import", source, "--date", "2024-06-01").stdout)["parameters"]


def scored_run(folder, parameters, rules, new_values, **reform):
    """The run of a reform that gives some parameters new values."""
    write_code(folder, UNITS, rules, groups=GROUPS, parameters=parameters)
    draft = write_reform(folder, keep="all", parameters=new_values, **reform)
    result = taxsolve("score", draft, "--out", folder / "run", "--no-report")
    assert result.exit_code == 0, result.stderr
    return folder / "run"

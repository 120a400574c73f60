"""The files under `tables/`, and their headline figures. Whatever is added here, `verify` checks as well."""

from __future__ import annotations

from collections.abc import Mapping

from taxsolver_cli.libraries import pd
from taxsolver_cli.results.evaluation import Evaluation
from taxsolver_cli.results.safe_csv import to_csv
from taxsolver_cli.results.statistics.distribution import Distribution, distribution_of
from taxsolver_cli.results.statistics.figures import Figures
from taxsolver_cli.results.statistics.outcome import Outcome
from taxsolver_cli.results.statistics.participation import participation_tables
from taxsolver_cli.results.statistics.rules import rule_tables

# Starts the warning of a run whose statistics could not be worked out.
INCOMPLETE_REPORT = "The report is incomplete"
TABLES_FOLDER = "tables"


def run_statistics(result: Evaluation) -> Distribution:
    outcome = Outcome.of(result)
    distribution = distribution_of(outcome)
    distribution.tables.update(rule_tables(result, outcome))
    distribution.tables.update(participation_tables(result))
    return distribution


def chain_statistics(last: Evaluation) -> Distribution:
    """The last step against the law before the first."""
    return distribution_of(Outcome.of_chain(last))


def csv_files(tables: Mapping[str, Figures | pd.DataFrame]) -> dict[str, bytes]:
    return {f"{TABLES_FOLDER}/{name}.csv": to_csv(table, decimals=6) for name, table in tables.items()}

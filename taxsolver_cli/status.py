"""Statuses and their exit codes."""

from typing import Any

INTERNAL_ERROR, BAD_INPUT, INTERRUPTED = 1, 2, 130
EXIT_CODES = {
    0: ("optimal", "feasible", "exact", "converged", "simulated", "verified", "valid"),
    INTERNAL_ERROR: ("error",),
    3: ("infeasible", "inexact"),
    4: ("time_limit", "undecided", "not_converged", "not_rounded"),
    5: ("check_failed",),
    INTERRUPTED: ("interrupted",),
}


def exit_code(status: str) -> int:
    return next(code for code, statuses in EXIT_CODES.items() if status in statuses)


class Summarised:
    """What every kind of result offers from the content of its `result.json`."""

    summary: dict[str, Any]

    @property
    def status(self) -> str:
        return self.summary["status"]

    @property
    def exit_code(self) -> int:
        return exit_code(self.status)

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]

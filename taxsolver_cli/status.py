"""How a command can end: each status with its exit code and its wording."""

from enum import StrEnum
from typing import Self

INTERNAL_ERROR, BAD_INPUT, INTERRUPTED = 1, 2, 130


class Status(StrEnum):
    """The word in `result.json`, the exit code, the page's label, and the terminal's headline where that differs."""

    exit_code: int
    label: str
    headline: str
    ending: str
    """How a search ended that did not finish, as the start of a sentence."""

    OPTIMAL = "optimal", 0, "Optimal", "Optimal reform found"
    FEASIBLE = (
        "feasible",
        0,
        "Feasible, not shown to be the best",
        "Reform found, but not shown to be the best",
        "The search ended before the gap closed",
    )
    CONVERGED = "converged", 0, "Converged", "Converged (which does not show that it is the best)"
    EXACT = "exact", 0, "Exact fit", "Recovered exactly"
    SIMULATED = "simulated", 0, "Simulated"
    SCORED = "scored", 0, "Scored", "Scored, and every guarantee holds"
    COMPARED = "compared", 0, "Compared"
    VERIFIED = "verified", 0, "Verified"
    VALID = "valid", 0, "Valid"
    ERROR = "error", INTERNAL_ERROR, "Error"
    INFEASIBLE = "infeasible", 3, "No reform exists"
    BREACHED = "breached", 3, "Breaks a guarantee", "Scored, and a guarantee is broken"
    INEXACT = "inexact", 3, "No exact fit"
    TIME_LIMIT = "time_limit", 4, "Stopped at the time limit", "", "The search ran out of time"
    UNDECIDED = "undecided", 4, "Undecided", "", "The search ended without a verdict"
    NOT_CONVERGED = "not_converged", 4, "Not converged"
    NOT_ROUNDED = "not_rounded", 4, "Not rounded", "No schedule found on the rounding grid"
    CHECK_FAILED = (
        "check_failed",
        5,
        "Failed its check",
        "The solver's reform failed the final check, so no schedule is written",
    )
    INTERRUPTED = "interrupted", INTERRUPTED, "Interrupted", "", "The search was interrupted"
    PENDING = "pending", 130, "Not yet run"

    def __new__(cls, word: str, exit_code: int = 0, label: str = "", headline: str = "", ending: str = "") -> Self:
        status = str.__new__(cls, word)
        status._value_, status.exit_code, status.label = word, exit_code, label
        status.headline, status.ending = headline or label, ending or "The search ended"
        return status


# A reform was found, and it is on the grid if the spec asks for that.
SOLVED = (Status.OPTIMAL, Status.FEASIBLE, Status.CONVERGED)
STOPPED = (Status.TIME_LIMIT, Status.INTERRUPTED)

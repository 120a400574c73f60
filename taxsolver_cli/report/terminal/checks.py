"""What `verify` and `check` found."""

from pathlib import Path

from rich.console import Console

from taxsolver_cli.certify.verdict import Verdict
from taxsolver_cli.report.terminal.console import heading, headline, say
from taxsolver_cli.report.words import counted, data_line, listed
from taxsolver_cli.results.entries import Json
from taxsolver_cli.results.summary import CheckSummary


def show_verdict(console: Console, verdict: Verdict) -> None:
    if verdict.faults:
        headline(console, verdict.exit_code, "Check failed: do not rely on this run.")
        return
    headline(
        console,
        verdict.exit_code,
        "Verified, but the outcome of the search is not proved." if verdict.without_proof else "Verified.",
    )
    sections = {
        "Proved": verdict.proved,
        "Only the solver's word": verdict.unproved,
        "Not checked": verdict.unchecked,
        "Limits of the claim": verdict.limits,
    }
    for title, claims in sections.items():
        if claims:
            heading(console, title)
        for claim in claims:
            say(console, f"  - {claim}")


def show_check(console: Console, spec: Path, content: Json) -> None:
    found = CheckSummary(**content)
    headline(console, 0, f"{spec} is valid.")
    say(console, data_line(found.data))
    for name, data in found.scenarios.items():
        say(console, f"Scenario {name}: {counted(data.persons, 'person')} in {counted(data.households, 'household')}.")
    if (model := found.model) and model.nonlinear:
        say(
            console,
            f"Tax is not linear in {listed(model.nonlinear)}, so the search is global. It takes longer, and by default "
            "stops within 0.1% of the best. If it reaches its effort limit first, it reports the gap that is left.",
        )
    if model:
        say(
            console,
            f"Model: {model.problem_class} with {counted(model.variables, 'variable')}, {model.binaries:,} binary.",
        )
    if unknown := found.unknown:
        say(console, f"For `taxsolve recover` to find: {listed(unknown)}.")
    if found.nonlinear:
        say(console, f"Tax is not linear in {listed(found.nonlinear)}, so the fit is a search from many starts.")
    if points := found.points:
        say(console, f"Sweep: {counted(points, 'point')}.")

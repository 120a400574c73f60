"""Inequality, poverty and the sizes of gains and losses, on the terminal."""

from functools import partial

from rich.console import Console

from taxsolver_cli.report.terminal.console import say
from taxsolver_cli.report.uncertainty import interval_text, level_text
from taxsolver_cli.report.words import percent
from taxsolver_cli.results.entries import Estimate, Inequality

_share = partial(percent, digits=1)


def show_distribution(console: Console, found: Inequality | None, households: int = 0) -> None:
    if found is None:
        return
    if found.change_bands:
        bands = {name: _share(value) for name, value in found.change_bands.items()}
        say(
            console,
            f"By size: {bands['gain_over_5']} gain over 5% and {bands['gain_1_to_5']} gain 1 to 5%; "
            f"{bands['lose_over_5']} lose over 5% and {bands['lose_1_to_5']} lose 1 to 5%.",
        )
    among = "".join(f"; {name} {_change(rate, households)}" for name, rate in found.poverty_among.items())
    gini, poverty = _change(found.gini, households, is_gini=True), _change(found.poverty_rate, households)
    say(console, f"Gini: {gini}. Poverty rate: {poverty}{among}.")
    spans = {
        "Gini": interval_text(found.gini, households, True),
        "poverty rate": interval_text(found.poverty_rate, households, False),
    }
    if shown := "; ".join(f"{name} {span}" for name, span in spans.items() if span):
        say(console, f"95% intervals{'' if found.gini.reform is None else ' of the change'}: {shown}.")


def _change(figure: Estimate, households: int, is_gini: bool = False) -> str:
    error = figure.standard_error if figure.reform is None else figure.current_standard_error
    states = (figure.current, error), (figure.reform, figure.reform_standard_error)
    texts = (level_text(value, error, households, is_gini) for value, error in states if value is not None)
    return " to ".join(text.replace(".0%", "%") for text in texts)

"""Inequality, poverty and the sizes of gains and losses, on the terminal."""

from collections.abc import Callable
from functools import partial

from rich.console import Console

from taxsolver_cli.report.terminal.console import say
from taxsolver_cli.report.words import percent
from taxsolver_cli.results.entries import BeforeAfter, Inequality

_share = partial(percent, digits=1)


def show_distribution(console: Console, found: Inequality | None) -> None:
    if found is None:
        return
    if found.change_bands:
        bands = {name: _share(value) for name, value in found.change_bands.items()}
        say(
            console,
            f"By size: {bands['gain_over_5']} gain over 5% and {bands['gain_1_to_5']} gain 1 to 5%; "
            f"{bands['lose_over_5']} lose over 5% and {bands['lose_1_to_5']} lose 1 to 5%.",
        )
    among = "".join(f"; {name} {_change(rate, _share)}" for name, rate in found.poverty_among.items())
    gini, poverty = _change(found.gini, "{:.3f}".format), _change(found.poverty_rate, _share)
    say(console, f"Gini: {gini}. Poverty rate: {poverty}{among}.")


def _change(figure: BeforeAfter, shown: Callable[[float], str]) -> str:
    return " to ".join(shown(value) for value in (figure.current, figure.reform) if value is not None)

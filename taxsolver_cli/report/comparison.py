"""Runs side by side on the terminal, in the tables of their page."""

from rich.console import Console

from taxsolver_cli.report.html.blocks import Table, Text
from taxsolver_cli.report.html.comparison import comparison_sections, gain_sentences
from taxsolver_cli.report.terminal.console import heading, headline, say, table
from taxsolver_cli.report.words import data_line, listed
from taxsolver_cli.results.comparison import ComparisonResult


def show_comparison(console: Console, result: ComparisonResult) -> None:
    headline(console, result.exit_code, f"Compared: {listed([*result.record.runs])}")
    for sentence in (data_line(result.record.data), *gain_sentences(result)):
        say(console, sentence)
    for section in comparison_sections(result):
        for block in section.blocks:
            if isinstance(block, Table):
                heading(console, ": ".join(filter(None, [section.title, block.title])))
                table(console, block.headers, ([str(cell) for cell in row.cells] for row in block.rows))
            elif isinstance(block, Text):
                say(console, block.text)
    if result.folder:
        say(console)
        page = f"; open {result.folder / 'report.html'}" if "report.html" in result.files else ""
        say(console, f"Written to {result.folder}{page}")

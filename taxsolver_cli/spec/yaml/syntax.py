"""The YAML parser's complaints, put in words that say what to change."""

import re

import yaml

from taxsolver_cli.errors import Problem
from taxsolver_cli.spec.text import SAVE_AS_UTF8, UNDECODED, Source
from taxsolver_cli.spec.yaml.tree import too_deep

QUOTE_IT = "Put the whole value in single quotes."
_ENTRY = r"\s*+(?:- )?[^\s:#]++"
# What a line looks like, its fault, and the remedy. The first that fits is used.
_SLIPS = (
    (r" *+\t", "this line is indented with a tab", "Indent with spaces only: replace each tab by two spaces."),
    (f"[^#]*{UNDECODED}", "this line is not in the encoding UTF-8", SAVE_AS_UTF8),
    ("```", "this line is a Markdown code fence, not YAML", "Remove the lines that start with ```."),
    (r"(<{7}|={7}|>{7})", "this line is left over from a merge conflict", "Keep one side and remove the markers."),
    (
        r'[^"#]*+"[^"\\]*+\\',
        "between double quotes a backslash starts a special character",
        "Write paths with forward slashes, or in single quotes.",
    ),
    (
        "[^#\u201c\u2018]*+[\u201c\u2018]",
        "curly quotes do not count as quotes",
        "Replace the curly quotes with straight ones (\" or ').",
    ),
    (rf"{_ENTRY}: +(?:[>|][^\s+-]|[>|] +[^\s#]|[%@`*]|- )", "a value cannot start with this sign", QUOTE_IT),
    (rf"""{_ENTRY}: +("[^"]*+"|'[^']*+') *+[^\s#,]""", "the value goes on after its closing quote", QUOTE_IT),
    (rf"{_ENTRY}:[^\s/\\]", "there is no space after the colon", "Write `key: value`, with a space."),
    (rf"{_ENTRY} *+= ", "a key is followed by = instead of a colon", "Write `key: value`."),
    (
        rf"""{_ENTRY}: +[^\s{{\["'&][^#:]*+:(\s|$)""",
        "there is a second colon on this line",
        f"Give each key a line of its own. Is the colon part of the value? {QUOTE_IT}",
    ),
    (
        r"[^{#]*+\{[^#]{0,400}?(?:\bin +\[|\w\([^(){}]{0,200}\{)",
        "inside { }, the brackets of an expression are read as YAML",
        QUOTE_IT,
    ),
    (
        r"\s*+\w++\s*+$|\s*+\w++ ++[^\s:][^:]*+$",
        "this line has no colon",
        "Write `key: value`, or start a comment with #.",
    ),
)
_LONGEST_LINE = 1_000


def syntax_problem(error: yaml.MarkedYAMLError, source: Source) -> Problem:
    last = max((index for index, line in enumerate(source.lines) if line.strip()), default=0)
    found = min(error.problem_mark.line if error.problem_mark else 0, last)
    opened = min(error.context_mark.line, last) if error.context_mark else found
    context, complaint = error.context or "", error.problem or ""
    if "quoted scalar" in context and "escape" not in complaint and "hex" not in complaint:
        return Problem("a quote that opens here is never closed", "Add the closing quote.", source.place(opened))
    if "depth" in complaint:
        return too_deep(source.place(found)).problems[0]
    if "simple key" in context:
        found = opened
    for index in (found, _previous(source, found)) if "flow" not in context else (opened, found):
        for pattern, cause, remedy in _SLIPS:
            if re.match(pattern, source.line(index)[:_LONGEST_LINE]):
                return Problem(cause, remedy, source.place(index))
    if "flow" in context:
        cause = "a [ or { that opens here is not closed, or a comma is missing inside it"
        return Problem(cause, "Separate the items with commas, and close each bracket.", source.place(opened))
    if "block" in context or "mapping values" in complaint or "document start" in complaint:
        remedy = "Start the keys of one block in the same column, and check the line above for a stray quote."
        return Problem("the indentation of this line does not fit the lines above", remedy, source.place(found))
    return Problem(f"this is not valid YAML: {error.problem}", QUOTE_IT, source.place(found))


def _previous(source: Source, index: int) -> int:
    """The parser often notices a slip only on the next line that holds something."""
    earlier = (i for i in range(index - 1, -1, -1) if source.lines[i].strip()[:1] not in ("", "#"))
    return next(earlier, index)

"""Reads the README, the pages under docs/ and the comments in specs/."""

import re
import shlex
from itertools import takewhile

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SPECS = sorted((ROOT / "specs").glob("*/*.yaml"))
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def text_of(page):
    """`page` is a path, or the name of a file from docs/ on."""
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language=None):
    return [code for tag, code in FENCE.findall(text_of(page)) if language in (None, tag)]


def prose(page):
    return FENCE.sub("", text_of(page))


def spans(page):
    """The code between single backticks, on one line."""
    return [" ".join(span.replace("\\|", "|").split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def arguments(line):
    """What a shell hands to taxsolve."""
    return list(takewhile(lambda word: word not in ("|", "&&", ">"), shlex.split(line, comments=True)))[1:]


def commands_in(text):
    """A command starts its line, or follows a prompt, a colon or the # of a comment."""
    return [arguments(line) for line in re.findall(r"(?:^ *|[$:#] +)(taxsolve .*)", text, re.MULTILINE)]

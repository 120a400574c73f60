"""A spec file as clean text, whichever editor saved it."""

import re
from pathlib import Path

from taxsolver_cli import limits
from taxsolver_cli.encoding import detect_encoding
from taxsolver_cli.errors import InputError, Place, Problem, did_you_mean

# Stands for bytes that are not UTF-8. They do no harm in a comment, so only values are refused for it.
UNDECODED = "\ufffd"
SAVE_AS_UTF8 = "Save the file as plain text with the encoding UTF-8."
QUOTED = r""""[^"\n]*"|'[^'\n]*'"""
EXCERPT_LENGTH = 160

_OTHER_FORMATS = {
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"PAR1": "a Parquet data file",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
    b"\x1f\x8b": "a compressed file",
}
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm", ".dta", ".sav", ".zsav")
_LINE_END = re.compile("\r{1,2}\n|[\r\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LOOKALIKES = {
    **dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x3000], " "),
    **dict.fromkeys([0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF], ""),
    0x2212: "-",
}
_LOOKALIKE = re.compile(f"({QUOTED})|[{''.join(map(chr, _LOOKALIKES))}]")
_IDLE_TABS = re.compile(r"^ *+\t[ \t]*+(?=#|$)", re.MULTILINE)
_BULLET = re.compile("^( *+)[\u2013\u2014\u2022](?= )", re.MULTILINE)


def read_text(path: Path) -> str:
    raw = _read_bytes(path)
    if path.suffix.lower() in _DATA_SUFFIXES:
        remedy = "A spec names its data under `data.path`. `taxsolve init FOLDER --data FILE` drafts one."
        raise InputError(Problem("this is a data file, not a spec", remedy, Place(str(path))))
    for start, what in _OTHER_FORMATS.items():
        if raw.startswith(start):
            raise InputError(Problem(f"this is {what}, not a YAML text file", SAVE_AS_UTF8, Place(str(path))))
    # Old DOS tools end a file with Ctrl-Z.
    return raw.decode(detect_encoding(raw) or "utf-8", errors="replace").removesuffix("\x1a")


def _read_bytes(path: Path) -> bytes:
    place = Place(str(path))
    try:
        if path.is_dir():
            raise InputError(Problem("this is a folder, not a file", _files_in(path, ""), place))
        with path.open("rb") as file:
            raw = file.read(limits.SPEC_BYTES + 1)
    except FileNotFoundError:
        raise InputError(Problem("there is no such file", _files_in(path.parent, path.name), place)) from None
    except (OSError, ValueError) as error:
        cause = f"the file cannot be read: {getattr(error, 'strerror', None) or error}"
        raise InputError(Problem(cause, "Check the path and the file's permissions.", place)) from None
    if len(raw) > limits.SPEC_BYTES:
        remedy = "Is it the data file? A spec only names its data, under `data.path`."
        raise InputError(Problem(f"the file is over {limits.SPEC_BYTES:,} bytes, too large for a spec", remedy, place))
    return raw


def _files_in(folder: Path, wanted: str) -> str:
    names = [path.name for path in folder.glob("*.y*ml*")]
    return did_you_mean(wanted, names) if names else f"There is no YAML file in {folder.absolute()}."


def plain_characters(text: str) -> str:
    """Outside quotes, turn a word processor's spaces and minus signs into the ones that they look like."""
    if text.isascii():
        return text
    return _LOOKALIKE.sub(lambda match: match[1] or _LOOKALIKES[ord(match[0])], text)


class Source:
    """Cleaned text, and the places in it. Lines and columns count from 0, as in the YAML parser."""

    def __init__(self, text: str, name: str, numbered: bool = True) -> None:
        text = plain_characters(_LINE_END.sub("\n", text))
        self.text = _IDLE_TABS.sub("", _BULLET.sub(r"\1-", text))
        self.name, self.numbered = name, numbered
        self.lines = self.text.split("\n")
        if found := _CONTROL.search(self.text):
            place = self.place(self.text.count("\n", 0, found.start()))
            cause = f"there is a control character (U+{ord(found[0]):04X}) in the text"
            raise InputError(Problem(cause, f"Type the line again. {SAVE_AS_UTF8}", place))

    def line(self, index: int) -> str:
        return self.lines[index] if index < len(self.lines) else ""

    def place(self, line: int, column: int = 0) -> Place:
        if not self.numbered:
            return Place(self.name)
        text = self.line(line)
        start = max(0, column - EXCERPT_LENGTH // 2) if len(text) > EXCERPT_LENGTH else 0
        return Place(self.name, line + 1, text=_CONTROL.sub("?", text[start : start + EXCERPT_LENGTH].strip()))

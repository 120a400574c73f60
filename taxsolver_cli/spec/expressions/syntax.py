"""An expression's text to a Python syntax tree, refusing what Python would read otherwise than its author meant."""

import ast
import re
import unicodedata
import warnings

from taxsolver_cli import limits
from taxsolver_cli.spec.base import Mistake, to_number
from taxsolver_cli.spec.scalars import SPAN, number_remedy, split_number, unclear_point
from taxsolver_cli.spec.text import QUOTED, plain_characters

# Quoted text is matched first, so that what is inside it is left alone.
_PERCENT_LITERAL = re.compile(
    rf"({QUOTED})|(?<![\w.])(\d[\d_]*+\.?\d*+|\.\d++)\s*+%(?=\s*+(?:$|[-+*/,:)\]}}<>=!]|(?:if|else|and|or|in|not)\b))"
)
_DASH = re.compile(f"({QUOTED})|[\u2010-\u2014]")
_NAME = r"\b(?!(?:and|or|not|in|is|if|else)\b)[^\W\d]\w*+"
_EXAMPLE = 'Write it like: income < 70_000 and source == "wage".'
# What unreadable text looks like, and the remedy. The first that fits is used.
_REMEDIES = (
    ("[\u2018\u2019\u201c\u201d\u201e]", 'Replace the curly quotes with straight ones (").'),
    ("[\u2264\u2265\u2260\u00d7\u00f7]|<>|=>|=<", "Write the signs as <=, >=, !=, * and /."),
    (r"^=", "Leave out the = at the start."),
    (r"(?<![<>=!])=(?!=)", "Compare with ==, not =."),
    (r"&&|\|\||!(?!=)|\b(?:AND|OR|NOT|IN)\b", "Use the words and, or, not, in, in lower case."),
    (r"(?i:\bif\()|\?|\bthen\b|^if\b", "Write a choice as: 100 if age < 18 else 0."),
    (r";", "Separate the values of a function with commas."),
    ("[$\u20ac\u00a3\u00a5]", "Leave out the currency sign."),
    (r"\d[ ']\d|\d\.\d++\.\d|\b0\d", "Write numbers like 25_000, with no spaces or leading zeros."),
    (r"\d[kKmM]\b", "Write the number in full, like 25_000."),
    (rf"{_NAME} ++{_NAME}", "Write a column's name with _ for its spaces, as in monthly_rent, and text in quotes."),
)


def syntax_tree(text: str) -> ast.expr:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise Mistake(f"the expression is over {limits.EXPRESSION_LENGTH:,} characters", "Split it into variables.")
    # The data's texts are composed too, so that an accent compares equal however an editor saved it.
    text = unicodedata.normalize("NFC", text)
    text = _DASH.sub(lambda match: match[1] or "-", plain_characters(re.sub("[\r\n]", " ", text))).strip()
    unquoted = re.sub(QUOTED, '""', text)
    _refuse_misreadings(unquoted)
    code = _PERCENT_LITERAL.sub(lambda match: match[1] or repr(to_number(match[2] + "%")), text)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise _unreadable(unquoted, str(error)) from None
    except (RecursionError, MemoryError):
        raise too_deep() from None


def too_deep() -> Mistake:
    return Mistake(f"the expression nests more than {limits.EXPRESSION_DEPTH} deep", "Split it into variables.")


def _refuse_misreadings(text: str) -> None:
    if not text:
        raise Mistake("the expression is empty", _EXAMPLE)
    # Lines are joined, so a comment would swallow all those after it.
    if "#" in text:
        raise Mistake("an expression cannot hold a # comment", "Put the comment on a line above the key.")
    if re.fullmatch(r"[+-]?\d++,[\d,.]++ ?%?", text):
        raise Mistake("a comma splits this number in two", number_remedy(text))
    if span := SPAN.fullmatch(text):
        remedy = f"Give one value, or sweep {span[1]}:{span[2]}:STEP. To subtract, put spaces around the -."
        raise Mistake(f"{text} looks like a range, but would be a subtraction", remedy)
    parts = text.split(",")
    for before, after, open_call in zip(parts, parts[1:], _calls_at_commas(text), strict=False):
        # A surplus value in min() or max() is no error, so a decimal comma there would go unnoticed.
        if complaint := split_number(before, after, spaced=open_call in ("min", "max")):
            raise Mistake(*complaint)
    for number in re.findall(r"(?<![\w.])\d++\.\d++(?![\w.]| ?%)", text):
        if complaint := unclear_point(number):
            raise Mistake(*complaint)


def _calls_at_commas(text: str) -> list[str]:
    """For each comma, the function whose values it separates, if that is given three or more."""
    stack: list[list[str]] = [[""]]
    owners = []
    for token in re.findall(r"(?<!\w)\w*+\(|[(\[{)\]},]", text):
        if token == ",":
            stack[-1].append(token)
            owners.append(stack[-1])
        elif token[-1] in "([{":
            stack.append([token[:-1]])
        elif len(stack) > 1:
            stack.pop()
    return [name if len(commas) > 1 else "" for name, *commas in (owner[:3] for owner in owners)]


def _unreadable(text: str, complaint: str) -> Mistake:
    if "too many nested" in complaint:
        return too_deep()
    cause = "cannot read the expression"
    if remedy := next((remedy for pattern, remedy in _REMEDIES if re.search(pattern, text)), None):
        return Mistake(cause, remedy)
    if "unterminated" in complaint:
        return Mistake(f"{cause}: a quote is never closed", "Add the closing quote.")
    if any(text.count(left) != text.count(right) for left, right in ("()", "[]", "{}")):
        return Mistake(f"{cause}: its brackets do not pair up", "Close each bracket that is opened.")
    if "'else'" in complaint:
        return Mistake(f"{cause}: `if` has no `else`", "Write a choice as: 100 if age < 18 else 0.")
    return Mistake(cause, _EXAMPLE)

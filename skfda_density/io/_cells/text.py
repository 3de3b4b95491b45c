"""What the text of a single cell looks like, and how a name is kept from being a formula."""

import re
import unicodedata

from ..._core import is_formula

#: Fixed-width exports pad with NUL, and joined files keep a byte-order mark inside.
PADDING = " \t\r\n\0\xa0\u202f\u3000\ufeff"

#: Lower-case spellings of a missing value. The second set could also be someone's label.
MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "nat", "null", "<na>", "#n/a", "#na", "\\n"})
MISSING_NUMBER = MISSING | {"none", "missing", "-nan", "-", "--", "\u2013", "\u2014", ".", "?"}

_DIGITS = r"(?:\d+(?:[.,'\u2019 \xa0\u202f]\d+)*[.,]?|[.,]\d+)"
_NUMBER = re.compile(rf"[-+\u2212]?{_DIGITS}(?:[eE][-+\u2212]?\d+)?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = re.compile(
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}"
    rf"|\d\d?[-/. ]+{_MONTH}[-/ ]+{_YEAR}|{_MONTH} \d\d?,? \d{{4}})(?:[T ,]+\d\d?:\d\d.*)?",
    re.IGNORECASE,
)


def tidy(text: str) -> str:
    """Trim a cell, and compose the accents that macOS stores apart from their letters."""
    return unicodedata.normalize("NFC", text.strip(PADDING))


def folded(name: str) -> str:
    """A column's name without the case and spacing that people vary."""
    return " ".join(tidy(name).casefold().split())


def is_number(text: str) -> bool:
    """Whether a cell is a number under some convention."""
    return bool(_NUMBER.fullmatch(text))


def is_date(text: str) -> bool:
    """Whether a cell is a day, month and year in some order, with or without a time."""
    return bool(_DATE.fullmatch(text))


def is_datum(text: str) -> bool:
    """Whether a cell is a number or a date, as a column's name seldom is."""
    return is_number(text) or is_date(text)


def shown(text: object) -> str:
    """A cell for a message: quoted, short and on one line."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def guard(name: str, *, dates: bool = False) -> str:
    """Put an apostrophe before a name that a spreadsheet would evaluate.

    With ``dates``, also before a date that would be rewritten when it is read back.
    """
    return f"'{name}" if is_formula(name) or (dates and is_local_date(name.lstrip("'"))) else name


def unguard(name: str) -> str:
    """Undo :func:`guard`."""
    return name[1:] if name == guard(name[1:], dates=True) else name


def is_local_date(text: str) -> bool:
    """Whether a cell is a date that does not start as in ISO 8601."""
    return is_date(text) and not re.match(r"\d{4}-\d\d-\d\d", text)

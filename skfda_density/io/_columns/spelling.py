"""What the text of a single cell looks like, and how a name is kept from being a formula."""

import datetime
import re
import unicodedata
from collections.abc import Sequence

from ..._core import is_formula, listing

Row = list[str]

#: Fixed-width exports pad with NUL, and joined files keep a byte-order mark inside.
PADDING = " \t\r\n\0\xa0\u202f\u3000\ufeff"

#: Lower-case spellings of a missing value. The second set could also be someone's label.
MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "nat", "null", "<na>", "#n/a", "#na", "\\n"})
MISSING_NUMBER = MISSING | {"none", "missing", "-nan", "-", "--", "\u2013", "\u2014", ".", "?"}
#: What a spreadsheet, a gateway or a statistical office writes instead: an error code, a sign with
#: or without a mark, an abbreviation, or a short phrase with a word for failure.
STATUS = (
    r"(?i)^(#[a-z/0]+[!?]|#n/?[a-z]|:( ?[a-z]{1,3})?|\.\.+|---+|##+|…|(n[./]? ?[dv]|[kn]\. ?a)\.?"
    r"|nil|not?[ _]?(data|value|signal|reading|sample|available|connected)"
    r"|(\D{1,12}[ _])?(un(available|known|defined|reachable|bekannt)|off-?line|disconnected"
    r"|time[ _]?out|err(or)?|fault|fail(ed|ure)?|fehler|invalid|bad)([ _]\D{1,12})?)$"
)

_DIGITS = r"(?:\d+(?:[.,'\u2019 \xa0\u202f]\d{3})*(?:[.,]\d*)?|[.,]\d+)"
_NUMBER = re.compile(rf"[-+\u2212]?{_DIGITS}(?:[eE][-+\u2212]?\d+)?")
#: A number with what may stand around it: a bound or a currency before, and a unit or mark after.
#: A unit holds a digit only as a power, so 1h30 and 10-20 are no quantities.
QUANTITY = (
    r"^(?P<bound>[<>≤≥]=?)? ?(?P<currency>[$€£]?) ?"
    r"(?P<number>[-+]?(?:\d+(?:[.,' ]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)"
    r" *(?P<suffix>[(\[]\w{1,3}[)\]]"
    r"|(?:[°%] |(?i:deg|[mckµ]?[mgl]|in) )?"
    r"[^\d\s.,:;/'=<>?!#²³+-](?:[23]?[^\d\s]){0,11}(?:[23]|-1)?)?$"
)
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
#: The day of the week, where it stands before a date.
WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = re.compile(
    rf"{WEEKDAY}?(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}"
    rf"|\d\d?[-/. ]+{MONTH}[-/ ]+{_YEAR}|{MONTH} \d\d?,? \d{{4}})(?:[T ,_]+\d\d?[:.]\d\d.*)?"
    rf"|{WEEKDAY}{MONTH} +\d\d? \d\d:\d\d.* \d{{4}}|(?:19|20)\d{{6}}[T _:]\d\d:?\d\d.*",
    re.IGNORECASE,
)
_TOTAL_WORD = r"(totals?|totale|totaal|sum|summe|somme|suma|(ins)?gesamt|all( ages)?)"
_TOTAL = re.compile(rf"(?i)((grand|row) )?{_TOTAL_WORD}( ?\(.*\)| ?%|:)?")


def tidy(text: str) -> str:
    """Trim a cell, and compose the accents that macOS stores apart from their letters."""
    return unicodedata.normalize("NFC", text.strip(PADDING))


def written(cell: object) -> str:
    """A typed cell as text, for messages and for telling what a row or column holds."""
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def folded(name: str) -> str:
    """A column's name without the case and spacing that people vary."""
    return " ".join(tidy(name).casefold().split())


def words_of(name: str) -> str:
    """A name in lower case, with one space for each run of what is no letter or digit."""
    return re.sub(r"[\W_]+", " ", folded(name)).strip()


def is_number(text: str) -> bool:
    """Whether a cell is a number under some convention."""
    return bool(_NUMBER.fullmatch(text))


def quantity_in(text: str) -> re.Match[str] | None:
    """The parts of a cell that is a number, with or without a unit or mark."""
    return re.match(QUANTITY, " ".join(text.replace("\u2212", "-").split()))


def is_date(text: str) -> bool:
    """Whether a cell is a day, month and year in some order, with or without a time."""
    return bool(_DATE.fullmatch(text))


def is_datum(text: str) -> bool:
    """Whether a cell is a number or a date, as a column's name seldom is."""
    return is_number(text) or is_date(text)


def is_total(text: str) -> bool:
    """Whether a cell calls its row or column a total."""
    return bool(_TOTAL.fullmatch(text))


def is_unknown(text: str) -> bool:
    """Whether a label stands for the cases that have no place on the grid."""
    return bool(re.fullmatch(r"(age )?(unk(nown)?|unbekannt|not stated)( age)?", words_of(text)))


def names_total(name: str) -> bool:
    """Whether a column's name holds a word for a total, as in "Total deaths"."""
    return bool(re.search(rf"(?i)(?<![^\W_]){_TOTAL_WORD}(?![^\W_])", name))


def fitting(names: Sequence[str], wanted: str) -> list[int]:
    """The names that are the wanted one: exactly, or else but for case, or else by their start."""
    key, keys = folded(wanted), [folded(name) for name in names]
    # s1 is not the start of s10.
    start = re.compile(re.escape(key) + r"(?![.,]?\d)" * key[-1:].isdigit())
    return (
        [k for k, name in enumerate(names) if name == wanted]
        or [k for k, name in enumerate(keys) if name == key]
        or [k for k, name in enumerate(keys) if key and start.match(name)]
    )


def choose(names: Sequence[str], wanted: str, noun: str) -> int:
    """The position of the only name that fits."""
    found = fitting(names, wanted)
    if not found:
        raise ValueError(f"There is no {noun} {wanted!r}. The {noun}s are {listed(names)}.")
    if len({folded(names[k]) for k in found}) > 1:
        fits = listed([names[k] for k in found])
        raise ValueError(f"Several {noun}s start with {wanted!r}: {fits}. Give more of the name.")
    if len(found) > 1:
        raise ValueError(f"{len(found)} {noun}s are named {wanted!r}. Rename all but one.")
    return found[0]


def names_in(row: Row, wanted: Sequence[str]) -> int:
    """How surely a row holds the wanted names: 2 for each that it has, and 1 for each start."""
    keys = set(map(folded, row))
    return sum(2 if folded(name) in keys else bool(fitting(row, name)) for name in wanted)


def listed(names: Sequence[str]) -> str:
    """Names for a message, long enough to be typed from it."""
    return listing([shown(name, 200) for name in names], 50)


def shown(text: object, most: int = 40) -> str:
    """A cell for a message: quoted, short and on one line."""
    text = str(text)
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def guard(name: str) -> str:
    """Put an apostrophe before a formula, or a date that would be rewritten when it is read."""
    return f"'{name}" if is_formula(name) or is_local_date(name.lstrip("'")) else name


def unguard(name: str) -> str:
    """Remove the apostrophe with which :func:`guard` keeps a name from being evaluated."""
    return name[1:] if name == guard(name[1:]) else name


def is_local_date(text: str) -> bool:
    """Whether a cell is a date that does not start as in ISO 8601."""
    return is_date(text) and not re.match(r"\d{4}-\d\d-\d\d", text)

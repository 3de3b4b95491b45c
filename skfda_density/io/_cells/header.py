"""Finding the header among a file's first rows, below any title."""

from collections import Counter
from collections.abc import Callable, Sequence

from ..._core import warn
from .text import is_datum, is_number, shown

Row = list[str]

#: Says whether a row is the header that a reader expects.
Recognizer = Callable[[Row], bool]

#: How many rows the header is looked for in.
HEAD_ROWS = 200


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of fields; in a tie, that of the later rows."""
    return Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]


def find_header(rows: Sequence[Row], recognize: Recognizer) -> int:
    """The position of the header among rows that are not empty."""
    sizes = [sum(map(bool, row)) for row in rows]
    # Titles and notes fill less of a row than the table does.
    half = sorted(sizes)[len(sizes) // 2] / 2
    full = [k for k, row in enumerate(rows) if sizes[k] + (not row[0]) > half]
    full = [k for k in full if not rows[k][0].startswith("# ")] or full
    found = next((k for k in full if recognize(rows[k])), None)
    # Below a complete row of names, a row with numbers is data, even if it could be a header.
    if found is not None and not (
        any(map(is_datum, rows[found]))
        and any(_covers(rows[k], rows[found]) for k in full if k < found)
    ):
        return found
    wordy = []
    for k in full:
        if any(map(is_datum, rows[k])):
            break
        wordy.append(k)
    # Of several, a row of group names above or of units below has the more gaps.
    return max(wordy, key=sizes.__getitem__, default=full[0])


def _covers(names: Row, row: Row) -> bool:
    """Whether there is a name for every cell, but perhaps the first."""
    unnamed = len(row) - len(names)
    return unnamed in (0, 1) and all(
        name or not cell for name, cell in zip(names[1:], row[1 + unnamed :], strict=True)
    )


def report_skipped(rows: Sequence[Row]) -> None:
    """Warn if what stands above the header could be data rather than a title."""
    if numeric := [row for row in rows if 2 * sum(map(is_number, row)) >= sum(map(bool, row))]:
        warn(f"Left out numbers above the header, from {shown(' '.join(numeric[0]).strip())} on.")

"""Where the tables lie among the rows of a text or a sheet: below headers, above closing lines."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass

from .._bytes.reports import report
from .spelling import Row, folded, is_date, is_datum, is_number, quantity_in, shown
from .table import Request

#: How many rows the header is looked for in. The longest titles of loggers have about 100.
HEAD_ROWS = 200
#: Of a wide table, the first rows are looked at only until they hold so many cells.
HEAD_CELLS = 20_000


def head_rows(width: int) -> int:
    """How many first rows show what a table holds: fewer if it is very wide."""
    return max(min(HEAD_ROWS, HEAD_CELLS // width), 10)


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of fields; in a tie, that of the later rows."""
    return Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]


def find_header(rows: Sequence[Row], recognize: Callable[[Row], int]) -> int:
    """The position of the header among rows that are not empty."""
    sizes = [sum(map(bool, row)) for row in rows]
    # Titles and notes fill less of a row than the table does.
    half = sorted(sizes)[len(sizes) // 2] / 2
    full = [k for k, row in enumerate(rows) if sizes[k] + (not row[0]) > half]
    # Annotations, as InfluxDB's, have the first column to themselves.
    comment = "#" if all(row[0][:1] in "#" for row in rows[len(rows) // 2 :]) else "# "
    full = [k for k in full if not rows[k][0].startswith(comment)] or full
    above = _above_data(rows, full)
    width = usual_width(rows)

    def plausibility(k: int) -> tuple[int, ...]:
        # A title may name a column too, but stands further from the data. Of rows that could be
        # a grid, all but the first are densities.
        return recognize(rows[k]), len(rows[k]) == width, -k if any(map(is_datum, rows[k])) else k

    found = max(above, key=plausibility, default=None)
    if found is None or not recognize(rows[found]):
        found = next((k for k in full if recognize(rows[k])), None)
    # Below a complete row of names, a row with numbers is data, even if it could be a header.
    if found is not None and not (
        any(map(is_datum, rows[found]))
        and any(_covers(rows[k], rows[found]) for k in full if k < found and k not in above[:-1])
    ):
        return found
    textual = _text_rows(rows, above[::-1])[::-1] or _text_rows(rows, full)
    # Of several, a row of group names above or of units below has the more gaps.
    return max(textual, key=lambda k: (len(rows[k]) <= width, sizes[k]), default=full[0])


def _above_data(rows: Sequence[Row], full: list[int]) -> list[int]:
    """The rows before the data begin, if those can be told by a leading number or a date."""

    def kind(k: int) -> tuple[bool, bool]:
        return is_datum(rows[k][0]), any(map(is_date, rows[k][:5]))

    kinds = [kind(k) for k in full]
    usual = Counter(kinds[len(kinds) // 2 :]).most_common(1)[0][0]
    begins = (n for n in range(len(full)) if set(kinds[n : n + 2]) == {usual})
    return full[: next(begins, 0)] if any(usual) else []


def _text_rows(rows: Sequence[Row], positions: list[int]) -> list[int]:
    """Among some rows, those with words that come before the first with a number or date."""
    end = next((n for n, k in enumerate(positions) if any(map(is_datum, rows[k]))), None)
    return [k for k in positions[:end] if any(map(str.isalpha, "".join(rows[k])))]


def _covers(names: Row, row: Row) -> bool:
    """Whether there is a name for every cell, but perhaps the first."""
    unnamed = len(row) - len(names)
    return unnamed in (0, 1) and all(
        name or not cell for name, cell in zip(names[1:], row[1 + unnamed :], strict=True)
    )


def report_skipped(rows: Sequence[Row]) -> None:
    """Warn if what stands above the header could be data rather than a title."""
    numeric = [row for row in rows if 2 * sum(map(is_number, row)) >= sum(map(bool, row))]
    # Rows of a table that has another separator do not split into numbers.
    unsplit = [row for row in rows if re.match(r"\d.*[,;\t|]\s*-?\d", row[0])]
    if numeric := numeric or unsplit[: len(unsplit) > 1]:
        report(f"Left out numbers above the header, from {shown(' '.join(numeric[0]).strip())} on.")


@dataclass(frozen=True)
class RawRows:
    """The rows of a text or a sheet, before it is known which of them are data.

    Attributes:
        cells: Gives the row at a position, as tidy text.
        noun: What a message calls a row.
        continued: The lines that open or close a quoted field of several lines.
    """

    cells: Callable[[int], Row]
    count: int
    noun: str
    request: Request
    continued: Container[int] = ()

    def tables(
        self, start: int, header: Row, names: Row, suspects: Iterable[int]
    ) -> list[tuple[Row, range]]:
        """The names and the rows of each of the exports that were pasted together, usually one.

        Args:
            start: The first row below the first header.
            header: That header as it is written.
            names: The names that it gives to the columns.
            suspects: The rows that might be headers too.
        """
        later = [int(k) for k in suspects if k >= start and self._is_header(k, header)]
        if later:
            report(f"{self.noun} {later[0] + 1} is another header. The tables were joined.")
        titles = [names, *(names if row == header else row for row in map(self.cells, later))]
        spans = map(range, [start, *(k + 1 for k in later)], [*later, self.count])
        return [
            (own, self._without_closing(own, span)) for own, span in zip(titles, spans, strict=True)
        ]

    def _is_header(self, position: int, first: Row) -> bool:
        row = self.cells(position)
        shared = len(set(map(folded, filter(None, first))).intersection(map(folded, row)))
        if (
            row == first
            or any(map(is_datum, row))
            or not (shared > 1 or self.request.recognize(row))
        ):
            return row == first
        # A title may name a column too, but no data of its width follow it.
        below = map(self.cells, range(position + 1, self.count)[:5])
        return any(len(own) == len(row) > 1 and _is_mostly_data(own) for own in below)

    def _without_closing(self, names: Row, span: range) -> range:
        """Leave out what follows the last row of data: a cut line, notes, or the next title."""
        first_rows = map(self.cells, span[: head_rows(len(names))])
        head = [row for row in first_rows if any(row) and _fits(row, names)]
        key, is_last = _key_column(head), span.stop == self.count
        stop, dropped = span.stop, list[int]()
        while stop > span.start and stop - 1 not in self.continued and len(dropped) < HEAD_ROWS:
            row = self.cells(stop - 1)
            # Above another header, a row that lacks its time or number belongs to that one's title.
            titled = not is_last and key is not None and not any(row[key : key + 1])
            if any(row) and not titled and _is_data(row, names, key, self.request):
                break
            stop -= 1
            if any(row) and not row[0].startswith(("#", "```")):
                dropped.append(stop)
        if not dropped:
            # The next header's comments may be as wide as the data.
            return span if is_last else range(span.start, stop)
        # Several short rows of data are a fault, and one whole row shows no pattern.
        short = sum(len(row) > 1 and all(map(is_datum, row)) for row in map(self.cells, dropped))
        whole = sum(key is None or is_datum(row[key]) for row in head)
        if short > 1 or whole < 2 or self.request.ragged:
            return span
        rest = f" and {len(dropped) - 1} more were" if len(dropped) > 1 else " was"
        text = shown(" ".join(self.cells(first := dropped[-1])).strip())
        report(
            f"{self.noun} {first + 1}{rest} left out as text after the data, or cut short: {text}."
        )
        return range(span.start, first)


def _is_mostly_data(row: Row) -> bool:
    n_data = sum(is_datum(cell) or bool(quantity_in(cell)) for cell in row)
    return 2 * n_data >= sum(map(bool, row)) > 0


def _fits(row: Row, names: Row) -> bool:
    return not any(names[len(row) :]) and not any(row[len(names) :])


def _key_column(rows: list[Row]) -> int | None:
    """The column by which data are told from text: one of dates, or a first one of numbers."""
    columns = list(zip(*rows, strict=False))
    tests = [(k, is_date) for k in range(min(len(columns), 5))] + [(0, is_number)] * bool(columns)
    return next((k for k, test in tests if 2 * sum(map(test, columns[k])) >= len(rows)), None)


def _is_data(row: Row, names: Row, key: int | None, request: Request) -> bool:
    if any(names[len(row) :]):
        return False
    numbers = any(map(is_datum, row))
    if key is None or key >= len(row):
        if any(row[len(names) :]):
            return _is_mostly_data(row[1:])
        return numbers or any(row[1:]) or len(names) < 3
    if row[key].lower() in request.blanks:
        return numbers or all(cell.lower() in request.blanks for cell in row[: key + 1])
    if re.match(r"\W*\d|(?i:[-+]?inf(inity)?$)|#.*[!?]$", row[key]) or is_date(row[key]):
        return numbers or len(names) == 1 or (any(row[key + 1 :]) and _fits(row, names))
    return numbers and not request.timed and _fits(row, names)

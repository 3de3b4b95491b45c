"""What a reader asks of a file, and the one form that every format is brought to."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import ArgumentError, PathLike, as_tuple, check_choice
from ..._numerics import Mask
from .spelling import MISSING_NUMBER, PADDING, Row, choose, shown, tidy, written

#: A ``pyarrow.ChunkedArray``: trimmed text, or the type that the format stores.
Cells = Any
Codes = str | float | Sequence[str | float] | None
#: Makes the error for a cell, given its position and what is wrong with it.
Fault = Callable[..., ArgumentError]
#: So many distinct cells at the top of a column do not yet show what it holds.
_FEW = 20


@dataclass(frozen=True)
class Request:
    """The readers' arguments, which they document, and what else the steps need to know.

    Attributes:
        recognize: How surely a row is the header: 0 for not at all, and more for more.
        columns: The names of the columns that the user asks for.
        needs: Whether a column, given its name and first cells, is worth parsing.
        labels: The columns whose text matters. The others may be converted while they are parsed,
            unless this is None.
        timed: Whether every row should have a time.
        ragged: Whether rows are typed by hand, and may lack their last cells or hold no number.
        keep_cells: Whether to keep all cells as they are written.
        expected: Columns of earlier files, which are read even if empty, and may be absent.
    """

    recognize: Callable[[Row], int]
    columns: Sequence[str] = ()
    needs: Callable[[str, Row], bool] = lambda name, cells: True
    labels: Sequence[str] | None = None
    timed: bool = False
    ragged: bool = False
    keep_cells: bool = False
    name: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    dayfirst: bool | None = None
    yearfirst: bool = False
    missing: Codes = None
    expected: Sequence[str] = ()
    units: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.yearfirst and self.dayfirst:
            raise ValueError("Set either dayfirst or yearfirst, not both.")

    @cached_property
    def codes(self) -> list[str]:
        """The user's codes for a missing value."""
        return [] if self.missing is None else [tidy(str(code)) for code in as_tuple(self.missing)]

    @cached_property
    def blanks(self) -> frozenset[str]:
        """Every spelling of a missing number or time, in lower case."""
        return MISSING_NUMBER | {code.lower() for code in self.codes}


def is_text(column: Cells) -> bool:
    """Whether a column's cells are yet to be interpreted."""
    return bool(pa.types.is_string(column.type))


def as_mask(flags: Cells) -> Mask:
    """Arrow's booleans as NumPy's."""
    return np.asarray(pc.fill_null(flags, False), dtype=bool)


def text_column(cells: Iterable[str]) -> Cells:
    """A column from Python's strings."""
    return pa.chunked_array([list(cells)], pa.string())


def as_text(column: Cells) -> Cells:
    """A column of any plain type, written out."""
    if pa.types.is_duration(column.type):
        return text_column(map(written, column.to_pylist()))
    return column if is_text(column) else column.cast(pa.string()).fill_null("")


def distinct(column: Cells) -> tuple[Cells, Any]:
    """A column's distinct cells in order of appearance, and each row's position among them."""
    cells = pc.unique(column)
    return cells, np.asarray(pc.index_in(column, cells))


@dataclass(frozen=True, eq=False)
class FileTable:
    """One table of a file: its named columns as Arrow arrays, and where their rows came from.

    Attributes:
        lines: The number of each row in the file.
        separator: That of a text file, which hints at its decimal mark. Other formats have none.
        top: The cells of the header and the first rows, which hint at it too.
        typed: Whether the format stores names and types, so that no row needs guessing.
        numbers: For a column of text that has numbers stored among it, those by their line.
        units: The row of units below the header, once it has been taken out.
        originals: The columns as they were in the file, if the request keeps them.
    """

    names: list[str]
    columns: list[Cells]
    lines: "pd.Index[int]"
    request: Request
    separator: str | None = None
    top: Sequence[str] = ()
    typed: bool = False
    file: PathLike = ""
    numbers: Mapping[int, "pd.Series[float]"] = field(default_factory=dict)
    units: Sequence[str] = ()
    originals: Sequence[Cells] = ()

    def tidied(self) -> Self:
        """Trim the cells, and leave out the columns that have neither name nor content."""
        originals = self.columns if self.request.keep_cells else []
        table = replace(self, columns=list(map(_plain, self.columns)), originals=originals)
        return table.only(
            [k for k, name in enumerate(self.names) if name or table.filled([k]).any()]
        )

    def only(self, positions: Sequence[int]) -> Self:
        """Select columns."""
        names, columns, originals = (
            [own[k] for k in positions if own] for own in (self.names, self.columns, self.originals)
        )
        numbers = {n: self.numbers[k] for n, k in enumerate(positions) if k in self.numbers}
        return replace(self, names=names, columns=columns, originals=originals, numbers=numbers)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> int:
        """The position of the column that a user names."""
        return choose(self.names, name, "column")

    def locate(self, row: int | np.intp) -> str:
        """Where a row is in the file, as in "Line 7"."""
        return f"{'Line' if self.separator else 'Row'} {self.lines[int(row)]}"

    def row(self, row: int) -> list[str]:
        """The cells of one row, as text."""
        return [written(column[row].as_py()) for column in self.columns]

    def sample(self, position: int) -> list[str]:
        """The first distinct cells of a column, as text."""
        column = self.columns[position]
        head = pc.unique(column.slice(0, 1000))
        # A sensor that starts late has nothing to show at the top, or only words for its state.
        cells = head if len(head) > _FEW else pc.unique(column)
        return [written(cell) for cell in cells[:200].to_pylist() if cell is not None]

    def stated(self, position: int) -> list[str]:
        """The first distinct cells of a column, less those that spell a missing value."""
        return [cell for cell in self.sample(position) if cell.lower() not in self.request.blanks]

    def take(self, rows: Mask) -> Self:
        """Select rows, with their line numbers."""
        if rows.all():
            return self
        columns, originals = (
            [c.filter(rows) for c in own] for own in (self.columns, self.originals)
        )
        return replace(self, columns=columns, originals=originals, lines=self.lines[rows])

    def with_columns(self, changed: Mapping[int, Cells]) -> Self:
        """The table with other cells at some positions."""
        return replace(self, columns=[changed.get(k, own) for k, own in enumerate(self.columns)])

    def is_missing(self, cells: Cells) -> Cells:
        """Which cells of text spell a missing number or time."""
        return pc.is_in(pc.utf8_lower(cells), pa.array(sorted(self.request.blanks)))

    def filled(self, positions: Sequence[int] = ()) -> Mask:
        """Which rows hold anything, in some columns or in all."""
        filled = np.full(len(self), self.typed and not positions)
        for column in [self.columns[k] for k in positions] or self.columns:
            if filled.all():
                break
            filled |= as_mask(pc.not_equal(column, "") if is_text(column) else column.is_valid())
        return filled

    def end_to_end(self, positions: Sequence[int]) -> tuple[Cells, Fault]:
        """Some columns as one of text, and the :meth:`fault` for a position in it."""

        def fault(cell: int | np.intp, *problem: str) -> ArgumentError:
            column, row = divmod(int(cell), len(self))
            return self.fault(row, positions[column], *problem)

        chunks = [chunk for k in positions for chunk in as_text(self.columns[k]).chunks]
        return pa.chunked_array(chunks, pa.string()), fault

    def fault(self, row: int | np.intp, k: int, problem: str, *arguments: str) -> ArgumentError:
        """An error that names a cell of column ``k``, and the arguments that settle its problem."""
        cell = written(self.columns[k][int(row)].as_py())
        content, column = shown(cell) if cell else "an empty cell", self.names[k]
        place = f"{self.locate(row)}, column {shown(column) if column else k + 1}"
        return ArgumentError(f"{place}: {content} {problem}", *arguments)


def _plain(column: Cells) -> Cells:
    """A column with text trimmed, times of day as durations, and lists or raw bytes emptied."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_time(column.type):
        return column.cast(pa.time64("us"), safe=False).cast(pa.int64()).cast(pa.duration("us"))
    if {"string", "binary"} & set(str(column.type).split("_")):
        with suppress(pa.ArrowInvalid):
            return pc.utf8_trim(column.cast(pa.string()).fill_null(""), PADDING)
    is_plain = pa.types.is_primitive(column.type) or pa.types.is_decimal(column.type)
    return column if is_plain else pa.chunked_array([pa.nulls(len(column))])

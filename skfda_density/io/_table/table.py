"""The one form that every file format is brought to: named columns that know their lines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import listing
from ..._numerics import Mask
from .._bytes.source import check_size
from .._cells.text import MISSING_NUMBER, PADDING, folded, shown, tidy

#: A ``pyarrow.ChunkedArray``: trimmed text, or the type that the format stores.
Column = Any


def is_text(column: Column) -> bool:
    """Whether a column's cells are yet to be interpreted."""
    return bool(pa.types.is_string(column.type))


def as_mask(flags: Column) -> Mask:
    """Arrow's booleans as NumPy's."""
    return np.asarray(pc.fill_null(flags, False), dtype=bool)


def is_missing(cells: Column) -> Column:
    """Which cells of text spell a missing number or time."""
    return pc.is_in(pc.ascii_lower(cells), pa.array(sorted(MISSING_NUMBER)))


def distinct(column: Column) -> tuple[Column, Any]:
    """A column's distinct cells in order of appearance, and each row's position among them."""
    cells = pc.unique(column)
    return cells, np.asarray(pc.index_in(column, cells))


def choose(names: Sequence[str], wanted: str, noun: str) -> int:
    """The position of a name, whatever its case and spacing unless those tell two apart."""
    found = [k for k, name in enumerate(names) if name == wanted]
    found = found or [k for k, name in enumerate(names) if folded(name) == folded(wanted)]
    if len(found) > 1:
        raise ValueError(f"{len(found)} {noun}s are named {shown(wanted)}. Rename all but one.")
    if not found:
        raise ValueError(f"There is no {noun} {shown(wanted)}. The {noun}s are {listed(names)}.")
    return found[0]


def listed(names: Sequence[str]) -> str:
    """Names for a message."""
    return listing([shown(name) for name in names], 20)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns under their names.

    Attributes:
        locate: Says where a row is in the file, as in "Line 7". Called only for messages.
        separator: That of a text file, which hints at its decimal mark.
        typed: Whether the format itself stores names and types, so that no row needs guessing.
    """

    names: list[str]
    columns: list[Column]
    locate: Callable[[int], str]
    separator: str | None = None
    typed: bool = False

    @classmethod
    def of_text(
        cls,
        names: Sequence[str],
        columns: Sequence[Column],
        locate: Callable[[int], str],
        separator: str | None = None,
    ) -> Self:
        """Trim the cells, and leave out the columns that have neither name nor content."""
        trimmed = [pc.utf8_trim(column, PADDING) for column in columns]
        kept = [k for k, name in enumerate(names) if name or _filled(trimmed[k]).any()]
        return cls([names[k] for k in kept], [trimmed[k] for k in kept], locate, separator)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> Self:
        """A data frame, with its index in front unless that only counts the rows."""
        check_size(*frame.shape)
        named: list[tuple[Any, Any]] = list(frame.items())
        index = frame.index
        if index.name is not None or not index.equals(pd.RangeIndex(len(frame))):
            named[:0] = [(name, index.get_level_values(k)) for k, name in enumerate(index.names)]
        names = ["" if name is None else tidy(str(name)) for name, _ in named]
        columns = [_column(values) for _, values in named]
        return cls(names, columns, lambda row: f"Row {row + 1}", typed=True)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def find(self, name: str) -> int:
        """The position of the column that a user names."""
        return choose(self.names, name, "column")

    def row(self, row: int) -> list[str]:
        """The cells of one row, as text."""
        return [str(column[row]) for column in self.columns]

    def sample(self, position: int) -> list[str]:
        """The first distinct cells of a column, as text."""
        column = self.columns[position]
        head = pc.unique(column.slice(0, 1000))
        # A sensor that starts late has nothing to show at the top.
        cells = head if len(head) > 2 else pc.unique(column)
        return [str(cell) for cell in cells[:200].to_pylist() if cell is not None]

    def take(self, rows: Mask) -> Self:
        """Select rows, which still know their lines."""
        if rows.all():
            return self
        kept, locate = np.flatnonzero(rows), self.locate
        columns = [column.take(kept) for column in self.columns]
        return replace(self, columns=columns, locate=lambda row: locate(int(kept[row])))

    def filled(self) -> Mask:
        """Which rows hold anything."""
        filled = np.full(len(self), self.typed)
        for column in self.columns:
            if filled.all():
                break
            filled |= _filled(column)
        return filled

    def fault(self, row: int | np.intp, position: int, problem: str) -> ValueError:
        """An error that names a cell and says what is wrong with it."""
        name, cell = self.names[position], self.columns[position][int(row)].as_py()
        column = shown(name) if name else position + 1
        content = "an empty cell" if cell in ("", None) else shown(cell)
        return ValueError(f"{self.locate(int(row))}, column {column}: {content} {problem}")


def _filled(column: Column) -> Mask:
    return as_mask(pc.not_equal(column, ""))


def _column(values: Any) -> Column:
    array = pa.array(values, from_pandas=True)
    column = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if is_text(column) or column.type in (pa.large_string(), pa.null()):
        return pc.utf8_trim(column.cast(pa.string()), PADDING).fill_null("")
    return column

"""Labels of any type become the names of densities."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

Names = tuple[Any, ...]


def quoted(names: Sequence[Any], row: int | np.intp) -> str:
    """A density's name for a message, or its position if it has none."""
    name = names[int(row)]
    return f"at row {row}" if name is None else f"'{name}'"


def format_labels(labels: "pd.Index[Any]") -> tuple[str, ...]:
    """Write labels as short text: dates without a time, whole numbers without a point."""
    if isinstance(labels, pd.MultiIndex):
        # A level that is named by a number would be taken for the level at that position.
        plain = labels.set_names([None] * labels.nlevels)
        levels = [format_labels(plain.get_level_values(k)) for k in range(labels.nlevels)]
        return tuple(" ".join(parts) for parts in zip(*levels, strict=True))
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(list(labels))
    if isinstance(labels, pd.DatetimeIndex) and not labels.hasnans:
        if all(label.time() == datetime.time() for label in labels):
            return tuple(labels.strftime("%Y-%m-%d"))
    elif labels.dtype.kind == "f":
        numbers = labels.to_numpy(na_value=np.nan)
        whole = all(number.is_integer() for number in numbers)
        return tuple(str(int(number) if whole else number) for number in numbers)
    return tuple(str(label) for label in labels)


def plain_names(names: Sequence[Any]) -> Names:
    """Selecting rows turns names into NumPy's strings, which pandas 2.2 cannot parse as dates."""
    return tuple(str(name) if isinstance(name, np.str_) else name for name in names)


def row_names(table: pd.DataFrame) -> tuple[str, ...] | None:
    """The names in a table's index, unless it merely counts the rows."""
    counts = table.index.name is None and table.index.equals(pd.RangeIndex(len(table)))
    return None if counts else format_labels(table.index)


def find_row(argument: str, key: Any, names: "pd.Index[Any]") -> int:
    """The row with this name or time, or else at this position. Years are names first."""
    written = {str(key), *format_labels(pd.Index([key]))}
    if len(matches := np.flatnonzero(names.astype(str).isin(written))):
        return int(matches[0])
    if pd.api.types.is_integer(key) and -len(names) <= key < len(names):
        return int(key) % len(names)
    raise ValueError(
        f"No density has the name or the position {key!r}: {argument} must hold names, which run "
        f"from '{names[0]}' to '{names[-1]}', or positions under {len(names)}."
    )


def rows_named(wanted: Sequence[str], names: Names) -> list[int]:
    """The rows with each of these names, in their order."""
    rows, absent = pd.Index(map(str, names)).get_indexer_non_unique(pd.Index(wanted))
    if len(absent):
        raise KeyError(
            f"No density is named {wanted[absent[0]]!r}. The names run from {quoted(names, 0)} "
            f"to {quoted(names, -1)}."
        )
    return list(rows)


def natural_key(name: str) -> str:
    """Sorts names as people do, with 9 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)

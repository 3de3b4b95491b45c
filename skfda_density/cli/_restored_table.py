"""A file's rows as they were written, with the restored readings in them."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._core import is_formula, reprs, warn
from .._numerics import Array
from ..io import FileReadings
from ..monitoring import Restoration

#: The text of a 32-bit number differs from its value by less than this share.
_SAME = 1e-7
#: A reading such as <0.4 is more than its number, and stays as it is.
_BOUNDS = ("<", ">", "≤", "≥")


def restored_table(found: FileReadings, result: Restoration) -> pd.DataFrame:
    """The files' cells, with the restored readings in them and six columns after each sensor's."""

    def at(column: "pd.Series[Any]") -> Any:
        """The column's value for each row of cells. A row of a sensor of words has none."""
        return column.array.take(found.places, allow_fill=True)

    columns, renamed = list[tuple[str, Any]](), []
    for name, cells in found.cells.items():
        is_read = name in found.table
        given = _as_read(cells, np.asarray(at(found.table[name]))) if is_read else _guarded(cells)
        if name not in result.values:
            columns.append((name, given))
            continue
        values, proposed = (np.asarray(at(own[name])) for own in (result.values, result.proposed))
        actions = at(result.actions[name])
        restored = _changed(given, values, pd.notna(actions) & (actions != "kept"))
        beside = {
            "flag": at(result.flags[name].astype("Int8")),
            "action": actions,
            "lower": at(result.lower[name]),
            "upper": at(result.upper[name]),
            "given": given,
            "proposed": _changed(restored, proposed, ~np.isnan(proposed) & (proposed != values)),
        }
        columns.append((name, restored))
        for suffix, own in beside.items():
            title = f"{name}_{suffix}"
            while title in found.cells:
                title += "_new"
                renamed.append(title)
            columns.append((title, own))
    if renamed:
        warn(f"The table has columns under the usual names, so ours are {reprs(renamed)}.")
    names, contents = zip(*columns, strict=True)
    return pd.DataFrame(dict(enumerate(contents))).set_axis(_guarded(pd.Series(names)), axis=1)


def _as_read(cells: "pd.Series[str]", readings: Array) -> Any:
    """Plain numbers stay as written. Decimal commas, units and marks give way to the reading."""
    texts = cells.to_numpy(dtype=object, copy=True)
    plain = pd.to_numeric(texts, errors="coerce")
    texts[np.isnan(plain)] = _guarded(cells[np.isnan(plain)])
    others = ~np.isnan(readings) & ~np.isclose(plain, readings, rtol=_SAME, atol=0)
    others[others] = [not text.lstrip().startswith(_BOUNDS) for text in texts[others]]
    return _changed(texts, readings, others)


def _changed(texts: Any, values: Array, rows: Any) -> Any:
    """A copy of the texts, with the values written into some rows."""
    texts, numbers = texts.copy(), values[rows].tolist()
    texts[rows] = [repr(own).removesuffix(".0") if own == own else "" for own in numbers]
    return texts


def _guarded(cells: "pd.Series[Any]") -> Any:
    """Text that a spreadsheet would evaluate gets an apostrophe. A dash or -1,5 needs none."""
    suspects = filter(is_formula, cells.unique())
    formulas = [text for text in suspects if text[0] != "'" and re.search(r"[^-\d.,]", text)]
    return cells.mask(cells.isin(formulas), "'" + cells).to_numpy(dtype=object, copy=True)

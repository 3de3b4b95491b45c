"""The horizontal axis of a plot with a point per density: dates, numbers, or the rows."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .._core import Names, dates_in
from ._text import name_of

_MOST_NAMES = 12


def timeline(ax: Axes, names: Names, *, any_order: bool = False) -> NDArray[Any]:
    """Prepare the horizontal axis, and return each density's place on it."""
    if (dates := dates_in(names)) is not None:
        # With fewer than 8 ticks at most, some spans have no step that fits, and it warns.
        locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(formatter)
        ax.set_xlabel("date")
        return dates.to_numpy()
    texts = pd.Series([str(name) for name in names])
    rows = np.arange(len(names))
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    if all(name is None for name in names):
        numbers = rows.astype(float)
        ax.set_xlabel("row")
    # Numbers out of order are identifiers rather than times, unless they were given as times.
    if np.isfinite(numbers).all() and (any_order or len(set(np.sign(np.diff(numbers)))) <= 1):
        whole = bool((numbers == numbers.round()).all())
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
        if whole and numbers.min() >= 1500 and numbers.max() <= 2200:
            ax.set_xlabel("year")
        return numbers
    shown = rows[:: -(-len(rows) // _MOST_NAMES)]
    labels = [name_of(names, row, 18) for row in shown]
    ax.set_xticks(shown, labels, rotation=35, ha="right", rotation_mode="anchor", size="small")
    return rows

"""Titles, ticks and legends, which show the user's names as they are."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as MplAxis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import Locator, LogLocator, MaxNLocator
from numpy.typing import NDArray

from .._core import Axis, Names, dates_in

#: An artist, and its words in a legend.
Entry = tuple[Artist, str]

#: So many names fit along an axis, or in a column of a legend.
_MOST_NAMES = 12


def literal(text: object, width: int = 32) -> str:
    """One line of at most ``width`` characters, which Matplotlib will not read as maths."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    if len(line) > width:
        # Long names tend to differ at their ends, so the middle goes.
        tail = (width - 1) // 2
        line = f"{line[: width - 1 - tail]}…{line[-tail:]}"
    return line.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else line


def name_of(names: Names, row: int, width: int = 32) -> str:
    """A density's name, or its position if it has none."""
    return f"row {row}" if names[row] is None else literal(names[row], width)


def variable(axis: Axis) -> str:
    """What the densities are densities of."""
    return literal(axis.argument_name or "x", 40)


def mark_values(mpl_axis: MplAxis, axis: Axis) -> None:
    """Label a Matplotlib axis that runs along the densities' axis, in the readings' units."""
    mpl_axis.set_label_text(variable(axis))
    if axis.meaning.log:
        mpl_axis.set_label_text(f"{literal(axis.quantity or 'x', 40)} (log scale)")
        mpl_axis.set_major_locator(_RoundLogarithms())
        mpl_axis.set_major_formatter(lambda logarithm, _: f"{10**logarithm:.6g}")
    elif axis.is_circle:
        mpl_axis.set_ticks(axis.from_unit(np.linspace(0, 1, 9 if axis.width >= 8 else 5)))


class _RoundLogarithms(Locator):
    """Ticks at the logarithms of round numbers."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = np.sort(np.clip(self.axis.get_view_interval(), -300, 300))
        subs = (1.0,) if high - low > 3 else (1.0, 2.0, 5.0)
        source = LogLocator(subs=subs, numticks=9) if high - low > 1 else MaxNLocator(6)
        values = np.asarray(source.tick_values(10**low, 10**high))
        return list(np.log10(values[values > 0]))


def mark_dates(mpl_axis: MplAxis) -> None:
    """Put short dates along an axis."""
    # With fewer than 8 ticks at most, some spans have no step that fits, and it warns.
    locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    mpl_axis.set_major_locator(locator)
    mpl_axis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def heading(axis: Axis, text: str = "", separator: str = ": ") -> str:
    """A title that starts with the name of the data, if they have one."""
    return separator.join(filter(None, [literal(axis.dataset_name or "", 40), text]))


def timeline(ax: Axes, names: Names, *, any_order: bool = False) -> NDArray[Any]:
    """Prepare the horizontal axis, and return each density's place on it."""
    if (dates := dates_in(names)) is not None:
        mark_dates(ax.xaxis)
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


def add_legend(
    ax: Axes, entries: Sequence[Entry], title: str | None = None, *, inside: bool = False
) -> None:
    """Add a legend: beside the panel if the figure's layout makes room, and otherwise inside."""
    if not entries:
        return
    beside = not inside and ax.figure.figure.get_layout_engine() is not None
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        title=title,
        loc="upper left" if beside else "upper right",
        bbox_to_anchor=(1, 1),
        ncols=-(-len(entries) // _MOST_NAMES),
        frameon=not beside,
        alignment="left",
        fontsize="small",
        title_fontsize="small",
        handlelength=2.8,
    )
    # Set afterwards, since Matplotlib drops labels that start with an underscore.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)

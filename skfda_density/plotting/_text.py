"""Labels that show the user's names as they are."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axis import Axis as MplAxis
from matplotlib.ticker import Locator, LogLocator, MaxNLocator

from .._core import Axis, Names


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
        mpl_axis.set_ticks(
            np.linspace(axis.points[0], axis.points[-1], 9 if axis.width >= 8 else 5)
        )


class _RoundLogarithms(Locator):
    """Ticks at the logarithms of round numbers."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = np.sort(np.clip(self.axis.get_view_interval(), -300, 300))
        subs = (1.0,) if high - low > 3 else (1.0, 2.0, 5.0)
        source = LogLocator(subs=subs, numticks=9) if high - low > 1 else MaxNLocator(6)
        values = np.asarray(source.tick_values(10**low, 10**high))
        return list(np.log10(values[values > 0]))


def heading(axis: Axis, text: str = "", separator: str = ": ") -> str:
    """A title that starts with the name of the data, if they have one."""
    return separator.join(filter(None, [literal(axis.dataset_name or "", 40), text]))

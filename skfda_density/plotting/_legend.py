"""Legends, which name the worst outliers and count the other densities."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._core import Names, counted
from ._flags import Groups
from ._style import NORMAL_POINT, PALE, SKY, UNNAMED_POINT, line_style, point_style
from ._text import name_of

Entry = tuple[Artist, str]

_MOST_ROWS = 12


def tally(groups: Groups, noun: str = "outlier") -> str:
    """How many densities are flagged, for a title."""
    count = len(groups.named) + len(groups.unnamed)
    found = counted(count, noun) if count else f"no {noun}s"
    return f"{found} among {count + len(groups.normal):,}"


def entries(groups: Groups, names: Names, *, points: bool = False) -> list[Entry]:
    """The keys of the named outliers and of the unnamed ones, as curves or as points."""
    style = point_style if points else line_style
    found: list[Entry] = [
        (Line2D([], [], **style(rank)), name_of(names, row)) for row, rank in groups.named.items()
    ]
    if count := len(groups.unnamed):
        key = Line2D([], [], **UNNAMED_POINT) if points else Line2D([], [], color=SKY, linewidth=1)
        found.append((key, counted(count, "more outlier" if groups.named else "outlier")))
    return found


def name_outliers(
    ax: Axes, groups: Groups, names: Names, extra: Sequence[Entry] = (), *, points: bool = False
) -> None:
    """Add the legend of a panel that was drawn in these groups."""
    found = entries(groups, names, points=points)
    if count := len(groups.normal):
        key = Line2D([], [], **NORMAL_POINT) if points else Line2D([], [], color=PALE, linewidth=1)
        found.append((key, f"{count:,} normal"))
    add_legend(ax, [*found, *extra], "Worst first" if len(groups.named) > 1 else None)


def add_legend(ax: Axes, entries: Sequence[Entry], title: str | None = None) -> None:
    """Add a legend: beside the panel if the figure's layout makes room, and otherwise inside."""
    beside = ax.figure.figure.get_layout_engine() is not None
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        title=title,
        loc="upper left" if beside else "upper right",
        bbox_to_anchor=(1, 1),
        ncols=-(-len(entries) // _MOST_ROWS),
        frameon=not beside,
        alignment="left",
        fontsize="small",
        title_fontsize="small",
        handlelength=2.8,
    )
    # Set afterwards, since Matplotlib drops labels that start with an underscore.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)

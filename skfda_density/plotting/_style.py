"""Okabe and Ito's colours for colour-blind readers, each paired with a dash and a marker."""

from typing import Any

from matplotlib.patheffects import withStroke

VERMILION, BLUE, GREEN, PURPLE = "#D55E00", "#0072B2", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#8C8C8C"
#: Overlapping curves build up to their full colour, which must stay behind the outliers.
PALE = "#ADADAD"

COLORS = (VERMILION, BLUE, GREEN, PURPLE, BLACK, ORANGE)
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (2.5, 1.2)))
_MARKERS = ("D", "s", "^", "v", "X", "P", "*")

#: A white edge, which lifts a curve off the bundle behind it.
HALO = [withStroke(linewidth=3, foreground="white", alpha=0.7)]

FENCE: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 0.9}
NORMAL_POINT: dict[str, Any] = {"color": GREY, "marker": ".", "linestyle": "none"}
UNNAMED_POINT: dict[str, Any] = dict(NORMAL_POINT, color=SKY, marker="o", ms=5, mec=BLACK, mew=0.4)
_PAPER = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5}
NOTE: dict[str, Any] = {"fontsize": "x-small", "bbox": _PAPER, "zorder": 5, "in_layout": False}

#: Beyond this many curves or points, a vector file would be large and slow to open.
MOST_VECTORS = 200


def line_style(rank: int) -> dict[str, Any]:
    """The look of a named curve. The first lies on top."""
    return {**_ranked(rank), "linestyle": _DASHES[rank % len(_DASHES)], "linewidth": 1.6}


def point_style(rank: int) -> dict[str, Any]:
    """The look of a named point, in the colour of the curve of the same rank."""
    marker = _MARKERS[rank % len(_MARKERS)]
    return {**_ranked(rank), "marker": marker, "linestyle": "none", "markersize": 6.5}


def _ranked(rank: int) -> dict[str, Any]:
    return {"color": COLORS[rank % len(COLORS)], "zorder": 3 + 1 / (rank + 1)}

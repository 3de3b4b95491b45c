"""The labels along a density: grid points, perhaps with a word or unit, or classes such as 1-4."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core import ArgumentError
from ..._numerics import Array
from .._bytes.reports import report
from .._columns.spelling import is_number, shown
from .._columns.table import FileTable
from .numbers import read_texts

# R makes a name of a number by putting X before it and a point for each sign: X.1e.04.
_MANGLED = re.compile(r"X(\.?)(\d+(?:\.\d+)?)(?:e\.(\d+))?")
# A hyphen after a letter joins words, as in age-5.
_NUMBER = r"(?:(?<![^\W_])[-\u2212])?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?"
_INTERVAL = re.compile(r"[\[(] *([-+.\de]+|-inf) *[,;] *([-+.\de]+|\+?inf) *[\])]")
_WORDED = re.compile(
    rf"(\D*?)({_NUMBER})(?:\D{{0,6}}?(?:[-\u2013\u2014_]|\.\.|to|bis|à)[ <$€£]*({_NUMBER}))?(\D*)"
)
_BELOW = re.compile(r"[<\u2264]=?|\b(under|below|less( than)?|up to|younger|unter|lt|le)\b")
_ABOVE = re.compile(
    r"[>\u2265+]=?|\b(over|above|more( than)?|older|plus|up|max|ge|gt"
    r"|mehr|älter|m[aá]i?s|più|meer)\b"
)
# The class above all others, which may state no end of its own.
_REST = re.compile(r"([a-z]+[ _])?(more|older|over)|(\D*[\W_])?open(ended)?([\W_]\D*)?")

_NO_OPEN_CLASS = ("The grid has no open class, so `domain_range` was not used.", "domain_range")


class Label(NamedTuple):
    """The text of a class's two ends, which are the same for a point and empty where it is open.

    The ``words`` around them start with a space if they all follow the number, as a unit does.
    """

    low: str
    high: str
    words: str = ""

    @property
    def is_closed(self) -> bool:
        """Whether the label states both ends, as a point or a bounded class does."""
        return bool(self.low and self.high)

    def fits(self, words: str) -> bool:
        """Whether the label goes with others that have these words. Any open class does."""
        return self.words == words or not self.is_closed


class LabelGrid(NamedTuple):
    """A grid of points or classes: the two ends of each as numbers, and their common words."""

    low: Array
    high: Array
    words: str = ""

    @property
    def places(self) -> Array:
        """A finite number for each label, in the labels' order along the axis."""
        below = np.nextafter(self.high, -np.inf)
        above = np.where(np.isinf(self.high), np.nextafter(self.low, np.inf), self.low)
        return np.where(np.isinf(self.low), below, above)


def parse_label(text: str) -> Label | None:
    """The ends and words in a label such as "1-4 years"; None if it is no point or class."""
    if is_number(text) or _MANGLED.fullmatch(text):
        return Label(text, text)
    text = text.lower()
    if len(text) > 100:
        return None
    if _REST.fullmatch(text):
        return Label("", "")
    if found := _INTERVAL.fullmatch(text):
        return Label(*("" if "inf" in end else end for end in found.groups()))
    if not (found := _WORDED.fullmatch(text)):
        return None
    before, low, high, after = found.groups()
    around = f"{before} {after}".replace("_", " ")
    bare = _ABOVE.sub("", _BELOW.sub("", around))
    words = " ".join(word.removesuffix("s") or word for word in re.findall(r"[^\W\d]+|%", bare))
    if high is None and _BELOW.search(around):
        return Label("", low)
    if high is None and _ABOVE.search(around):
        return Label(low, "")
    return Label(low, high or low, " " + words if words and not before.strip() else words)


def first_inconsistent(texts: Sequence[str]) -> int | None:
    """The position of the first label that is no point or class, or is worded unlike the others."""
    labels = [parse_label(text) for text in texts]
    closed = [label.words for label in labels if label and label.is_closed]
    usual = closed[len(closed) // 2] if closed else ""
    return next((k for k, label in enumerate(labels) if not (label and label.fits(usual))), None)


def read_grid(table: FileTable, texts: Sequence[str]) -> LabelGrid:
    """The numbers in grid labels, in which :func:`first_inconsistent` has found no fault."""
    if list(texts) == [f"V{k + 1}" for k in range(len(texts))]:
        report("The columns are not headed by grid points, so they were spread evenly on [0, 1].")
        points = np.linspace(0, 1, len(texts))
        return LabelGrid(points, points)
    if all(matches := [_MANGLED.fullmatch(text) for text in texts]):
        points = _unmangled([match for match in matches if match])
        return LabelGrid(points, points)
    labels = [label for label in map(parse_label, texts) if label]
    ends = [label.low or "-inf" for label in labels] + [label.high or "inf" for label in labels]
    low, high = read_texts(table, ends).reshape(2, -1)
    rest = np.array([bool(_REST.fullmatch(text.lower())) for text in texts])
    low = np.where(rest, high[~rest].max(initial=-np.inf), low)
    if (unbounded := np.isinf(low) & np.isinf(high)).any():
        raise ValueError(f"The grid point {shown(texts[int(unbounded.argmax())])} is not finite.")
    # Sieves are listed from coarse to fine, and so are the ends of their classes.
    return LabelGrid(np.minimum(low, high), np.maximum(low, high), labels[len(labels) // 2].words)


def _unmangled(matches: list[re.Match[str]]) -> Array:
    """The points, with the exponents' lost sign restored from their order."""
    small, large = (
        np.array([float(f"{'-' * len(m[1])}{m[2]}e{sign}{m[3] or 0}") for m in matches])
        for sign in "-+"
    )
    fitting = [points for points in (small, large) if is_monotonic(points)]
    if np.array_equal(small, large) or len(fitting) == 1:
        return (fitting or [small])[0]
    name = next(match[0] for match in matches if match[3])
    raise ValueError(
        f"R has dropped the exponent's sign from the header {shown(name)}. "
        "Make the data frame with check.names = FALSE."
    )


def is_monotonic(points: Array) -> bool:
    """Whether numbers never fall, or never rise."""
    return bool((points[1:] >= points[:-1]).all() or (points[1:] <= points[:-1]).all())


def as_points(grid: LabelGrid, domain: tuple[float, float] | None) -> Array | None:
    """The points of a sorted grid that has no classes, but perhaps for an open end such as 100+."""
    closed = np.isfinite(grid.low) & np.isfinite(grid.high)
    if (grid.low != grid.high)[closed].any() or closed.sum() < 2:
        return None
    if closed.all():
        if domain is not None:
            report(*_NO_OPEN_CLASS)
        return grid.low
    if domain is not None or not closed[1:-1].all():
        return None
    points, inner = np.where(np.isinf(grid.low), grid.high, grid.low), grid.low[closed]
    if points[0] == points[1]:
        points[0] -= inner[1] - inner[0]
    if points[-1] == points[-2]:
        points[-1] += inner[-1] - inner[-2]
    taken = " and ".join(f"{point:g}" for point in points[~closed])
    report(f"Open classes were placed at {taken}. `domain_range` spreads them.", "domain_range")
    return points


def edges_of(grid: LabelGrid, domain: tuple[float, float] | None, *, log: bool) -> Array:
    """The edges of sorted classes. 1-4 before 5-9 reaches to 5."""
    low, high = grid.low.copy(), grid.high
    if log and low[0] == 0:
        low[0] = -np.inf
    if np.isinf(low[1:]).any() or np.isinf(high[:-1]).any():
        raise ValueError("An open class lies among the others. Keep one at each end at most.")
    gaps = low[1:] - high[:-1]
    # Inclusive ends leave a gap of one in their last digit. Any other gap is a class that lacks.
    units = gaps[np.isclose(gaps[:, None], 10.0 ** -np.arange(7), atol=0).any(axis=1)]
    # Beside an open class, "<5" and "≤4" say the same, and so do "85+" and ">84".
    loose = np.isinf(low[:-1]) | np.isinf(high[1:])
    gap = float(units.min()) if len(units) and gaps[~loose].all() else 0.0
    if (odd := ~(np.isclose(gaps, gap, atol=0) | (loose & (gaps == 0)))).any():
        k = int(odd.argmax())
        raise ValueError(
            f"One class ends at {high[k]:g} and the next starts at {low[k + 1]:g}, unlike the "
            "others. Classes must follow one another: add the one that lacks, or remove a subtotal."
        )
    edges: Array = np.r_[low, high[-1] + gap]
    if np.isinf(high[-1]):
        edges[-2] = high[-2] + gap
    opened = np.isinf(edges[[0, -1]])
    if domain is not None and not opened.any():
        report(*_NO_OPEN_CLASS)
    if opened.any():
        ends = np.array(domain or _guessed_ends(edges[np.isfinite(edges)], log=log))
        edges[[0, -1]] = np.where(opened, ends, edges[[0, -1]])
        if not (edges[0] < edges[1] and edges[-2] < edges[-1]):
            inner = f"{edges[1]:g} and {edges[-2]:g}"
            raise ArgumentError(f"domain_range must reach beyond {inner}.", "domain_range")
        if domain is None:
            closed = f"Open classes were closed to run from {edges[0]:g} to {edges[-1]:g}."
            report(f"{closed} For other ends, set `domain_range`.", "domain_range")
    return edges


def _guessed_ends(edges: Array, *, log: bool) -> tuple[float, float]:
    """Outer ends that make each open class as wide as its neighbour, without crossing zero."""
    if log and edges[0] > 0:
        return edges[0] ** 2 / edges[1], edges[-1] ** 2 / edges[-2]
    start = 2 * edges[0] - edges[1]
    return max(start, 0) if edges[0] > 0 else start, 2 * edges[-1] - edges[-2]

"""The labels along a density: grid points, perhaps with a word or unit, or classes such as 1-4."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
    rf"(\D*?)({_NUMBER})(?:\D{{0,6}}?(?:[-\u2013\u2014_]|\.\.|to|bis|à)(?: un[dt]er)?"
    rf"[ <$€£]*({_NUMBER}))?(\D*)"
)
_BELOW = re.compile(r"[<\u2264]=?|\b(under|below|less( than)?|up to|younger|unter|lt|le)\b")
_ABOVE = re.compile(
    r"[>\u2265+]=?|\b(over|above|more( than)?|older|plus|up|max|ge|gt"
    r"|mehr|älter|m[aá]i?s|più|meer)\b"
)
# The class above all others, which may state no end of its own.
_REST = re.compile(r"([a-z]+[ _])?(more|older|over)|(\D*[\W_])?open(ended)?([\W_]\D*)?")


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

"""Boxplot fences (Eq. A-11 and A-12), and scores that are 1 on them."""

from typing import NamedTuple, Self

import numpy as np

from .._core import check_number
from .._numerics import Array, quartiles


class Fence(NamedTuple):
    """The limits of the normal values, and their median."""

    lower: float
    center: float
    upper: float

    @classmethod
    def around(
        cls, values: Array, whisker: float, resolution: float, *, two_sided: bool = False
    ) -> Self:
        """Limits ``whisker`` interquartile ranges beyond the quartiles.

        The range counts as ``resolution`` at least, so that ties do not make outliers.
        """
        lower, center, upper = quartiles(values)
        reach = whisker * max(upper - lower, resolution)
        return cls(lower - reach if two_sided else -np.inf, center, upper + reach)

    def scores(self, values: Array) -> Array:
        """0 at the median and 1 on a limit."""
        gaps = values - self.center
        above = gaps / (self.upper - self.center)
        if self.lower == -np.inf:
            return above
        return np.maximum(above, gaps / (self.lower - self.center))


def check_whisker(name: str, value: object) -> float:
    """Return a length of whisker; infinity switches its fence off."""
    return check_number(name, value, 0, np.inf, ends="(]")

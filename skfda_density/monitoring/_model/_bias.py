"""A lasting fault, as a function of time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .._intake._summaries import N_PARTS


class Bias(NamedTuple):
    """An ``"offset"``, ``"drift"`` or ``"regime"``, from one cell up to another.

    Attributes:
        size: How far the readings are off; for a drift, at its end.
        z: The root of twice its log evidence.
        is_certain: Whether it is known well enough to be corrected.
        is_over: Whether a step has ended it.
    """

    kind: str
    start: int
    stop: int
    size: float = 1.0
    z: float = 0.0
    is_certain: bool = True
    is_over: bool = True

    def at(self, cells: Array) -> Array:
        """The bias at these times, which count cells."""
        shares = (cells - self.start) / (self.stop - self.start)
        inside = (shares >= 0) & (shares < 1)
        return self.size * inside * (shares if self.kind == "drift" else 1)

    @property
    def rows(self) -> slice:
        """The windows that it touches."""
        return slice(self.start // N_PARTS, -(-self.stop // N_PARTS))


def total_bias(biases: Sequence[Bias], count: int) -> Array:
    """The sum of the biases, by window and cell."""
    total = np.zeros(count * N_PARTS)
    for bias in biases:
        total[bias.start : bias.stop] += bias.at(np.arange(bias.start, bias.stop, dtype=float))
    return total.reshape(count, N_PARTS)


def bias_scores(biases: Sequence[Bias], count: int) -> Array:
    """An offset's z-score goes to all its windows; any other goes to the window of its step."""
    z = np.zeros(count)
    for bias in biases:
        rows = range(count)[bias.rows]
        rows = {"offset": rows, "regime": rows[:1], "drift": rows[-1:]}[bias.kind]
        z[rows] = np.maximum(z[rows], bias.z)
    return z

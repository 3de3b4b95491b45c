"""Directions that are followed through full turns, so that they can be treated as levels."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._numerics import Array
from ._traits import LEVEL
from ._views import Source

#: The heading is the mean direction of so many rows, which a week of faults cannot turn round.
_HEADING_ROWS = 21


class Compass:
    """The heading of a sensor in time. Without a ``turn``, it changes nothing."""

    def __init__(self, times: Array, values: Array, turn: float | None) -> None:
        self._times, self._turn = times, turn
        if turn is not None:
            levels = values[:, LEVEL]
            arrows = np.exp(2j * np.pi * np.nan_to_num(levels) / turn) * ~np.isnan(levels)
            self._turns = np.unwrap(np.angle(uniform_filter1d(arrows, _HEADING_ROWS))) / (2 * np.pi)

    def unwound(
        self, times: Array, values: Array, sources: list[Source]
    ) -> tuple[Array, list[Source]]:
        """Traits whose levels lie within half a turn of the heading, and likewise the sources."""
        if self._turn is None:
            return values, sources
        turns = np.interp(times, self._times, self._turns)
        values = _near(values, turns, self._turn)
        own = np.where(np.isnan(values[:, LEVEL]), turns, values[:, LEVEL] / self._turn)
        return values, [
            s._replace(values=_near(s.values, own, s.turn)) if s.turn else s for s in sources
        ]


def _near(values: Array, turns: Array, turn: float) -> Array:
    values = values.copy()
    values[:, LEVEL] -= turn * np.rint(values[:, LEVEL] / turn - turns)
    return values

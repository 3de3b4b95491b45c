"""The readings that a sensor could give: its bounds, its times of rest and its resolution."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..._numerics import Array, Mask
from .._intake._channel import Channel
from .._intake._summaries import ENVELOPE, N_PARTS, ROUNDING

#: Readings pile up at an end of their range if this share of the windows, and in so many separate
#: spells or in most, come within a hundredth of that range of it, and if they do not thin out
#: towards it. Convention.
_PILED, _SPELLS = 0.03, 4
#: A sensor rests within this share of its range from its lower bound. Convention.
_AT_REST = 0.01
#: It is taken to rest whenever it has done so in this share of like cells. Convention.
_ALMOST_ALWAYS = 0.8
#: A time of day is compared with that of so many windows before and after. Convention.
_NEAREST_WINDOWS = 5


class Possible(NamedTuple):
    """What the made-up readings of one sensor must respect.

    Attributes:
        low: The least one; for a direction, where its turn begins.
        high: The greatest one.
        step: They are multiples of this, unless it is 0.
        period: For a direction, a full turn.
    """

    low: float
    high: float
    step: float
    period: float | None

    @classmethod
    def of(cls, rows: Array, readings: Array, channel: Channel) -> Self:
        """From the summaries of a sensor's sound windows, and some of its ``readings``."""
        readings = readings[~np.isnan(readings)]
        step = _resolution(readings, rows[:, ROUNDING])
        if period := channel.period:
            return cls(-period / 2 * (readings < 0).any(), np.inf, step, period)
        low, high = (0.0, np.inf) if channel.is_meter else _bounds(rows)
        return cls(max(low, channel.limits[0]), min(high, channel.limits[1]), step, None)

    def nearest(self, values: Array) -> Array:
        """The possible readings that are nearest to these values."""
        values = self._rounded(values.clip(self.low, self.high) if self.period is None else values)
        if self.period is not None:
            return self._rounded((values - self.low) % self.period + self.low)
        values = values - self.step * (values > self.high) + self.step * (values < self.low)
        return self._rounded(values)

    def band(self, values: Array, margins: Array) -> Array:
        """The ends of a band with these margins. That of a direction may pass the turn's ends."""
        ends = values + margins
        return self.nearest(ends) if self.period is None else self._rounded(ends)

    def _rounded(self, values: Array) -> Array:
        if not self.step:
            return values
        decimals = 6 - int(np.floor(np.log10(self.step)))
        return np.round(np.rint(values / self.step) * self.step, decimals) + 0.0


def resting_cells(rows: Array, others: Sequence[Array]) -> Array:
    """By cell, the value at which a sensor is known to rest, and otherwise NaN.

    It rests when all neighbours that can do so rest, if it almost always has then, as a rain gauge
    does. It also rests at a time of day at which it does in all the nearest windows, as a solar
    panel does at night. All arguments are summaries of the same windows.
    """
    own = _rests(rows)
    if np.isnan(own).all():
        return own
    table = pd.DataFrame(own)
    before, after = (
        side.rolling(_NEAREST_WINDOWS, min_periods=1).min().ffill().sort_index()
        for side in (table, table[::-1])
    )
    resting = np.fmin(before.to_numpy(), after.to_numpy()) == 1
    # Rain rests for whole windows, and not at a time of day.
    resting &= bool((table.min(axis=1).dropna() == 1).mean() < 0.1)
    if len(others):
        shared = np.fmin.reduce([_rests(other) for other in others]) == 1
        seen = own[shared & ~np.isnan(own)]
        resting |= shared & bool(len(seen) and seen.mean() > _ALMOST_ALWAYS)
    highs = rows[:, ENVELOPE][:, 1::2]
    return np.where(resting, np.median(highs[own == 1]), np.nan)


def _rests(rows: Array) -> Array:
    """By cell, 1 if a sensor stays at its lower bound and 0 if not. NaN is unknown, or no bound."""
    highs = rows[:, ENVELOPE][:, 1::2]
    known, result = highs[~np.isnan(highs)], np.full((len(rows), N_PARTS), np.nan)
    if len(known):
        low, common, high = np.quantile(known, [0.01, 0.05, 0.999])
        if common - low < _AT_REST * (high - low) / 2 and abs(low) < _AT_REST * (high - low):
            result = np.where(np.isnan(highs), np.nan, highs <= common + (common - low))
    return result


def _bounds(rows: Array) -> tuple[float, float]:
    """The ends at which readings pile up or all but vanish, or else 0 and 100 if these are near."""
    cells = rows[~np.isnan(rows[:, ENVELOPE]).all(axis=1), ENVELOPE]
    if not len(cells):
        return -np.inf, np.inf
    least = float(np.nanquantile(cells, 0.001, method="lower"))
    most = float(np.nanquantile(cells, 0.999, method="higher"))
    width, is_positive = most - least, least >= 0
    floor = least if -width / 100 < least < width / 20 else 0.0 if 0 < least < width else -np.inf
    ceiling = 100.0 if is_positive and 100 - width / 10 < most <= 100 else np.inf

    def is_piled(distances: Array) -> bool:
        near, next_to = (np.sum(distances <= share * width) for share in (0.01, 0.04))
        is_near = (distances <= width / 100).any(axis=1)
        n_spells = np.count_nonzero(np.diff(is_near, prepend=False) & is_near)
        is_common = is_near.mean() >= _PILED and (n_spells >= _SPELLS or is_near.mean() > 0.5)
        return bool(is_common and 4 * near >= next_to)

    return least if is_piled(cells - least) else floor, most if is_piled(most - cells) else ceiling


def _resolution(readings: Array, gaps: Array) -> float:
    """The coarsest step of which nearly all readings are multiples, or 0 if there is none.

    The candidates are the usual least gap between a window's readings, and the powers of ten.
    """
    values, gaps = np.unique(readings), gaps[~np.isnan(gaps)]
    if len(values) < 2:
        return 0.0
    top = np.floor(np.log10(np.median(np.diff(values)) * 1.01))
    steps = 10.0 ** (top - np.arange(4))
    for step in sorted([*steps, np.median(gaps) if len(gaps) else steps[0]], reverse=True):
        step = float(f"{step:.6g}")
        is_multiple: Mask = np.abs(values / step - np.rint(values / step)) < 0.01
        if is_multiple.mean() > 0.9 and step < np.ptp(values) * 1.01:
            return step
    return 0.0

"""A lasting fault in the model's terms, and the series as they would be without it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._summaries import N_PARTS
from ._series import Series


class Fault(NamedTuple):
    """The counterpart of a lasting ``Finding`` and its ``Correction``, in cells and their units.

    Attributes:
        kind: ``"offset"``, ``"drift"``, ``"spread"``, ``"clock"`` or ``"swap"``.
        start: Its first cell, which is negative before the windows that are fitted.
        stop: The first cell after it.
        evidence: Its log posterior odds.
        support: The least log likelihood ratio for it with any one source left out. It is
            negative if that source has changed, and not the sensor.
        offsets: At the start and at the stop.
        is_abrupt: Whether the sensor's own readings jump at its ends.
    """

    kind: str
    start: int
    stop: int
    evidence: float
    support: float = np.inf
    offsets: tuple[float, float] = (0.0, 0.0)
    gain: float = 1.0
    lag: float = 0.0
    partner: str | None = None
    is_measured: bool = False
    is_abrupt: bool = False

    @property
    def cells(self) -> slice:
        """Its place among all cells in a row."""
        return slice(max(self.start, 0), max(self.stop, 0))

    @property
    def rows(self) -> slice:
        """The windows of which it takes the greater part."""
        return slice(round(self.cells.start / N_PARTS), round(self.cells.stop / N_PARTS))

    @property
    def touched(self) -> range:
        """The windows of which it takes any part."""
        return range(self.start // N_PARTS, -(-self.stop // N_PARTS))

    @property
    def edges(self) -> tuple[int, ...]:
        """The cells at which it moves the readings at once, which a drift's start does not."""
        return (self.stop,) if self.kind == "drift" else (self.start, self.stop)

    @property
    def claim(self) -> float:
        """Its strength against a mirror image. Evidence counts less, since both have much alike."""
        return self.support + min(self.evidence, 50) / 5

    @property
    def is_brief(self) -> bool:
        """Whether it is too short for its correction to be sure, or to be told only once."""
        return self.stop - self.start <= const.FEWEST * N_PARTS

    def overlap(self, other: "Fault") -> float:
        """The share of the time of either that both have."""
        both = min(self.stop, other.stop) - max(self.start, other.start)
        return both / (max(self.stop, other.stop) - min(self.start, other.start))

    def meets(self, other: "Fault", end: int, reach: int = 2 * N_PARTS) -> bool:
        """Whether they begin or end within so many cells of each other, before the ``end``."""
        edges = [own for own in self.edges if 0 < own < end]
        return any(abs(own - k) <= reach for own in edges for k in other.edges)


#: The lasting faults of each sensor.
Faults = dict[str, list[Fault]]


def undone(cells: Array, faults: Sequence[Fault]) -> Array:
    """The cells without these offsets, gains and lags."""
    flat = cells.ravel().copy()
    for fault in sorted(faults, key=lambda fault: -fault.start):
        times = np.arange(len(flat))[fault.cells]
        offsets = np.interp(times, [fault.start, fault.stop], fault.offsets)
        flat[times] = (flat[times] - offsets) / fault.gain
        if fault.lag and len(known := times[~np.isnan(flat[times])]):
            flat[known] = np.interp(known + fault.lag, known, flat[known], np.nan, np.nan)
    return flat.reshape(cells.shape)


def without(
    every: Mapping[str, Series], faults: Mapping[str, Sequence[Fault]]
) -> dict[str, Series]:
    """The series as they would be without these faults."""
    result = dict(every)
    for name, own in faults.items():
        series = every[name]
        cells, traits = series.cells.copy(), series.traits.copy()
        for fault in own:
            traits[fault.rows] -= np.log(fault.gain)
            if other := every.get(fault.partner or ""):
                readings = other.to_readings(other.cells).ravel()[fault.cells]
                cells.ravel()[fault.cells] = (readings - series.centre) / series.unit
                # Roughness is kept against each column's own usual one, so it is lost.
                moves = np.nan, np.log(other.unit / series.unit)
                traits[fault.rows] = other.traits[fault.rows] + moves
        cells = wrapped(undone(cells, own), series.turn)
        doubted = tuple(
            row for fault in own if fault.is_brief for row in fault.touched if 0 <= row < len(cells)
        )
        result[name] = replace(series, cells=cells, traits=traits, doubted=doubted)
    return result

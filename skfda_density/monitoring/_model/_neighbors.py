"""Which sensors move together, and which are copies of one another."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._summaries import ROUGHNESS
from ._series import Series, Source

#: A sensor has at most so many neighbours. Convention.
_N_NEIGHBORS = 3
#: Below this correlation of changes, a neighbour explains under 4% of their variance. Tuned.
_LEAST_CORRELATION = 0.2
#: Columns whose roughness keeps one ratio to within this share are copies. From the river's pairs.
_SAME_NOISE = 0.003


def find_neighbors(
    every: Sequence[Source], given: Mapping[str, Sequence[str]]
) -> tuple[dict[str, list[str]], dict[str, str]]:
    """Each sensor's neighbours unless they are given, and the original of each copy.

    Neighbours are the sensors whose changes over one window's length are most alike. A sensor's
    original is the first of those that are copies of each other.
    """
    sensors = [own.series for own in every if not own.series.channel.is_covariate]
    cells = [own.cells for own in every if not own.series.channel.is_covariate]
    alike, names = _correlations(sensors, cells), [sensor.name for sensor in sensors]
    ranks, originals = np.argsort(-alike.round(9), kind="stable"), list(range(len(sensors)))
    for own, sensor in enumerate(sensors):
        likely = [k for k in ranks[own, : 2 * _N_NEIGHBORS] if k < own and alike[own, k] > 0.5]
        if copies := [k for k in likely if _are_copies(sensors[k], sensor)]:
            originals[own] = originals[min(copies)]
    neighbors = {}
    for own, name in enumerate(names):
        chosen = {originals[own]: name}
        for k in ranks[own]:
            if alike[own, k] < _LEAST_CORRELATION or len(chosen) > _N_NEIGHBORS:
                break
            chosen.setdefault(originals[k], names[k])
        found = list(chosen.values())[1:]
        neighbors[name] = [other for other in given.get(name, found) if other in names]
    return neighbors, {names[k]: names[first] for k, first in enumerate(originals) if first != k}


def _correlations(sensors: Sequence[Series], cells: Sequence[Array]) -> Array:
    """The size of each correlation, less its standard error. Roots keep faults from deciding."""
    known = np.array([1.0 * (sensor.trusted[1:] & sensor.trusted[:-1]) for sensor in sensors])
    steps = np.array(
        [wrapped(np.diff(x, axis=0), own.turn) for own, x in zip(sensors, cells, strict=True)]
    )
    # Rounding keeps the errors of arithmetic out of the roots.
    steps = (np.sign(steps) * np.sqrt(np.abs(steps).round(9))) * known[..., None]
    squares, counts = np.square(steps).sum(axis=2) @ known.T, known @ known.T
    flat = steps.reshape(len(steps), -1)
    sizes = np.abs(flat @ flat.T) / np.sqrt(np.maximum(squares * squares.T, 1e-300))
    return np.where(counts >= const.FEWEST, sizes - 1 / np.sqrt(np.maximum(counts, 1)), 0)


def _are_copies(one: Series, other: Series) -> bool:
    """Two instruments differ in their noise, so the ratio of their roughness varies."""
    first, second = one.rows[:, ROUGHNESS], other.rows[:, ROUGHNESS]
    both = (first > 0) & (second > 0)
    ratios = np.log(first[both] / second[both])
    return len(ratios) >= const.FEWEST and bool(
        np.median(np.abs(ratios - np.median(ratios))) < _SAME_NOISE
    )

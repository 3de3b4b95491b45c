"""Binning grouped pairs of readings on a plane."""

from functools import partial
from operator import add
from typing import Any

import numpy as np

from .._core import Plane
from .._numerics import bin_bilinearly
from .._readings import Part, Readings, onto_circle

#: So many pairs are binned at a time, in about 200 MB.
_BATCH = 1_000_000


def count_pairs(readings: Readings, plane: Plane, *, clipped: bool) -> Any:
    """A sparse row of counts per group. Pairs beyond the plane are ``clipped`` or dropped."""
    shape = (len(readings.names), *plane.shape)
    return readings.reduce(partial(_count, plane=plane, shape=shape, clipped=clipped), add)


def _count(part: Part, plane: Plane, shape: tuple[int, int, int], *, clipped: bool) -> Any:
    groups = np.repeat(part.groups, np.diff(part.starts))
    weights = np.ones(len(groups)) if part.weights is None else part.weights
    lows, highs = np.array([axis.points[[0, -1]] for axis in plane]).T
    counts = 0
    for start in range(0, max(len(groups), 1), _BATCH):
        batch = slice(start, start + _BATCH)
        pairs = part.values[batch].copy()
        for k in np.flatnonzero(plane.circular):
            pairs[:, k] = onto_circle(pairs[:, k], plane[k])
        inside = np.clip(pairs, lows, highs)
        kept = (~np.isnan(pairs) if clipped else inside == pairs).all(axis=1)
        places = (inside[kept] - lows) / (highs - lows) * (np.array(plane.shape) - 1)
        counts += bin_bilinearly(places, groups[batch][kept], weights[batch][kept], shape)
    return counts

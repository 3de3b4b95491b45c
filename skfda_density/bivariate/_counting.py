"""Binning grouped pairs of readings on a plane."""

from functools import partial
from operator import add
from typing import Any

import numpy as np

from .._core import Plane
from .._numerics import bin_bilinearly
from .._readings import Part, Readings, in_cells

#: So many pairs are binned at a time, in about 200 MB.
_BATCH = 1_000_000


def count_pairs(readings: Readings, plane: Plane) -> Any:
    """A sparse row of counts per group. Pairs beyond the plane count at its nearer edge."""
    shape = (len(readings.names), *plane.shape)
    return readings.reduce(partial(_count, plane=plane, shape=shape), add)


def _count(part: Part, plane: Plane, shape: tuple[int, int, int]) -> Any:
    groups = np.repeat(part.groups, np.diff(part.starts))
    weights = np.ones(len(groups)) if part.weights is None else part.weights
    counts = 0
    for start in range(0, max(len(groups), 1), _BATCH):
        batch = slice(start, start + _BATCH)
        places = np.column_stack([in_cells(part.values[batch, k], plane[k]) for k in (0, 1)])
        kept = ~np.isnan(places).any(axis=1)
        places = places[kept].clip(0, np.array(plane.shape) - 1)
        counts += bin_bilinearly(places, groups[batch][kept], weights[batch][kept], shape)
    return counts

"""Optimal transport on a circle of length 1.

A distribution is a row of atoms of equal mass, in increasing order and within one turn. The best
plan moves the atoms in order, so only the partner of the first one is unknown, and the cost is
convex in that choice (Delon, Salomon and Sobolevski 2010).
"""

import numpy as np
from numpy.typing import NDArray

from ._runtime import Array, compiled

#: The mean is sought from so many directions, on every tenth atom, since it has local minima.
_N_STARTS, _THINNING = 8, 10
_MOST_ROUNDS = 50
#: Directions crowd a place within about 15 degrees. Under this share of the rows, few do.
_SHARPNESS, _LEANING = 15, 0.01


@compiled
def _cost(atoms: Array, target: Array, offset: int) -> float:
    """The mean squared way from the atom ``j + offset``, counted round the circle, to target j."""
    turns, first = divmod(offset, len(atoms))
    late, early, wrapped = atoms[first:], atoms[:first], target[len(atoms) - first :]
    total = 0.0
    for j in range(len(late)):
        total += (late[j] + turns - target[j]) ** 2
    for j in range(len(early)):
        total += (early[j] + turns + 1 - wrapped[j]) ** 2
    return total / len(atoms)


@compiled
def unrolled_towards(atoms: Array, targets: Array) -> Array:
    """Each row, cut and laid on the line so that it is nearest to its target, or to a single one.

    The root mean square difference from the target is then their Wasserstein distance.
    """
    result, count = np.empty_like(atoms), atoms.shape[1]
    for i in range(len(atoms)):
        row, target = atoms[i], targets[i % len(targets)]
        # No atom moves by more than half a turn, so neither does their mean.
        low = int((target.mean() - row.mean() - 0.5) * count) - 1
        high = low + count + 2
        while low < high:
            middle = (low + high) // 2
            if _cost(row, target, middle + 1) < _cost(row, target, middle):
                low = middle + 1
            else:
                high = middle
        turns, first = divmod(low, count)
        result[i, : count - first] = row[first:] + turns
        result[i, count - first :] = row[:first] + turns + 1
    return result


def resultants(atoms: Array) -> NDArray[np.complex128]:
    """The mean of each row's directions, as a point in the unit disc."""
    points = np.exp(2j * np.pi * atoms[:, _THINNING // 2 :: _THINNING])
    return np.asarray(points.mean(axis=1))


def vantage_point(atoms: Array) -> Array:
    """The rows' mean shape, placed opposite the direction in which fewest of them point.

    Of directions that are about as empty, the one furthest from their mean is taken.
    """
    pulls = resultants(atoms)
    places, middle = np.angle(pulls)[:, None], np.angle(pulls.sum())
    tried = middle + np.linspace(0, 2 * np.pi, 72, endpoint=False)
    crowds = np.exp(_SHARPNESS * (np.cos(places - tried) - 1)).mean(axis=0)
    opposite = tried[(crowds + _LEANING * np.cos(tried - middle)).argmin()] / (2 * np.pi) + 0.5
    points = places / (2 * np.pi) + np.zeros(atoms.shape[1])
    return np.asarray(opposite % 1 + (unrolled_towards(atoms, points) - points).mean(axis=0))


def circular_mean(atoms: Array, weights: Array) -> Array:
    """The atoms with the least weighted sum of squared Wasserstein distances to all rows."""
    few = np.ascontiguousarray(atoms[:, _THINNING // 2 :: _THINNING])
    direction = np.angle(weights @ resultants(atoms)) / (2 * np.pi)
    starts = direction + np.arange(_N_STARTS) / _N_STARTS
    found = [_descend(few, weights, np.full(few.shape[1], start)) for start in starts]
    best = min(found, key=lambda pair: round(pair[0], 9))[1]
    center = _descend(atoms, weights, np.repeat(best, _THINNING)[: atoms.shape[1]])[1]
    # Every cut of the centre fits as well, so the search may have left it cut through its peak.
    return unrolled_towards(center[None], np.full((1, len(center)), direction % 1)).ravel()


def _descend(atoms: Array, weights: Array, center: Array) -> tuple[float, Array]:
    """Unroll towards the centre and average, in turn. Returns the variance and the centre."""
    for _ in range(_MOST_ROUNDS):
        rows = unrolled_towards(atoms, center[None])
        before, center = center, np.average(rows, axis=0, weights=weights)
        if np.abs(center - before).mean() < 1e-5:
            break
    return float(np.average(np.square(rows - center).mean(axis=1), weights=weights)), center

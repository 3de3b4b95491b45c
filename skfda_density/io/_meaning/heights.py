"""A table's numbers become the heights of curves: from classes, accumulated, or on a log axis."""

import numpy as np
from skfda import FDataGrid

from ..._core import LOG_PREFIX, Axis, Meaning, Names, histogram_curves, quoted, unpack
from ..._numerics import Array
from .._bytes.reports import either, report
from .arrangements import RawCurves
from .grid import LabelGrid, as_points, edges_of

#: Steps that differ by less than this share are even ones whose points were rounded.
_ROUNDED_STEP = 0.1
#: Rounding moves an accumulated curve, or the integral of a density, by less than this share.
_ROUNDED_TOTAL = 0.01
#: On fewer points than this, curves often rise throughout and steps often grow by chance.
_FEWEST_POINTS = 6


def as_curves(
    curves: RawCurves,
    scale: str | None,
    domain: tuple[float, float] | None,
    cumulative: bool | None,
) -> FDataGrid:
    """Multiples of the densities. A likely log scale or accumulation must be stated, or fails."""
    order, names, log = np.argsort(curves.grid.places), tuple(curves.names), scale == "log"
    grid, values = (
        LabelGrid(curves.grid.low[order], curves.grid.high[order]),
        curves.values[:, order],
    )
    points = as_points(grid, domain)
    places = edges_of(grid, domain, log=log) if points is None else unpack(values, points)[0].points
    if points is None or not _are_densities(values, points):
        if cumulative is None and _look_accumulated(values):
            raise either("The curves look accumulated.", "cumulative=True", "cumulative=False")
        # Classes and accumulated curves give the share of each interval, on any scale.
        if scale is None and points is not None and not cumulative and _looks_geometric(places):
            doubt = "The grid's steps grow in proportion, as if it held shares of size classes."
            raise either(doubt, "scale='log'", "scale='linear'")
    if log and places[0] == 0:
        # Sieves list the pan, which holds all that is finer than the finest of them, as 0.
        places = np.r_[places[1] ** 2 / places[2], places[1:]]
        report(f"0 has no logarithm, so it was put a step below the next, at {places[0]:g}.")
    if log and places[0] < 0:
        raise ValueError(f"On a log scale the grid must be positive, but it has {places[0]:g}.")
    places = np.log10(places) if log else places
    if cumulative:
        values, rising = _steps(values, names)
        if points is not None:
            places, values = _between(places, values, rising=rising)
            places, values = _slopes(_evened(places), values)
    if len(places) > values.shape[1]:
        places, values = histogram_curves(values, _evened(places), names)
    elif log:
        values = values / np.gradient(_evened(places))
    quantity = LOG_PREFIX + (curves.quantity or "the grid") if log else curves.quantity
    axis = Axis(places, argument_name=quantity, meaning=Meaning(log=log))
    return axis.densities(values * axis.width, names) if log else axis.curves(values, names, None)


def _evened(places: Array) -> Array:
    steps = np.diff(places)
    even = np.ptp(steps) < _ROUNDED_STEP * steps.mean()
    return np.linspace(places[0], places[-1], len(places)) if even else places


def _steps(values: Array, names: Names) -> tuple[Array, bool]:
    """The shares that were accumulated from below, or else from above, and whether from below."""
    rising = bool(values[:, -1].sum() >= values[:, 0].sum())
    shares = np.diff(values, prepend=0) if rising else -np.diff(values, append=0)
    totals = shares.sum(axis=1)
    if (falling := shares.min(axis=1) < -_ROUNDED_TOTAL * np.abs(totals)).any():
        curve = quoted(names, falling.argmax())
        raise ValueError(f"Curve {curve} both rises and falls, so it is not accumulated.")
    full = next((top for top in (1, 100) if abs(totals.max() / top - 1) < _ROUNDED_TOTAL), 0)
    if (short := totals < full * (1 - _ROUNDED_TOTAL)).any():
        report(
            f"{short.sum():,} curves, first {quoted(names, short.argmax())}, stop short of {full}. "
            "What lies beyond the grid was left out."
        )
    return np.maximum(shares, 0), rising


def _between(points: Array, shares: Array, *, rising: bool) -> tuple[Array, Array]:
    """The edges and shares of classes. A share beyond the grid gets a class like its neighbour."""
    if not shares[:, 0 if rising else -1].any():
        return points, shares[:, 1:] if rising else shares[:, :-1]
    if rising:
        return np.r_[2 * points[0] - points[1], points], shares
    return np.r_[points, 2 * points[-1] - points[-2]], shares


def _slopes(edges: Array, shares: Array) -> tuple[Array, Array]:
    """Shares of even classes become heights at the midpoints and ends. Uneven ones stay."""
    steps = np.diff(edges)
    if not np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        return edges, shares
    points = np.r_[edges[0], edges[:-1] + steps / 2, edges[-1]]
    return points, np.pad(shares / steps, ((0, 0), (1, 1)), mode="edge")


def _are_densities(values: Array, points: Array) -> bool:
    return bool((np.abs(np.trapezoid(values, points) - 1) < _ROUNDED_TOTAL).all())


def _look_accumulated(values: Array) -> bool:
    """Whether the curves climb from little to a common top, or level off; or the reverse."""
    rising = values[:, -1].sum() >= values[:, 0].sum()
    curves = values if rising else values[:, ::-1]
    steps, tops = np.diff(curves), curves[:, -1]
    climb = (steps.min(axis=1) >= -_ROUNDED_TOTAL * tops) & (curves[:, 0] < tops / 2)
    full = np.isclose(tops[:, None], [1, 100], rtol=5 * _ROUNDED_TOTAL).any(axis=1)
    level = rising & (steps[:, -1] <= _ROUNDED_TOTAL * tops)
    return values.shape[1] >= _FEWEST_POINTS and bool((climb & (full | level)).mean() > 0.5)


def _looks_geometric(places: Array) -> bool:
    """Whether the steps are far more even between the logarithms, over a decade or more."""
    places = places[places > 0]
    if len(places) < _FEWEST_POINTS or places[-1] < 10 * places[0]:
        return False
    linear, log = (np.std(steps) / np.mean(steps) for steps in np.diff([places, np.log(places)]))
    return bool(log < linear / 2)

"""An ``FDataGrid`` that also holds summary statistics of the readings behind its curves."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from skfda import FDataGrid
from skfda.representation import FData

from .._numerics import Array, Indices, cumulative, interpolate
from ._labels import rows_named
from ._messages import counted
from ._summary import Summary

#: A number per density under each name, with NaN where it is unknown. Estimation records:
#:
#: - ``size``: the number of readings, or the effective number of weighted ones;
#: - ``bandwidth``: the kernel's, in the units of the grid;
#: - ``least``, ``greatest``: the extreme readings, also beyond the domain;
#: - ``below``, ``above``: the shares that lay beyond the domain and count at its ends;
#: - ``rounding``: the step in which the readings come, or 0 if it is finer than the grid;
#: - ``roughness``: the root mean square step from one reading to the next;
#: - ``persistence``: the correlation of successive readings.
#:
#: Joint densities have these for each variable, as ``first size`` and ``second size``, and:
#:
#: - ``size``: the number of pairs;
#: - ``correlation``: the rank correlation of the pairs;
#: - ``tilt``, ``first keeps spikes``, ``second keeps spikes``: the rest of the kernel's settings.
Facts = Mapping[str, Array]


#: What more than this share of the densities show is common, and so no fault. It lies below the
#: two days in seven on which a machine may be idle.
COMMON_SHARE = 0.2


#: Stands for an unknown number of readings: so many that a density has no noise.
MANY_READINGS = 1e12
#: The picture in a notebook: its curves, their points, and its step and height in pixels.
_MOST_CURVES, _N_POINTS, _STEP, _HEIGHT = 6, 76, 4, 70


class PointMass(NamedTuple):
    """A value that many readings share. It is drawn as a spike between ``start`` and ``stop``."""

    value: float
    start: float
    stop: float


class Meaning(NamedTuple):
    """What the points of a grid stand for.

    Attributes:
        turn: For directions and times of day, the two ends of one turn, which are the same place.
        log: Whether the points are logarithms to base 10.
        point_masses: The values that readings commonly share.
        second: For joint densities, the same about the second variable.
    """

    turn: tuple[float, float] | None = None
    log: bool = False
    point_masses: tuple[PointMass, ...] = ()
    second: "Meaning | None" = None

    def each(self) -> tuple["Meaning", "Meaning"]:
        """The meanings of the first variable and of the second."""
        return self._replace(second=None), self.second or Meaning()


def fact_of(facts: Facts, name: str, count: int, unknown: float) -> Array:
    """One fact about each of so many densities, with a stand-in where it is unknown."""
    values = facts.get(name, np.full(count, np.nan))
    return np.where(np.isnan(values), unknown, values)


def select_facts(facts: Facts, rows: Any) -> Facts:
    """The facts of some rows."""
    return {name: np.atleast_1d(values[rows]).copy() for name, values in facts.items()}


def unboxed(curves: Any) -> Any:
    """The functional data in a pandas column of them; anything else as it is."""
    is_column = isinstance(curves, pd.Series) and isinstance(curves.array, FData)
    return curves.array if is_column else curves


class Description(NamedTuple):
    """All that densities carry beside their curves. Without a summary, a curve is taken as exact.

    Attributes:
        meaning: The scale, the period and the point masses.
        facts: How each curve was estimated, and what the detectors need to know of its readings.
        summary: The number, moments and sample quantiles of each density's readings.
        keys: A row per density with the labels of its group, in their own types.
    """

    meaning: Meaning = Meaning()
    facts: Facts = {}  # noqa: RUF012
    summary: Summary | None = None
    keys: pd.DataFrame | None = None

    def take(self, rows: Any) -> "Description":
        """The description of some rows."""
        summary = None if self.summary is None else self.summary.take(rows)
        keys = None if self.keys is None else self.keys.iloc[rows].reset_index(drop=True)
        return Description(self.meaning, select_facts(self.facts, rows), summary, keys)


def description_of(curves: object) -> Description:
    """What curves carry; an empty description if they carry nothing."""
    curves = unboxed(curves)
    return curves.description if isinstance(curves, DescribedGrid) else Description()


def meaning_of(curves: object) -> Meaning:
    """The meaning in the curves' description, without the cost of looking for edits."""
    return curves._stored.meaning if isinstance(curves, DescribedGrid) else Meaning()


class DescribedGrid(FDataGrid):
    """Selecting, joining, copying and resampling keep the description. Arithmetic drops it.

    scikit-fda lets anyone write into ``data_matrix``, which copies and slices share. Each curve's
    checksum is therefore kept, and an edited curve is no longer described by its readings.
    """

    _stored = Description()
    _checksums: Array | None = None

    @classmethod
    def of(cls, curves: FDataGrid, description: Description) -> FDataGrid:
        """Attach a description to curves."""
        described = cls.__new__(cls)
        checksums = _checksums(curves) if description.facts or description.summary else None
        vars(described).update(vars(curves), _stored=description, _checksums=checksums)
        return described

    @property
    def description(self) -> Description:
        """What the curves carry, less the facts and summary of those that were edited since."""
        stored, before = self._stored, self._checksums
        if before is None:
            return stored
        if (now := _checksums(self)).shape != before.shape:
            return Description(stored.meaning)
        if (intact := (np.abs(now - before) <= 1e-12 * np.abs(before)).all(axis=1)).all():
            return stored
        rows = np.where(intact, np.arange(len(self)), -1)
        return _with_blank_row(stored, len(self)).take(rows)._replace(keys=stored.keys)

    def __repr__(self) -> str:
        return f"<FDataGrid: {_caption(self, self.description)}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return _picture(self, _caption(self, self.description))

    def __getitem__(self, key: Any) -> Any:
        """Select densities by position, or by a name or a list of names."""
        wanted = [] if isinstance(key, tuple) else np.ravel(key).tolist()
        if wanted and all(isinstance(name, str) for name in wanted):
            key = rows_named(wanted, self.sample_names)
        return self._selected(super().__getitem__(key), np.arange(len(self))[key].ravel())

    def _selected(self, curves: FDataGrid, rows: Indices) -> FDataGrid:
        """Describe some of the rows. They keep their checksums, so the others need no check."""
        selected = self.of(curves, self._stored.take(rows))
        if self._checksums is not None:
            vars(selected).update(_checksums=self._checksums[rows])
        return selected

    def copy(self, **changes: Any) -> Any:
        """A copy, which is a plain ``FDataGrid`` if it has other values or another grid."""
        copied = super().copy(**changes)
        if any(changes.get(name) is not None for name in ("data_matrix", "grid_points")):
            return copied
        own, renamed = self.description, changes.get("sample_names") is not None
        return self.of(copied, own._replace(keys=None) if renamed else own)

    def to_grid(self, grid_points: Any = None, **options: Any) -> Any:
        """The densities on other points. If these cut mass off, the readings no longer fit."""
        moved, description = super().to_grid(grid_points, **options), self.description
        if description.summary:
            grid, points = self.grid_points[0], moved.grid_points[0]
            reached = cumulative(self.data_matrix[..., 0], grid)
            kept = np.diff(interpolate(reached, grid, np.array([points.min(), points.max()])))
            if (kept[:, 0] < 0.99 * reached[:, -1]).any():
                description = description._replace(summary=None)
        return self.of(moved, description)

    def take(self, indices: Any, allow_fill: bool = False, *args: Any, **options: Any) -> Any:  # type: ignore[override]
        """Select rows, as pandas does when it aligns a table. A filled row has no readings."""
        taken, rows = super().take(indices, allow_fill, *args, **options), np.atleast_1d(indices)
        if allow_fill and (rows < 0).any():
            return self.of(taken, _with_blank_row(self.description, len(self)).take(rows))
        return self._selected(taken, rows.astype(int))

    def concatenate(self, *others: Any, as_coordinates: bool = False) -> Any:
        """Join collections. The rows of a plain ``FDataGrid`` have no readings."""
        joined = super().concatenate(*others, as_coordinates=as_coordinates)
        if as_coordinates:
            return joined
        parts = (self, *others)
        return self.of(joined, _joined(list(map(description_of, parts)), list(map(len, parts))))

    def equals(self, other: object) -> bool:
        """Whether the curves are the same, whatever is known about their readings."""
        plain = FDataGrid.copy(other) if isinstance(other, DescribedGrid) else other
        return super().copy().equals(plain)


def _checksums(curves: FDataGrid) -> Array:
    """For each curve, a sum of its values under irregular weights, and the same of its grid."""
    values = curves.data_matrix.reshape(len(curves), np.prod(curves.data_matrix.shape[1:]))
    points = np.concatenate(curves.grid_points)
    weights = 2 + np.sin(np.arange(max(values.shape[1], len(points))))
    of_grid = np.full(len(values), points @ weights[: len(points)])
    return np.column_stack([values @ weights[: values.shape[1]], of_grid])


def _with_blank_row(description: Description, count: int) -> Description:
    """The description of so many densities, and of a last one that has no readings or labels."""
    return _joined([description, Description()], [count, 1])


def _joined(parts: Sequence[Description], counts: Sequence[int]) -> Description:
    """The description of collections, with so many densities each, when they are joined."""
    meanings = [p.meaning for p in parts if p.facts or p.summary or p.meaning != Meaning()]
    if len({tuple((own.turn, own.log) for own in m.each()) for m in meanings}) > 1:
        raise ValueError("These densities differ in period or scale, so they cannot be joined.")
    meaning = max(
        meanings, key=lambda m: sum(len(own.point_masses) for own in m.each()), default=Meaning()
    )
    sized = list(zip(parts, counts, strict=True))
    facts = {
        name: np.concatenate([fact_of(part.facts, name, count, np.nan) for part, count in sized])
        for name in dict.fromkeys(name for part in parts for name in part.facts)
    }
    summary = None
    if any(part.summary for part in parts):
        summary = Summary.joined([part.summary or Summary.unknown(count) for part, count in sized])
    tables = [part.keys for part in parts if part.keys is not None]
    alike = len(tables) == len(parts) and len({tuple(table.columns) for table in tables}) == 1
    keys = pd.concat(tables, ignore_index=True) if alike else None
    return Description(meaning, facts, summary, keys)


def _caption(curves: FDataGrid, description: Description) -> str:
    """One line with the number of densities, their names, domain, scale and bandwidth."""
    meaning, facts = description[:2]
    quantities = " and ".join(filter(None, curves.argument_names))
    parts = [counted(len(curves), "density", "densities") + (quantities and f" of {quantities}")]
    if len(curves) and curves.sample_names[0] is not None:
        parts += [" to ".join(dict.fromkeys(str(curves.sample_names[k]) for k in (0, -1)))]
    parts += [" x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in curves.domain_range)]
    parts += ["log scale"] * meaning.log + ["a circle"] * (meaning.turn is not None)
    for name, form in ("bandwidth", "bandwidth {:.3g}"), ("size", "median {:,.0f} readings"):
        if np.isfinite(values := facts.get(name, np.empty(0))).any():
            parts += [form.format(np.nanmedian(values))]
    return "; ".join(parts)


def _picture(curves: FDataGrid, text: str) -> str:
    """HTML with a caption, and a few of the curves over the central 99% of their mass."""
    if curves.dim_domain > 1 or not len(curves) or not np.isfinite(curves.data_matrix).all():
        return f"<div>{escape(text)}</div>"
    rows = np.unique(np.linspace(0, len(curves) - 1, _MOST_CURVES).astype(int))
    grid, values = curves.grid_points[0], curves.data_matrix[rows, :, 0]
    reached = cumulative(values, grid).mean(axis=0)
    low, high = np.interp(reached[-1] * np.array([0.005, 0.995]), reached, grid)
    heights = interpolate(values, grid, np.linspace(low, high, _N_POINTS))
    # The spike of a point mass may leave the picture, or it would flatten all else.
    top = 1.1 * np.sort(heights)[:, -3].max() or 1.0
    drops = np.rint(_HEIGHT * (1 - np.minimum(heights / top, 1))).astype(int)
    path = "".join("M" + " ".join(f"{_STEP * k},{y}" for k, y in enumerate(row)) for row in drops)
    width, foot = _STEP * (_N_POINTS - 1), _HEIGHT + 14
    return (
        f'<div>{escape(text)}</div><svg width="{width}" height="{foot + 2}" font-size="11" '
        f'fill="currentColor"><path d="{path}" fill="none" stroke="#0072b2"/>'
        f'<text y="{foot}">{low:.4g}</text>'
        f'<text x="{width}" y="{foot}" text-anchor="end">{high:.4g}</text></svg>'
    )

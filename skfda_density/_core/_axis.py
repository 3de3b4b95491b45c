"""A grid in the user's units: the way to [0, 1] and back, and how its values are written."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from skfda import FDataGrid
from skfda.representation.extrapolation import PeriodicExtrapolation

from .._numerics import Array, Mask, smooth, smooth_unevenly, trapezoid_weights
from ._described import DescribedGrid, Description, Facts, Meaning
from ._labels import Names

#: Stands before the name of a quantity whose logarithms are on the axis.
LOG_PREFIX = "log10 of "
# A wider grid has at most so many times the points; then its step grows.
_MOST_GROWTH = 8
_LINEAR = "on a linear scale with no period"


class _AroundTheCircle(PeriodicExtrapolation):
    """Repeats the turn. The parent fails on points that are whole numbers."""

    def _evaluate(self, fdata: Any, eval_points: Any, *, aligned: bool = True) -> Any:
        return super()._evaluate(fdata, np.array(eval_points, dtype=float), aligned=aligned)


@dataclass(frozen=True, eq=False)
class Axis:
    """A grid in the user's units, with the labels that travel with it."""

    points: Array
    domain_range: tuple[float, float] | None = None
    argument_name: str | None = None
    dataset_name: str | None = None
    meaning: Meaning = field(default_factory=Meaning)

    @property
    def width(self) -> float:
        """The length of the interval that the grid spans."""
        return float(self.points[-1] - self.points[0])

    @cached_property
    def unit(self) -> Array:
        """The grid, rescaled to [0, 1]."""
        return self.to_unit(self.points)

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights on the rescaled grid."""
        return trapezoid_weights(self.unit)

    @cached_property
    def step(self) -> float:
        """The grid's finest step."""
        return float(np.diff(self.points).min())

    @cached_property
    def even_part(self) -> tuple[int, int]:
        """The first and the last point between which an estimate's grid has its finest step."""
        slack = 1e-6 * self.step + 8 * np.spacing(np.abs(self.points[1:]))
        finest = np.flatnonzero(np.diff(self.points) <= self.step + slack)
        return int(finest[0]), int(finest[-1]) + 1

    @property
    def is_even(self) -> bool:
        """Whether all steps are the same."""
        return bool(np.ptp(np.diff(self.points)) <= 1e-6 * self.step)

    @cached_property
    def is_graded(self) -> bool:
        """Whether the steps grow smoothly, as along an estimate's long tail."""
        growth = np.abs(np.diff(np.log(np.diff(self.points))))
        return not self.is_even and not self.is_circle and bool(np.quantile(growth, 0.9) < 0.3)

    @property
    def quantity(self) -> str | None:
        """What the readings are of, also if the axis holds their logarithms."""
        name = self.argument_name
        return name.removeprefix(LOG_PREFIX) if name and self.meaning.log else name

    @property
    def reading_range(self) -> tuple[float, float]:
        """The two ends of the grid in the readings' units."""
        low, high = 10 ** self.points[[0, -1]] if self.meaning.log else self.points[[0, -1]]
        return float(low), float(high)

    @property
    def is_circle(self) -> bool:
        """Whether the grid spans exactly one turn, so that its two ends are the same place."""
        turn = self.meaning.turn
        return turn is not None and abs(turn[1] - turn[0] - self.width) <= 1e-9 * self.width

    def to_unit(self, positions: Array) -> Array:
        """Map positions from the grid's units to [0, 1]."""
        return (positions - float(self.points[0])) / self.width

    def from_unit(self, positions: Array) -> Array:
        """Map positions from [0, 1] to the grid's units."""
        return float(self.points[0]) + positions * self.width

    def from_readings(self, values: Array) -> Array:
        """Map values in the readings' units to [0, 1], or beyond it if they leave the grid."""
        return self.to_unit(np.log10(values) if self.meaning.log else values)

    def to_readings(self, positions: Array) -> Array:
        """Map positions from [0, 1] to the readings' units: within one turn, and no logarithms."""
        values = self.from_unit(positions)
        if self.meaning.turn is not None:
            start, stop = self.meaning.turn
            return start + (values - start) % (stop - start)
        return 10**values if self.meaning.log else values

    def format(self, position: float) -> str:
        """Write a position on [0, 1] in the readings' units, to about a step of the grid."""
        value = float(self.to_readings(np.array(position)))
        near = np.interp(position, self.unit, np.gradient(self.points)) * (len(self.points) - 1)
        size = min(self.width, float(near)) if self.is_graded else self.width
        return self._rounded(value, size * (value if self.meaning.log else 1))

    def format_length(self, length: float) -> str:
        """Write a length on [0, 1] in the readings' units; between logarithms it is a factor."""
        length *= self.width
        if self.meaning.log:
            return f"a factor of {self._rounded(10**length, 10**length - 1)}"
        return self._rounded(length, max(length, 1e-3 * self.step))

    @staticmethod
    def _rounded(value: float, size: float) -> str:
        """The value, to the third digit of ``size``."""
        decimals = 2 - int(np.floor(np.log10(max(size, 1e-300)) + 1e-9))
        return f"{round(value, decimals) + 0.0:.12g}"

    def place(self, column: int) -> str:
        """A point of the grid, for a message."""
        return f"x = {self.points[column]:g}"

    def spikes(self) -> Mask:
        """A row per point mass, which marks the points of its spike."""
        ends = np.reshape([mass[1:] for mass in self.meaning.point_masses], (-1, 2, 1))
        beyond, lengths = self.points - ends[:, 0], ends[:, 1] - ends[:, 0]
        if self.is_circle:
            beyond %= self.width
        # The margin keeps out the two points at the foot of the spike, whatever their rounding.
        inside: Mask = np.abs(beyond / lengths - 0.5) < 0.499
        return inside

    def on_spikes(self) -> Mask:
        """The points that belong to any point mass."""
        return np.asarray(self.spikes().any(axis=0))

    def smoothed(self, masses: Array, bandwidth: float) -> Array:
        """Curves on [0, 1] from masses at the points, by the estimator's Gaussian kernel.

        Where the grid's steps grow, it widens so as to span 1.5 of them. Point masses stay where
        they are.
        """
        spikes, cells = self.on_spikes(), bandwidth / self.step
        rest = np.where(spikes, 0, masses) if spikes.any() else masses
        if self.is_even or self.is_circle:
            curves = smooth(rest, cells, circular=self.is_circle) / np.gradient(self.unit)
        else:
            widths = np.maximum(bandwidth / self.width, min(cells, 1.5) * np.gradient(self.unit))
            curves = smooth_unevenly(rest, self.unit, widths)
        curves[:, spikes] += masses[:, spikes] / self.weights[spikes]
        if self.is_circle:
            curves[:, [0, -1]] = curves[:, [0, -1]].mean(axis=1, keepdims=True)
        return curves

    def wraps(self, other: "Axis") -> bool:
        """Whether this is a circle of which the other spans one turn too, wherever it is cut."""
        return self.is_circle and abs(other.width - self.width) <= 1e-9 * self.width

    def matches(self, other: "Axis") -> bool:
        """Whether both have the same grid, up to rounding."""
        return len(self.points) == len(other.points) and bool(
            np.abs(self.points - other.points).max() <= 1e-12 * self.width
        )

    def widened(self, low: float, high: float) -> "Axis":
        """The axis with points added until it reaches from low to high.

        They come at its mean step, or on a graded grid at the step of each end.
        """
        points = self.points
        gaps = np.maximum([points[0] - low, high - points[-1]], 0)
        usual = np.diff(points)[[0, -1]] if self.is_graded else np.diff(points).mean().repeat(2)
        steps = np.maximum(usual, gaps.sum() / ((_MOST_GROWTH - 1) * len(points)))
        counts = np.ceil(gaps / steps - 1e-6)
        below, above = (steps[end] * np.arange(1, counts[end] + 1) for end in (0, 1))
        if not len(below) + len(above):
            return self
        points = np.concatenate([points[0] - below[::-1], points, points[-1] + above])
        return replace(self, points=points, domain_range=None)

    def curves(
        self, values: Array, names: Names, coordinate: str | None, extrapolation: Any = None
    ) -> FDataGrid:
        """Wrap curves that are already in the user's units."""
        return FDataGrid(
            values,
            self.points.copy(),
            domain_range=self.domain_range,
            dataset_name=self.dataset_name,
            argument_names=(self.argument_name,),
            coordinate_names=(coordinate,),
            sample_names=names,
            extrapolation=extrapolation,
        )

    def densities(self, values: Array, names: Names, facts: Facts | None = None) -> FDataGrid:
        """Wrap densities on [0, 1], in the user's units. Beyond the domain they are zero."""
        beyond = _AroundTheCircle() if self.is_circle else "zeros"
        curves = self.curves(values / self.width, names, "density", beyond)
        return DescribedGrid.of(curves, Description(self.meaning, facts or {}))


def level_axis(levels: Array, densities: Axis) -> Axis:
    """The axis of curves that are functions of a probability."""
    return Axis(levels, argument_name="probability", dataset_name=densities.dataset_name)


def require_same_scale(one: Axis, other: Axis) -> None:
    """Raise an error if one axis holds logarithms, or directions, and the other does not.

    Plain curves on the very same grid pass, since arithmetic on densities forgets their scale.
    """
    scales = _scale(one), _scale(other)
    if scales[0] != scales[1] and not (_LINEAR in scales and one.matches(other)):
        raise ValueError(
            f"Densities {scales[0]} cannot be compared with densities {scales[1]}. Make both "
            "with the same scale and period."
        )


def _scale(axis: Axis) -> str:
    if axis.meaning.turn is not None:
        return f"with period={axis.meaning.turn[1] - axis.meaning.turn[0]:.9g}"
    return "of logarithms (scale='log')" if axis.meaning.log else _LINEAR

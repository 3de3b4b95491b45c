"""The second regression of each sensor, and the lasting faults that it shows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._intake._checks import at_zero, dry, is_idle
from .._intake._summaries import N_PARTS, cell_means
from ._bias import Bias, bias_scores
from ._calibration import critical_value, nominal_value
from ._interventions import Levels, gradual_bias, stepped_biases
from ._series import Series
from ._statistics import BIAS, OFFSET, Residuals, Source, residuals_of
from ._steps import find_steps


class Screening(NamedTuple):
    """What is known of a sensor before any neighbour is excluded.

    Attributes:
        z: Each window's largest z-score. It is infinite where a check shows it to be ``dry``.
        dry: 1 where an idle channel stays at zero though most of its neighbours do not.
    """

    weights: Array
    expected: Array
    z: Array
    critical: float
    biases: list[Bias]
    levels: Levels | None
    dry: Array

    @property
    def removable(self) -> list[Bias]:
        """The biases to take off it as a source. A doubtful one would go on to the end."""
        return [bias for bias in self.biases if bias.is_over or bias.is_certain]


def largest(z: Array) -> Array:
    """Each row's largest absolute z-score, or 0."""
    result: Array = np.fmax.reduce(np.abs(z), axis=1, initial=0)
    return result


def screen(
    task: tuple[Series, list[Source], Residuals],
    *,
    time: Array,
    start: int,
    length: int,
    rate: float,
    past_only: bool,
) -> Screening:
    """Regress a sensor on all its sources. Windows of this ``length`` begin at the ``start``."""
    series, sources, alone = task
    found = alone
    if sources:
        found = residuals_of(series, time, sources, past_only=past_only, alone=alone)
    critical = critical_value(np.fmax.reduce(np.abs(found.z), axis=1), rate)
    biases, levels, dried = list[Bias](), None, np.zeros(len(time))
    if is_idle(series.rows):
        expected = series.to_readings(found.fit.expected).mean(axis=1)
        idle = [at_zero(own.series.rows) for own in sources if is_idle(own.series.rows)]
        dried = dry(series.rows, expected * (np.mean(idle, axis=0) < 0.5) if idle else expected)
    else:
        visits = [(first - start) * N_PARTS // length + 1 for first, _ in series.channel.visits]
        steps = find_steps(found.path, alone.path, series.trusted, visits, past_only)
        levels = _levels(series, sources, found)
        biases = stepped_biases(steps, levels, nominal_value(rate, BIAS + 1)) if steps else []
    z = np.where(dried, np.inf, largest(np.c_[found.z, bias_scores(biases, len(time))]))
    return Screening(found.fit.weights, found.fit.expected, z, critical, biases, levels, dried)


def gradual_biases(
    screened: Mapping[str, Screening], neighbors: Mapping[str, Sequence[str]], rate: float
) -> dict[str, Screening]:
    """Add the biases that show no step.

    Such a bias shows at the neighbours too, and goes to the sensor with the most evidence. Between
    two sensors that is no proof, so it is then not corrected.
    """
    stepped, result = {name: own.removable for name, own in screened.items()}, dict(screened)
    found = {
        name: bias
        for name, own in screened.items()
        if own.levels and own.levels.names
        if (bias := gradual_bias(own.levels.less_those_of(stepped), own.biases))
    }
    for name, bias in found.items():
        own, others = screened[name], neighbors[name]
        if bias.z > max(
            [nominal_value(rate, BIAS + 1), *(found[k].z for k in others if k in found)]
        ):
            bias = bias._replace(is_certain=bias.is_certain and len(others) != 1)
            result[name] = own._replace(biases=[*own.biases, bias])
    return result


def _levels(series: Series, sources: list[Source], found: Residuals) -> Levels:
    """The means of the windows. Directions have none, so their mean residuals stand in."""
    linear = [] if series.turn else [own for own in sources if not own.series.turn]
    # The latest windows matter most. Of sources that are often absent, only the best is kept.
    latest = np.flatnonzero(series.trusted)[-const.HISTORY :]
    counts = [np.count_nonzero(own.usable[latest]) for own in linear]
    least = min((1 - const.LOST_SHARE) * len(latest), max(counts, default=0))
    linear = [own for own, count in zip(linear, counts, strict=True) if count >= max(least, 1)]
    absent = np.isnan(series.cells)
    others = [cell_means(np.where(absent, np.nan, own.cells)) for own in linear]
    sound = np.all([series.trusted, *(own.usable for own in linear)], axis=0)
    means = found.estimates[:, OFFSET] if series.turn else cell_means(series.cells)
    predictors = np.reshape(others, (len(linear), len(means))).T
    return Levels(np.where(sound, means, np.nan), predictors, [own.series.name for own in linear])

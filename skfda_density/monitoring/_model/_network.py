"""The model of a network: three regressions per sensor, and one calibration.

The first is on the time alone. The second adds the neighbours and the covariates, and screens for
lasting faults and for sensors that disagree. The third leaves out those faults and, in each window,
the neighbours with more evidence against them. Its residuals are judged.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._numerics import Array, Mask
from .. import _constants as const
from .._intake._checks import at_zero
from .._intake._windows import Integers, Windows
from ._bias import Bias, bias_scores, total_bias
from ._calibration import critical_value
from ._neighbors import find_neighbors
from ._screening import Screening, gradual_biases, largest, screen
from ._series import Series, completed, time_predictors
from ._statistics import BIAS, GAIN, OFFSET, SPREAD, Residuals, Source, residuals_of

#: Applies a function to each item, perhaps in parallel, under a label for the progress bar.
Runner = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]


class SensorFit(NamedTuple):
    """The fitted model of one sensor, by window.

    Attributes:
        sources: The neighbours and covariates as the last regression had them.
        alone: The residuals from the time alone.
        scores: Each statistic over the critical value, or its size over the tolerance if less.
        shared: The score by time alone, where all neighbours have one above 1 too; else 0.
        failures: The share that fails each check.
    """

    series: Series
    sources: list[Source]
    alone: Residuals
    residuals: Residuals
    biases: list[Bias]
    critical: float
    scores: Array
    shared: Array
    failures: dict[str, Array]

    @property
    def sound(self) -> Mask:
        """The windows that pass the checks and are not flagged."""
        sound: Mask = self.series.trusted & ~(self.scores > 1).any(axis=1)
        return sound

    @property
    def judged(self) -> Mask:
        """The windows of which a statistic or a check could say something."""
        dry = at_zero(self.series.rows) & self.series.trusted
        failed = np.any(list(self.failures.values()), axis=0)
        judged: Mask = ~np.isnan(self.scores).all(axis=1) | dry | failed
        return judged


class NetworkFit(NamedTuple):
    """The fits of all sensors, for the windows with these numbers."""

    numbers: Integers
    time: Array
    fits: dict[str, SensorFit]
    neighbors: dict[str, list[str]]
    copies: dict[str, str]


def fit_network(
    every: Sequence[Series],
    windows: Windows,
    numbers: Integers,
    given: Mapping[str, Sequence[str]],
    rate: float,
    run: Runner,
    *,
    past_only: bool,
) -> NetworkFit:
    """Judge all sensors. With ``past_only``, each window is expected from earlier ones."""
    time, named = time_predictors(windows, numbers), {own.name: own for own in every}
    regressed = partial(residuals_of, time=time, sources=[], past_only=past_only)
    alone = dict(zip(named, run(regressed, every, "Cycles"), strict=True))
    plain = {
        name: Source(own, completed(own.cells, alone[name].fit.expected, own.turn), own.trusted)
        for name, own in named.items()
    }
    sensors = [own for own in every if not own.channel.is_covariate]
    covariates = [plain[own.name] for own in every if own.channel.is_covariate]
    neighbors, copies = find_neighbors(sensors, [plain[own.name].cells for own in sensors], given)

    def task(name: str, sources: list[Source]) -> tuple[Series, list[Source], Residuals]:
        usable = [_with_history(own, named[name], past_only) for own in sources + covariates]
        return named[name], usable, alone[name]

    shared: dict[str, Any] = {"time": time, "rate": rate, "past_only": past_only}
    items = [task(name, [plain[k] for k in others]) for name, others in neighbors.items()]
    work = partial(screen, start=int(windows.starts(numbers)[0]), length=windows.length, **shared)
    screened = gradual_biases(
        dict(zip(neighbors, run(work, items, "Faults"), strict=True)), neighbors, rate
    )
    cleaned = _without_faults(plain, screened, alone, neighbors)
    unusual = {name: _unusual(alone[name], rate) for name in neighbors}
    tasks = [
        (
            *task(name, cleaned[name]),
            screened[name],
            unusual[name] * (np.min([unusual[k] for k in others], axis=0) > 1 if others else 0),
        )
        for name, others in neighbors.items()
    ]
    fits = dict(zip(neighbors, run(partial(_judge, **shared), tasks, "Sensors"), strict=True))
    return NetworkFit(numbers, time, fits, neighbors, copies)


def _with_history(source: Source, series: Series, past_only: bool) -> Source:
    """A source serves once it has enough windows in common with the sensor."""
    common = source.usable & series.trusted
    enough = (np.cumsum(common) if past_only else common.sum()) > const.FEWEST
    return source._replace(usable=source.usable & enough)


def _without_faults(
    plain: Mapping[str, Source],
    screened: Mapping[str, Screening],
    alone: Mapping[str, Residuals],
    neighbors: Mapping[str, Sequence[str]],
) -> dict[str, list[Source]]:
    """Each sensor's neighbours less their biases, and without the windows in which they are faulty.

    A fault shows in the residuals of all who use the sensor, and in its own history. So the
    evidence against a sensor is z * sqrt(1 + z0^2), with z0 by time alone. It is faulty if it is
    flagged, and none of its neighbours has more evidence against it.
    """
    evidence = {k: own.z * np.hypot(1, largest(alone[k].z)) for k, own in screened.items()}
    scores, cells = {}, {}
    for name, own in screened.items():
        most = np.max([evidence[other] for other in [name, *neighbors[name]]], axis=0)
        scores[name] = own.z / own.critical * (evidence[name] == most)
        cells[name] = plain[name].cells - total_bias(own.removable, len(most))

    def source(name: str, other: str) -> Source:
        # A sensor without readings cannot clear its neighbour, which then needs a higher score.
        least = np.where(plain[name].usable, 1, const.FAULTY_IN_GAP)
        faulty = (scores[other] > least) & (evidence[other] > evidence[name])
        # An excluded window must not reach the next through the lags.
        sound = np.where(faulty[:, None], np.nan_to_num(screened[other].expected), cells[other])
        return Source(plain[other].series, sound, plain[other].usable & ~faulty)

    return {name: [source(name, k) for k in others] for name, others in neighbors.items()}


def _unusual(alone: Residuals, rate: float) -> Array:
    """The score of a window's level and spread by time alone."""
    z = largest(alone.z[:, [OFFSET, GAIN, SPREAD]])
    return z / critical_value(z[z > 0], rate)


def _judge(
    task: tuple[Series, list[Source], Residuals, Screening, Array],
    time: Array,
    rate: float,
    past_only: bool,
) -> SensorFit:
    """The last regression, and the calibration of its statistics."""
    series, sources, alone, screened, shared = task
    biases, count = screened.biases, len(time)
    regimes = total_bias([bias for bias in biases if bias.kind == "regime"], count)
    bias = total_bias(biases, count)
    found = residuals_of(
        series,
        time,
        sources,
        past_only=past_only,
        alone=alone,
        bias=bias,
        accepted=regimes,
        start=np.where(bias.any(axis=1), 1.0 * series.trusted, screened.weights),
    )
    z = np.abs(np.c_[found.z, bias_scores(biases, count)])
    z[np.isnan(found.z).all(axis=1), BIAS] = np.nan
    critical = critical_value(np.fmax.reduce(z, axis=1)[(bias == regimes).all(axis=1)], rate)
    sizes = np.c_[found.sizes, np.abs(bias).max(axis=1)] * series.unit
    tolerance = series.channel.tolerance
    scores = np.minimum(z / critical, sizes / tolerance if tolerance else np.inf)
    failures = series.failures | {"stuck": np.maximum(series.failures["stuck"], screened.dry)}
    return SensorFit(series, sources, alone, found, biases, critical, scores, shared, failures)

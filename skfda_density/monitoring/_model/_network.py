"""The model of single windows: three regressions per sensor, and one calibration.

The first is on the time alone. The second adds the neighbours and the covariates, and shows which
sensors disagree. The third leaves out, in each window, the neighbours with more evidence against
them. Its residuals are judged.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._numerics import Array, Mask
from .. import _constants as const
from .._intake._checks import at_zero, dry, is_idle
from .._intake._windows import Integers
from ._calibration import critical_value, nominal_value
from ._series import Series, Source, completed
from ._statistics import ROUGHNESS, SPIKES, Residuals, profile, residuals_of

#: Applies a function to each item, perhaps in parallel, under a label for the progress bar.
Runner = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]
#: Where a sensor has no readings, a neighbour is excluded from this score on. Tuned.
_FAULTY_IN_GAP = 3.0
#: All sensors depart alike if none scores under this by time alone. Tuned.
_ALIKE = 0.85


class SensorFit(NamedTuple):
    """The fitted model of one sensor, by window.

    Attributes:
        alone: The residuals from the time alone.
        scores: Each statistic over the critical value, or its size over the tolerance if less.
        dry: Where an idle channel stays at zero though most of its neighbours do not.
        shared: The score by time alone, where the sensor departs from that as its neighbours do.
    """

    series: Series
    alone: Residuals
    residuals: Residuals
    scores: Array
    dry: Mask
    shared: Array


def fit_network(
    every: Mapping[str, Series],
    sources: Mapping[str, Sequence[str]],
    time: Array,
    groupings: Sequence[Integers],
    *,
    rate: float,
    run: Runner,
    fresh: Integers | None,
) -> dict[str, SensorFit]:
    """Judge each sensor by its sources.

    If only some rows are ``fresh``, all windows are expected from the past, so that those rows are
    calibrated on their like.
    """
    past_only, rows = fresh is not None, slice(None) if fresh is None else fresh
    regressed = partial(residuals_of, time=time, sources=[], past_only=past_only)
    alone, plain = dict(zip(every, run(regressed, list(every.values()), "Cycles"), strict=True)), {}
    for name, series in every.items():
        fit = alone[name].fit
        source = Source(series, completed(series.cells, fit.expected, series.turn), series.trusted)
        usual = () if series.turn else (profile(source, fit.weights, groupings, past_only),)
        usable = series.trusted & ~np.isin(np.arange(len(time)), series.doubted)
        plain[name] = Source(replace(series, profile=usual), source.cells, usable)
    work = partial(_fitted, time=time, rate=rate, past_only=past_only)
    tasks = [(plain[k].series, [plain[j] for j in own], alone[k]) for k, own in sources.items()]
    fits = dict(zip(sources, run(work, tasks, "Sensors"), strict=True))
    again = [
        (plain[name].series, own, alone[name], fits[name])
        for name, own in _sound_sources(plain, fits, sources).items()
        if any((k.usable != plain[k.series.name].usable)[rows].any() for k in own)
    ]
    fits |= {fit.series.name: fit for fit in run(work, again, "Sensors, again")}
    unusual = {name: _unusual(alone[name], rate) for name in fits}
    return {
        name: _with_shared(fit, unusual[name], [unusual[k] for k in sources[name] if k in fits])
        for name, fit in fits.items()
    }


def largest(z: Array) -> Array:
    """Each row's largest absolute z-score, or 0."""
    result: Array = np.fmax.reduce(np.abs(z), axis=1, initial=0)
    return result


def _fitted(
    task: tuple[Series, list[Source], Residuals, *tuple[SensorFit, ...]],
    time: Array,
    rate: float,
    past_only: bool,
) -> SensorFit:
    """One regression of a sensor on its sources, perhaps after a first, and its calibration."""
    series, sources, alone, *first = task
    start = first[0].residuals.fit.weights if first else None
    # A source serves once it has enough windows in common with the sensor.
    common = [np.cumsum(own.usable & series.trusted) for own in sources]
    sources = [
        own._replace(usable=own.usable & ((counts if past_only else counts[-1]) > const.FEWEST))
        for own, counts in zip(sources, common, strict=True)
    ]
    found = residuals_of(series, time, sources, past_only=past_only, alone=alone, start=start)
    # A tail fitted to few windows may be far too light for several statistics.
    critical = critical_value(np.fmax.reduce(np.abs(found.z), axis=1), rate)
    scores = np.abs(found.z) / max(critical, nominal_value(rate, 2))
    if tolerance := series.channel.tolerance:
        scores = np.minimum(scores, found.sizes * series.unit / tolerance)
    dried = 1.0 * first[0].dry if first else np.zeros(len(time))
    if is_idle(series.rows) and not first:
        expected = series.to_readings(found.fit.expected).mean(axis=1)
        idle = [at_zero(own.series.rows) for own in sources if is_idle(own.series.rows)]
        dried = dry(series.rows, expected * (np.mean(idle, axis=0) < 0.5) if idle else expected)
    return SensorFit(series, alone, found, scores, dried > 0, np.zeros(len(time)))


def _sound_sources(
    plain: Mapping[str, Source], fits: Mapping[str, SensorFit], sources: Mapping[str, Sequence[str]]
) -> dict[str, list[Source]]:
    """Each sensor's sources, without the windows in which a neighbour is faulty.

    A fault shows in the residuals of all who use the sensor, and in its own history. So the
    evidence against a sensor is z * sqrt(1 + z0^2), with z0 by time alone. It is faulty if it is
    flagged, and none of its neighbours has more evidence against it.
    """
    evidence, scores = {}, {}
    for name, fit in fits.items():
        own = largest(fit.residuals.z) * np.hypot(1, largest(fit.alone.z))
        evidence[name] = np.where(fit.dry, np.inf, own)
    for name, fit in fits.items():
        most = np.max([evidence[k] for k in [name, *sources[name]] if k in fits], axis=0)
        scores[name] = np.where(fit.dry, np.inf, largest(fit.scores) * (evidence[name] == most))

    def source(name: str, other: str) -> Source:
        series, cells, usable = plain[other]
        if other not in fits:
            return plain[other]
        least = np.where(plain[name].series.trusted, 1, _FAULTY_IN_GAP)
        faulty = (scores[other] > least) & (evidence[other] > evidence[name])
        # An excluded window must not reach the next through the lags.
        expected = np.nan_to_num(fits[other].residuals.fit.expected)
        return Source(series, np.where(faulty[:, None], expected, cells), usable & ~faulty)

    return {name: [source(name, k) for k in others] for name, others in sources.items()}


def _unusual(alone: Residuals, rate: float) -> Array:
    """The score of a window's curve by time alone."""
    z = largest(np.delete(alone.z, [ROUGHNESS, SPIKES], axis=1))
    return z / critical_value(z[z > 0], rate)


def _with_shared(fit: SensorFit, own: Array, others: Sequence[Array]) -> SensorFit:
    """What a sensor and all its neighbours show by time alone is shared, and is no fault.

    A flag stands if the sensor departs much further than the others, or disagrees with them far
    more than they all depart.
    """
    if not others:
        return fit
    least, scores = np.min([own, *others], axis=0), largest(fit.scores)
    alike = (least > _ALIKE) & (own < 2 * least) & (scores < 3 * least)
    excused = (scores > 1) & alike & ~(fit.scores[:, SPIKES] > 1)
    shared = np.where(excused, np.maximum(own, scores), own * ((least > 1) & (scores <= 1)))
    factors = np.where(excused, _ALIKE / scores.clip(min=1), 1)
    return fit._replace(scores=fit.scores * factors[:, None], shared=shared)

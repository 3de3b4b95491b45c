"""What the model says of a network: scores, expected curves and findings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._core import LEVELS
from ..._numerics import Array, running_quantile
from .. import _constants as const
from .._finding import Finding
from .._intake._channel import Channel, wrapped
from .._intake._checks import at_zero
from .._intake._summaries import MEDIAN, N_PARTS, Summaries, cell_means
from .._intake._windows import HOUR, Integers, Windows
from ._calibration import nominal_value
from ._diagnosis import diagnosed, shared_reason
from ._fault import Fault, without
from ._lasting import Runner, lasting_faults
from ._neighbors import find_neighbors
from ._network import SensorFit, fit_network, largest
from ._series import Series, Source, time_of_week, time_predictors
from ._stops import SHORTEST_STOP, stops
from ._telling import Timeline

#: An update may revise the lasting faults that began so many windows before it. Convention.
_REVISED = 30
#: An offset of up to so many windows flags them all. A longer fault flags its first. Convention.
_BRIEF = 10


class Judgement(NamedTuple):
    """What the model says of one sensor, with a row per window.

    Attributes:
        scores: Above 1 a window is beyond the critical value. NaN is for one that was not judged.
        curves: By window, what a sound sensor was expected to read in each cell, and the lower and
            the upper end of its 90% band.
        percentiles: The expected ones, by the number of a fresh window that has a finding.
        findings: Those on single fresh windows.
        lasting: All the lasting ones, old and new.
    """

    scores: Array
    curves: Array
    percentiles: dict[int, Array]
    findings: list[Finding]
    lasting: list[Finding]


class NetworkJudgement(NamedTuple):
    """What the model says of all sensors but the covariates, in the windows with these numbers.

    Attributes:
        copies: The original of each sensor that is a copy.
        memory: What the next update needs, in types that JSON holds.
    """

    numbers: Integers
    sensors: dict[str, Judgement]
    neighbors: dict[str, list[str]]
    copies: dict[str, str]
    memory: dict[str, Any]


def judge(
    summaries: Mapping[str, Summaries],
    channels: Mapping[str, Channel],
    windows: Windows,
    fresh: Mapping[str, Integers],
    *,
    neighbors: Mapping[str, Sequence[str]],
    rate: float,
    run: Runner,
    known: Mapping[str, Sequence[Finding]],
    memory: dict[str, Any],
) -> NetworkJudgement:
    """Judge the ``fresh`` windows, of which there is at least one.

    A first fit expects each window from both sides. Later ones have only the past.

    Args:
        summaries: All windows of each sensor and covariate.
        channels: Their settings.
        windows: The windows' times.
        fresh: The numbers of each sensor's windows to judge.
        neighbors: Those that the user gave.
        rate: The rate of false alarms.
        run: Applies a function to each sensor.
        known: The lasting findings of the last judgement.
        memory: That of the last judgement, or an empty one.
    """
    every = np.concatenate([own.numbers for own in summaries.values()])
    new = np.concatenate(list(fresh.values()))
    past_only = bool(memory) or len(new) < len(every)
    numbers = np.arange(max(every.min(), new.min() - const.HISTORY), every.max() + 1)
    time, groupings = time_predictors(windows, numbers), time_of_week(windows, numbers)
    given = {k: Series.of(k, channels[k], own, windows, numbers) for k, own in summaries.items()}
    plain = {name: Source.of(series) for name, series in given.items()}
    sensors = [own for own in plain.values() if not own.series.channel.is_covariate]
    chosen, copies = find_neighbors(
        [own.series for own in sensors], [own.cells for own in sensors], neighbors
    )
    sources = {
        k: [*own, *(c for c in given if channels[c].is_covariate)] for k, own in chosen.items()
    }
    stopped = {k: stops(given[k], [plain[other] for other in own]) for k, own in sources.items()}
    for name, cells in stopped.items():
        given[name] = replace(given[name], trusted=given[name].trusted & ~cells.any(axis=1))

    odds = nominal_value(rate, 8) ** 2 / 2
    line = Timeline(windows, int(windows.starts(numbers)[0]), len(numbers) * N_PARTS, odds)
    visits = {k: [line.cell(first) + 1 for first, _ in channels[k].visits] for k in sources}
    stored = {k: {line.fault(f, given[k]): f for f in known.get(k, ())} for k in sources}
    since = max(int(new.min() - numbers[0]) - _REVISED, 0) if past_only else 0
    faults = lasting_faults(
        given,
        sources,
        visits,
        time,
        odds,
        run,
        {k: list(own) for k, own in stored.items()},
        since,
        HOUR / windows.length * N_PARTS,
    )
    fits = fit_network(
        without(given, faults), sources, time, groupings, rate=rate, run=run, past_only=past_only
    )
    judgements = {}
    for name, fit in fits.items():
        rows = fresh.get(name, new[:0]) - numbers[0]
        lasting = [
            old
            if (old := stored[name].get(own)) and not old.is_open
            else line.finding(own, given[name])
            for own in faults[name]
        ]
        judgements[name] = _judgement(fit, rows, line, stopped[name], faults[name], lasting)
    return NetworkJudgement(numbers, judgements, chosen, copies, {"fitted": True})


def _judgement(
    fit: SensorFit,
    rows: Integers,
    line: Timeline,
    stopped: Array,
    faults: list[Fault],
    lasting: list[Finding],
) -> Judgement:
    """The findings on these rows, with the scores and the curves."""
    scores = np.fmax.reduce(fit.scores, axis=1)
    by_row = {row: _findings(fit, row, line, stopped[row]) for row in rows.tolist()}
    told = {row for row, own in by_row.items() if own}
    scores[np.isnan(scores) & fit.series.trusted & at_zero(fit.series.rows)] = 0
    for fault, finding in zip(faults, lasting, strict=True):
        own = range(max(fault.start // N_PARTS, 0), -(-fault.stop // N_PARTS))
        told |= by_row.keys() & own
        first, stop = (round(cell / N_PARTS) for cell in (fault.start, fault.stop))
        count = max(stop - first, 1) if fault.kind == "offset" and stop - first <= _BRIEF else 1
        flagged = slice(max(first, 0), max(first + count * (fault.kind != "drift"), 0))
        scores[flagged] = np.maximum(scores[flagged], finding.score)
    first = int(line.windows.numbers(np.array([line.first]))[0])
    percentiles = {
        first + row: _percentiles(fit, row)
        for row in told
        if not np.isnan(fit.residuals.fit.expected[row]).any()
    }
    findings = [finding for own in by_row.values() for finding in own]
    return Judgement(scores, _curves(fit), percentiles, findings, lasting)


def _findings(fit: SensorFit, row: int, line: Timeline, stopped: Array) -> list[Finding]:
    """Those of one window, whose cells have these figures of :func:`stops`."""
    first, score = row * N_PARTS, float(np.fmax.reduce(fit.scores[row], initial=0))
    span = line.tick(first), line.tick(first + N_PARTS)
    if stopped.any():
        runs = np.flatnonzero(np.diff(stopped > 0, prepend=False, append=False)).reshape(-1, 2)
        reason = "stands still while its neighbours run"
        return [
            Finding(
                "stopped",
                line.tick(first + a),
                line.tick(first + b),
                float(1 + stopped[a] / SHORTEST_STOP),
                reason=reason,
            )
            for a, b in runs.tolist()
        ]
    if fit.dry[row]:
        return [Finding("stuck", *span, 100.0, 0.0, "stuck at 0 throughout")]
    if score > 1:
        kind, size, reason, correction = diagnosed(fit, row, line.windows.length)
        return [Finding(kind, *span, score, float(size), reason, correction)]
    if fit.shared[row] > 1:
        return [Finding("shared", *span, float(fit.shared[row]), reason=shared_reason(fit, row))]
    return []


def _curves(found: SensorFit) -> Array:
    """The expected readings, and a band from the residuals of the sound windows."""
    series, fit = found.series, found.residuals.fit
    residuals = wrapped(series.cells - fit.expected, series.turn)
    residuals[~series.trusted | (largest(found.scores) > 1)] = np.nan
    scales = np.hypot(*fit.errors.T)
    ratios = np.sqrt(cell_means(residuals**2)) / scales
    scales = scales * running_quantile(np.where(ratios > 0, ratios, np.nan), 0.6)
    scaled = (residuals / scales[:, None]).ravel()
    scaled = scaled[~np.isnan(scaled)]
    ends = np.r_[0, np.quantile(scaled, [0.05, 0.95]) if len(scaled) else [np.nan] * 2]
    margins = np.where(ends == 0, 0, scales[:, None] * ends)
    curves: Array = series.centre + series.unit * (fit.expected[:, None] + margins[..., None])
    return curves if series.turn else curves.clip(*series.bounds)


def _percentiles(found: SensorFit, row: int) -> Array:
    """Those of the expected curve plus its usual scatter."""
    fit, series = (found.alone if found.shared[row] > 1 else found.residuals).fit, found.series
    scatter = fit.errors[row, 1] * ndtri((np.arange(N_PARTS) + 0.5) / N_PARTS)
    values = fit.expected[row, :, None] + scatter
    percentiles: Array = series.centre + series.unit * np.quantile(values, LEVELS)
    if series.channel.period:
        apart = percentiles[len(LEVELS) // 2] - np.nan_to_num(series.rows[row, MEDIAN])
        percentiles += wrapped(apart, series.channel.period) - apart
        return percentiles
    return percentiles.clip(*series.bounds)

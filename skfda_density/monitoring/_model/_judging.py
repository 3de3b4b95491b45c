"""What the model says of a network: scores, expected curves and findings."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._core import LEVELS
from ..._numerics import Array
from .. import _constants as const
from .._finding import Correction, Finding
from .._intake._channel import Channel, wrapped
from .._intake._summaries import MEDIAN, N_PARTS, Summaries, cell_means
from .._intake._windows import Integers, Windows
from ._bias import Bias, total_bias
from ._calibration import running_quantile
from ._diagnosis import bias_reason, kind_of, lag_of, reason_for, shared_reason
from ._network import Runner, SensorFit, fit_network
from ._series import Series
from ._statistics import BIAS, GAIN, MISFIT, OFFSET, SPREAD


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
    series = [
        Series.of(name, channels[name], own, windows, numbers, past_only)
        for name, own in summaries.items()
    ]
    network = fit_network(series, windows, numbers, neighbors, rate, run, past_only=past_only)
    sensors = {
        name: _judgement(found, windows, numbers, fresh.get(name, new[:0]), known.get(name, ()))
        for name, found in network.fits.items()
    }
    return NetworkJudgement(numbers, sensors, network.neighbors, network.copies, {"fitted": True})


def _judgement(
    found: SensorFit, windows: Windows, numbers: Integers, fresh: Integers, known: Sequence[Finding]
) -> Judgement:
    series, scores = found.series, np.fmax.reduce(found.scores, axis=1)
    starts, biased = windows.starts(numbers), total_bias(found.biases, len(numbers)).any(axis=1)
    findings, percentiles = [], {}
    for row in (fresh - numbers[0]).tolist():
        span = int(starts[row]), int(starts[row]) + windows.length
        if found.failures["stuck"][row] > series.failures["stuck"][row]:
            findings.append(Finding("stuck", *span, 100.0, 0.0, "stuck at 0 throughout"))
        elif scores[row] > 1:
            kind = kind_of(found, row)
            if not (biased[row] and found.scores[row].argmax() in (OFFSET, BIAS)):
                size, correction = _sized(found, row, kind, windows)
                reason = reason_for(kind, found, row, windows)
                findings.append(Finding(kind, *span, float(scores[row]), size, reason, correction))
        elif found.shared[row] > 1:
            reason = shared_reason(found, row)
            findings.append(Finding("shared", *span, float(found.shared[row]), reason=reason))
        is_found = bool(findings) and findings[-1].start == span[0]
        if (is_found or biased[row]) and not np.isnan(found.residuals.fit.expected[row]).any():
            is_shared = is_found and findings[-1].kind == "shared"
            percentiles[int(numbers[row])] = _percentiles(found, row, is_shared)
    new = [_lasting(found, bias, windows, numbers) for bias in found.biases]
    kept = [
        old._replace(is_open=False)
        for old in known
        if not any(own.start < old.stop and old.start < own.stop for own in new)
    ]
    lasting = sorted(kept + new, key=lambda own: own.start)
    scores[found.judged & np.isnan(scores) & series.trusted] = 0
    return Judgement(scores, _curves(found), percentiles, findings, lasting)


def _sized(
    found: SensorFit, row: int, kind: str, windows: Windows
) -> tuple[float, Correction | None]:
    series, estimates = found.series, found.residuals.estimates[row]
    if kind == "offset":
        level = float(estimates[OFFSET] * series.unit)
        return level, Correction(level, level)
    if kind == "spread":
        by_slope = np.nan_to_num(found.scores[row, GAIN]) >= found.scores[row, SPREAD]
        gain = float(estimates[GAIN if by_slope else SPREAD])
        level = float((1 - gain) * series.to_readings(cell_means(series.cells[[row]]))[0])
        return gain, Correction(level, level, gain) if gain > 0.2 and not series.turn else None
    if kind == "clock":
        lag = lag_of(found, row)[0] / N_PARTS * windows.length
        return lag / 3.6e9, Correction(lag=lag)
    return float(estimates[MISFIT] * series.unit), None


def _lasting(found: SensorFit, bias: Bias, windows: Windows, numbers: Integers) -> Finding:
    first, size = int(windows.starts(numbers)[0]), bias.size * found.series.unit
    start, stop = (first + int(k) * windows.length // N_PARTS for k in (bias.start, bias.stop))
    is_offset, cell = bias.kind == "offset", windows.length // N_PARTS
    at_visit = any(
        a - cell <= stop <= b + 2 * N_PARTS * cell for a, b in found.series.channel.visits
    )
    return Finding(
        bias.kind,
        start,
        stop,
        max(bias.z / found.critical, 1.0 + 1e-6),
        size,
        reason_for("offset", found, bias.rows.start, windows)
        if is_offset
        else bias_reason(bias, found.series.unit, windows, numbers),
        Correction(0.0 if bias.kind == "drift" else size, size),
        is_lasting=True,
        is_open=not bias.is_over,
        is_measured=bias.is_over and bias.is_certain and at_visit,
    )


def _curves(found: SensorFit) -> Array:
    """The expected readings, and a band from the residuals of the sound windows."""
    series, fit = found.series, found.residuals.fit
    residuals = wrapped(series.cells - fit.expected, series.turn)
    residuals[~found.sound | total_bias(found.biases, len(residuals)).any(axis=1)] = np.nan
    scales = np.hypot(*fit.errors.T)
    ratios = np.sqrt(cell_means(residuals**2)) / scales
    scales = scales * running_quantile(np.where(ratios > 0, ratios, np.nan), 0.6)
    scaled = (residuals / scales[:, None]).ravel()
    scaled = scaled[~np.isnan(scaled)]
    ends = np.r_[0, np.quantile(scaled, [0.05, 0.95]) if len(scaled) else [np.nan] * 2]
    margins = np.where(ends == 0, 0, scales[:, None] * ends)
    curves: Array = series.centre + series.unit * (fit.expected[:, None] + margins[..., None])
    return curves if series.turn else curves.clip(*series.bounds)


def _percentiles(found: SensorFit, row: int, by_time: bool) -> Array:
    """Those of the expected curve plus its usual scatter."""
    fit, series = (found.alone if by_time else found.residuals).fit, found.series
    scatter = fit.errors[row, 1] * ndtri((np.arange(N_PARTS) + 0.5) / N_PARTS)
    values = fit.expected[row, :, None] + scatter
    percentiles: Array = series.centre + series.unit * np.quantile(values, LEVELS)
    if series.channel.period:
        apart = percentiles[len(LEVELS) // 2] - np.nan_to_num(series.rows[row, MEDIAN])
        percentiles += wrapped(apart, series.channel.period) - apart
        return percentiles
    return percentiles.clip(*series.bounds)

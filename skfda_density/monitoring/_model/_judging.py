"""What the model says of a network: scores, expected curves and findings."""

from collections.abc import Mapping, Sequence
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
from .._intake._windows import Integers, Windows
from ._calibration import nominal_value
from ._diagnosis import diagnosed, shared_reason
from ._fault import Fault, Faults, undone, without
from ._lasting import lasting_faults
from ._neighbors import find_neighbors
from ._network import Runner, SensorFit, fit_network, largest
from ._series import Series, Source, time_of_week, time_predictors
from ._statistics import ROUGHNESS
from ._stops import stops
from ._telling import Timeline

#: An update may revise the lasting faults that began so many windows before it. Convention.
_REVISED = 30
#: Updates search all sensors after so many windows, and otherwise from this score on. Convention.
_BETWEEN_SEARCHES, _DOUBTFUL = 7, 0.8
#: A window is flagged if its mean is about so many standard errors off.
_ERRORS_TO_A_FLAG = 4.0
#: A lasting fault is sure enough to flag more than its first window from this score on. Tuned.
_SURE = 1.25
#: The odds against a lasting fault are those against the largest of so many z-scores. Tuned.
_N_TESTS = 20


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
    numbers = np.arange(max(every.min(), new.min() - const.HISTORY), every.max() + 1)
    rows = np.unique(new) - numbers[0] if memory or len(new) < len(every) else None
    odds = nominal_value(rate, _N_TESTS) ** 2 / 2
    line = Timeline(windows, numbers, time_predictors(windows, numbers), odds)
    plain = {
        k: Source.of(Series.of(k, channels[k], own, windows, numbers))
        for k, own in summaries.items()
    }
    chosen, copies = find_neighbors(list(plain.values()), neighbors)
    sources = {k: own + [j for j in plain if j not in chosen] for k, own in chosen.items()}
    stopped = {k: stops(plain[k].series, [plain[j] for j in own]) for k, own in sources.items()}
    given = {name: source.series for name, source in plain.items()}
    for name, cells in stopped.items():
        given[name].trusted[cells.any(axis=1)] = False
    stored = {k: {line.fault(f, given[k]): f for f in known.get(k, ())} for k in sources}
    faults = {name: list(own) for name, own in stored.items()}

    def fitted(faults: Faults) -> dict[str, SensorFit]:
        sound, groups = without(given, faults), time_of_week(windows, numbers)
        return fit_network(sound, sources, line.time, groups, rate=rate, run=run, fresh=rows)

    is_due = new.max() >= memory.get("searched", -np.inf) + _BETWEEN_SEARCHES
    if rows is None or is_due:
        since = 0 if rows is None else max(int(rows[0]) - _REVISED, 0)
        fits = fitted(faults := lasting_faults(given, sources, faults, line, run, since))
    elif suspects := _suspects(fits := fitted(faults), faults, sources, rows, line):
        before, since = faults, max(int(rows[0]) - _REVISED, 0)
        faults = lasting_faults(given, suspects, before, line, run, since)
        if any([f[:3] for f in faults[k]] != [f[:3] for f in before[k]] for k in suspects):
            fits = fitted(faults)
    judgements = {}
    for name, fit in fits.items():
        ended = {fault: old for fault, old in stored[name].items() if not old.is_open}
        lasting = {f: ended.get(f) or line.finding(f, given[name]) for f in faults[name]}
        own = fresh.get(name, new[:0]) - numbers[0]
        judgements[name] = _judgement(fit, own, line, stopped[name], lasting)
    memory = {"searched": int(new.max())} if is_due else memory
    return NetworkJudgement(numbers, judgements, chosen, copies, memory)


def _suspects(
    fits: Mapping[str, SensorFit],
    faults: Faults,
    sources: Mapping[str, list[str]],
    rows: Integers,
    line: Timeline,
) -> dict[str, list[str]]:
    """The sensors to search between the searches of all, and their neighbours, with their sources.

    They are those with a doubtful fresh window, a visit, or a lasting fault that has just begun.
    """
    names, recent = set(), (int(rows[0]) - const.SHORTEST_STEP) * N_PARTS
    for name, fit in fits.items():
        visited = any(line.cell(last) >= recent for _, last in fit.series.channel.visits)
        begun = any(own.start >= recent and own.stop == line.end for own in faults[name])
        if visited or begun or largest(fit.scores[rows, :ROUGHNESS]).max() > _DOUBTFUL:
            names |= {name, *sources[name]}
    return {name: own for name, own in sources.items() if name in names}


def _judgement(
    fit: SensorFit, rows: Integers, line: Timeline, stopped: Array, lasting: dict[Fault, Finding]
) -> Judgement:
    """The findings on these rows, with the scores and the curves."""
    scores = np.fmax.reduce(fit.scores, axis=1)
    scores[np.isnan(scores) & fit.series.trusted & at_zero(fit.series.rows)] = 0
    by_row = {row: _findings(fit, row, line, stopped[row]) for row in rows.tolist()}
    told = {row for row, own in by_row.items() if own}
    for fault, finding in lasting.items():
        told |= by_row.keys() & fault.touched
        _score_lasting(scores, fault, finding.score, fit)
    expected = [row for row in told if not np.isnan(fit.residuals.fit.expected[row]).any()]
    percentiles = {int(line.numbers[row]): _percentiles(fit, row) for row in expected}
    findings = [finding for own in by_row.values() for finding in own]
    return Judgement(scores, _curves(fit), percentiles, findings, list(lasting.values()))


def _score_lasting(scores: Array, fault: Fault, score: float, fit: SensorFit) -> None:
    """Raise the ``scores`` of a lasting fault's windows, which were judged without it.

    Its first window is flagged, but for a drift. So are the others in which it is plain beside the
    error, until it has lasted as long as a regime. From then on they rank just below a flag.
    """
    rows = np.arange(len(scores))[fault.rows.start : max(fault.rows.stop, fault.rows.start + 1)]
    cells = fit.series.cells
    errors = np.sqrt(cell_means((undone(cells, [fault]) - cells)[rows] ** 2))
    errors = np.nan_to_num(errors / fit.residuals.fit.errors[rows, 0] / _ERRORS_TO_A_FLAG)
    errors += bool(fault.partner)  # Another sensor's readings are plainly wrong.
    is_flagged = (errors > 0.5) & (len(rows) < const.REGIME_AGE and score > _SURE)
    is_flagged[:1] |= fault.start >= 0
    is_flagged &= fault.kind != "drift"
    own = np.where(is_flagged, np.maximum(errors, score), np.tanh(errors).clip(max=0.99))
    scores[rows] = np.maximum(scores[rows], own)


def _findings(fit: SensorFit, row: int, line: Timeline, stopped: Array) -> list[Finding]:
    """Those of one window, whose cells have these figures of :func:`stops`."""
    first, score = row * N_PARTS, float(np.fmax.reduce(fit.scores[row], initial=0))
    span = line.tick(first), line.tick(first + N_PARTS)
    if stopped.any():
        runs = np.flatnonzero(np.diff(stopped > 0, prepend=False, append=False)).reshape(-1, 2)
        ends = [(line.tick(first + a), line.tick(first + b), stopped[a]) for a, b in runs.tolist()]
        reason = "stands still while its neighbours run"
        return [Finding("stopped", a, b, 1 + 2 * n / N_PARTS, reason=reason) for a, b, n in ends]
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

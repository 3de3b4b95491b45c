"""One sensor's readings: corrected, filled in, flagged and given their band."""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array, Indices, Mask
from .. import _constants as const
from .._findings._events import withdrawn
from .._findings._network import MonitorState
from .._intake._channel import wrapped
from .._intake._summaries import N_PARTS, Raw
from .._intake._windows import Integers
from .._model._bias import total_bias
from .._model._network import NetworkFit, SensorFit
from .._model._series import Series
from ._gaps import ResidualProcess, ResidualScale, finer_fit
from ._repair import BAD, CORRECTED, SOUND, SUSPECT, repair

#: The flags of QARTOD (U.S. Integrated Ocean Observing System).
GOOD, NOT_JUDGED, SUSPICIOUS, FAILED, MISSING = 1, 2, 3, 4, 9
ACTIONS = ("kept", "corrected", "filled", "left empty")


class Column(NamedTuple):
    """One restored sensor, in order of time.

    Attributes:
        rows: Where its readings stand in the table.
        scales: The residuals' size at each filled reading, and 0 at the others.
        level_errors: The standard error of each reading's level, which a gap's readings share.
        bounds: The least and the greatest value, or for a direction 0 and the period.
    """

    column: str
    rows: Indices
    ticks: Integers
    values: Array
    band: Array
    flags: Integers
    actions: Integers
    scales: Array
    level_errors: Array
    process: ResidualProcess | None
    bounds: tuple[float, float]
    period: float | None

    def drawn(self, rng: np.random.Generator) -> Array:
        """The values, with a random error on each filled one."""
        values, filled = self.values.copy(), self.scales > 0
        if self.process is not None and filled.any():
            drawn = values[filled] + self.scales[filled] * self.process.draw(filled, rng)
            gaps = np.cumsum(np.diff(filled, prepend=False) & filled)[filled] - 1
            drawn += self.level_errors[filled] * rng.normal(size=gaps[-1] + 1)[gaps]
            values[filled] = drawn % self.period if self.period else drawn.clip(*self.bounds)
        return values


class Readings(NamedTuple):
    """A sensor's part of a table, in order of time and with NaN for a missing reading."""

    column: str
    rows: Indices
    raw: Raw


def restored(
    name: str,
    given: dict[str, Readings],
    network: NetworkFit,
    state: MonitorState,
    coverage: float,
) -> Column:
    """Undo a sensor's faults, and fill in what is missing or bad."""
    found, (column, rows, raw) = network.fits[name], given[name]
    series, windows = found.series, state.windows
    times = (raw.ticks - windows.starts(network.numbers[:1])) / windows.length * N_PARTS + 1e-6
    places, absent = times.astype(np.intp) // N_PARTS, np.isnan(raw.values)
    y, bad = _screened(series, raw, places)
    fit, boosted = finer_fit(found, network.time, boost=not series.trusted[places].all())
    errors = ResidualScale.of(found, fit)
    uncorrected = total_bias([own for own in found.biases if not own.is_certain], len(boosted))
    trees = _at(times, boosted, None)
    expected = _at(times, fit.expected + uncorrected, series.turn) + trees
    is_sound = found.sound[places]
    details = _details(found, given, raw.ticks, times)
    expected += _fitted(details, np.where(is_sound, y - expected, np.nan))
    better, states = repair(found, times, y, expected)
    for first, last in withdrawn(state, name):
        accepted = (network.numbers[places] >= first) & (network.numbers[places] <= last)
        better[accepted], states[accepted] = y[accepted], SOUND
    if series.channel.is_meter:  # Its increments were judged, and its readings cannot be mended.
        states, expected = np.minimum(states, SUSPECT), np.full(len(y), np.nan)
    scales = errors.scales[places]
    scaled = wrapped(better - expected, series.turn) / scales
    # A correction that leaves a reading far off has not found its fault.
    bad |= (states == CORRECTED) & (np.abs(scaled) > const.FAR_OFF) & ~is_sound
    states = np.select([bad, np.isnan(y)], [BAD, SOUND], states)
    # A reading far off during a visit raises no alarm, and is bad all the same.
    gaps = wrapped(raw.values - series.to_readings(expected), series.channel.period) / series.unit
    states[series.channel.are_visited(raw.ticks) & (np.abs(gaps) > const.FAR_OFF * scales)] = BAD
    lost, changed = absent | (states == BAD), states == CORRECTED
    scaled[lost | ((states > SOUND) & ~is_sound)] = np.nan
    filled = lost & ~np.isnan(expected + scales) & _has_support(found, lost, times)
    process = _process(errors, times, scaled) if filled.any() or changed.any() else None
    band, wander = np.full((2, len(y)), np.nan), np.zeros(len(y))
    if process is None:
        filled[:] = False
    else:
        means, left = process.kriged(filled)
        better[filled] = expected[filled] + scales[filled] * means
        # The coefficients wander, so their error grows with the distance from a reading.
        distances = np.minimum(*_gap_ends(filled, times)).clip(max=const.HISTORY * N_PARTS)
        wander = scales * np.sqrt(distances / N_PARTS / const.MEMORY)
        widths = np.where(changed, scales, np.nan)
        widths[filled] = np.hypot(scales[filled] * left, wander[filled])
        # Trees fit their own readings too well, so the band takes only half of their gain.
        before, after = (np.nansum(np.square(own)) for own in (scaled + trees / scales, scaled))
        widths *= (before / after) ** 0.25 if after else 1
        band = series.unit * widths * process.quantile(0.5 + np.array([[-0.5], [0.5]]) * coverage)
    values, made = np.where(lost, np.nan, raw.values), filled | changed
    bounds = (-np.inf, np.inf) if series.turn else series.bounds
    values[made] = series.to_readings(better[made]).clip(*bounds)
    band = np.clip(values + np.array([band[0].clip(max=0), band[1].clip(min=0)]), *bounds)
    unjudged = series.channel.are_visited(raw.ticks) | ~found.judged[places]
    cases = [absent, states == BAD, states > SOUND, unjudged]
    flags = np.select(cases, [MISSING, FAILED, SUSPICIOUS, NOT_JUDGED], GOOD)
    actions, sizes = np.select([changed, filled, lost], [1, 2, 3]), np.where(filled, scales, 0)
    return Column(
        *(column, rows, raw.ticks, values, band, flags, actions, sizes * series.unit),
        *(wander * series.unit, process, bounds, series.channel.period),
    )


def _screened(series: Series, raw: Raw, places: Integers) -> tuple[Array, Mask]:
    """The usable readings in the cells' units, and which are codes or beyond the limits."""
    channel, known = series.channel, ~np.isnan(raw.values)
    bad = channel.are_beyond(raw.values)
    bad[known] |= channel.are_codes(raw.values[known], places[known], len(series.rows))
    values = np.where(bad | channel.are_visited(raw.ticks), np.nan, raw.values)
    return wrapped(values - series.centre, channel.period) / series.unit, bad


def _at(times: Array, cells: Array, turn: float | None) -> Array:
    """A curve at the readings' times. A cell's mean stands at the mean time of its readings."""
    places = times.astype(np.intp)
    counts = np.bincount(places, minlength=cells.size)
    centres = np.bincount(places, times, cells.size) / np.maximum(counts, 1)
    curve = cells.ravel()[counts > 0]
    if turn:
        curve[~np.isnan(curve)] = np.unwrap(curve[~np.isnan(curve)])
    return np.interp(times, centres[counts > 0], curve) if len(times) else times


def _details(found: SensorFit, given: dict[str, Readings], ticks: Integers, times: Array) -> Array:
    """What the sources' readings at the same times show beyond their cells, as gusts do."""
    details, places = np.zeros((len(ticks), len(found.sources))), times.astype(np.intp) // N_PARTS
    for k, (series, _, usable) in enumerate(found.sources):
        raw = given[series.name].raw if series.name in given else None
        if raw is not None and len(raw.ticks) and not series.channel.is_meter:
            rows = np.searchsorted(raw.ticks, ticks).clip(max=len(raw.ticks) - 1)
            values = np.where((raw.ticks[rows] == ticks) & usable[places], raw.values[rows], np.nan)
            x = _screened(series, Raw(ticks, values), places)[0]
            details[:, k] = wrapped(x - _at(times, series.cells, series.turn), series.turn)
    return np.nan_to_num(details)


def _fitted(x: Array, y: Array) -> Array:
    """The least squares fit to the known values. Far outlying rows are no part of it."""
    known = ~np.isnan(y)
    if not (x.size and known.any()):
        return np.zeros(len(y))
    sizes = np.abs(x).sum(axis=1)
    known &= sizes <= np.quantile(sizes[known], 0.99)
    gram = x[known].T @ x[known] + 1e-9 * len(y) * np.eye(x.shape[1])
    fitted: Array = x @ np.linalg.solve(gram, x[known].T @ y[known])
    return fitted


def _has_support(found: SensorFit, lost: Mask, times: Array) -> Mask:
    """A reading is filled beside a source or in a gap of about a window, once the sensor exists."""
    places, before, after = times.astype(np.intp) // N_PARTS, *_gap_ends(lost, times)
    usable = np.any([own.usable for own in found.sources] or [found.judged & False], axis=0)
    started = np.maximum.accumulate(~np.isnan(found.series.cells.ravel()))[times.astype(np.intp)]
    supported: Mask = usable[places] | (before + after <= N_PARTS * (1 + const.LOST_SHARE))
    return supported & started


def _gap_ends(gaps: Mask, times: Array) -> tuple[Array, Array]:
    """The time from each reading to the nearest one outside the gaps, before and after."""
    before = np.maximum.accumulate(np.where(gaps, -np.inf, times))
    after = np.minimum.accumulate(np.where(gaps, np.inf, times)[::-1])[::-1]
    return times - before, after - times


def _process(errors: ResidualScale, times: Array, scaled: Array) -> ResidualProcess | None:
    """That of the table's residuals. A short table adds the stored cells before it."""
    if np.count_nonzero(~np.isnan(scaled)) < const.FEWEST * N_PARTS:
        earlier = np.flatnonzero(~np.isnan(errors.scaled.ravel()[: int(times[0])]))
        times, scaled = np.r_[earlier, times], np.r_[errors.scaled.ravel()[earlier], scaled]
    enough = np.count_nonzero(~np.isnan(scaled)) >= const.FEWEST**2
    return ResidualProcess.of(times, scaled) if enough else None

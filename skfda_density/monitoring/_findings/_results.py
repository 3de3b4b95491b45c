"""The verdict on each window, as it is stored for good."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._core import LEVELS
from ..._numerics import Array
from .. import _constants as const
from .._intake._channel import wrapped
from .._intake._checks import interval_changes
from .._intake._summaries import MEDIAN, N_PARTS, N_VISITED, SIZE, cell_means
from .._intake._windows import Integers, Windows
from .._model._bias import Bias
from .._model._diagnosis import bias_reason, kind_of, offset_at, reason_for, shared_reason
from .._model._network import SensorFit
from .._model._statistics import BIAS, OFFSET
from .._restoration._gaps import ResidualScale
from .._restoration._repair import repaired_cells


class WindowResult(NamedTuple):
    """On one window. One of format 1 has nothing from ``cost`` on.

    Attributes:
        event_score: The score of the drift or the shared event of which it is part.
        percentiles: The expected ones, if it is part of an event.
        cost: Its mean absolute error, in the sensor's standard deviations, and 1 at most.
        onset: The number of the window in which its drift or regime began.
        curves: By cell, the expected reading, the ends of its 90% band, and perhaps the repair.
    """

    score: float
    kind: str
    reason: str
    median: float
    expected_median: float
    event_score: float
    percentiles: Array | None = None
    cost: float = np.nan
    onset: float = np.nan
    curves: Array | None = None

    @property
    def weight(self) -> float:
        """The score by which its event is ranked."""
        return self.event_score if self.kind == "shared" else max(self.score, self.event_score)

    @property
    def is_judged(self) -> bool:
        """Whether a check or the model could say anything of it."""
        return not self.reason.startswith("not judged")

    @property
    def is_format_1(self) -> bool:
        """Whether a release with that format gave it."""
        return bool(np.isnan(self.cost))


def window_results(
    found: SensorFit,
    numbers: Integers,
    fresh: Integers,
    known: dict[int, WindowResult],
    windows: Windows,
) -> dict[int, WindowResult]:
    """The verdicts on the ``fresh`` windows. Those ``known`` say which changes have been told."""
    series, errors = found.series, ResidualScale.of(found, found.residuals.fit)
    failed = np.array(list(found.failures.values()))
    checks, lost = np.array(list(found.failures))[failed.argmax(axis=0)], failed.max(axis=0)
    modelled = np.fmax.reduce(found.scores, axis=1)
    scores = np.fmax(modelled, np.where(lost > 0, 2 + 98 * lost, 0))
    judged = found.judged
    level = series.centre + series.unit * errors.expected
    band = series.unit * errors.band(0.9)
    curves = np.stack([level, level + band[:, :1], level + band[:, 1:]], axis=1)
    curves = curves if series.turn else curves.clip(*series.bounds)
    medians = series.to_readings(np.median(errors.expected, axis=1))
    gaps = np.abs(wrapped(series.cells - errors.expected, series.turn))
    # A lost reading costs the error of filling it in, and at least a quarter of a deviation.
    costs = np.where(lost > 0, lost * np.fmax(errors.scales, const.LOST_SHARE), cell_means(gaps))
    rows, changes = fresh - numbers[0], interval_changes(series.rows)
    lasting = _lasting(found, numbers, rows, known)
    repairs, verdicts = repaired_cells(found), {}
    for row in rows.tolist():
        kind, reason, event_score, onset = "", "typical", 0.0, np.nan
        others = np.delete(found.scores[row], [OFFSET, BIAS]) if row in lasting else None
        if lost[row]:
            kind = str(checks[row])
        elif others is not None and not np.fmax.reduce(others) > max(found.scores[row, OFFSET], 1):
            bias = lasting[row]
            kind, onset = bias.kind, numbers[bias.rows.start]
            reason = bias_reason(bias, series.unit, windows, numbers)
            event_score = max(bias.z / found.critical, np.fmax.reduce(modelled[bias.rows]), 0)
        elif scores[row] > 1:
            kind = kind_of(found, row)
            offset = offset_at(found, row) if kind == "offset" else None
            onset = numbers[offset.rows.start] if offset else np.nan
        elif changes[row]:
            kind = "interval"
        elif found.shared[row] > 1:
            kind, reason, event_score = "shared", shared_reason(found, row), found.shared[row]
        elif not judged[row]:
            reason = f"not judged: {_why_not(found, row)}"
        if kind and reason == "typical":
            reason = reason_for(kind, found, row, windows)
        own = curves[row] if not kind else np.vstack([curves[row], repairs[row]])
        verdicts[int(numbers[row])] = WindowResult(
            float(scores[row]),
            kind,
            reason,
            float(series.rows[row, MEDIAN]),
            float(medians[row]),
            float(event_score),
            _percentiles(found, errors, row, kind) if kind else None,
            float(min(np.nan_to_num(costs[row]), 1))
            if kind not in ("", "shared", "interval")
            else 0,
            float(onset),
            own,
        )
    return verdicts


def _lasting(
    found: SensorFit, numbers: Integers, rows: Integers, known: dict[int, WindowResult]
) -> dict[int, Bias]:
    """The windows that tell of a drift or a regime.

    They are a regime's first, and a drift's last two thirds, or more if it shows sooner. If those
    were judged before the change could be seen, the first fresh window after it tells.
    """
    lasting: dict[int, Bias] = {}
    for bias in (bias for bias in found.biases if bias.kind != "offset"):
        own = range(len(numbers))[bias.rows]
        if bias.kind == "regime":
            own = own[:1]
        else:
            own = own[min([len(own) // 2, *np.flatnonzero(found.scores[bias.rows, OFFSET] > 1)]) :]
        lasting |= dict.fromkeys(own, bias)
        since = numbers[own[0]] - const.FEWEST
        told = any(v.kind == bias.kind and number >= since for number, v in known.items())
        later = rows[(rows > own[-1]) & (rows <= own[-1] + 2 * const.REGIME_AGE)]
        if not (told or np.isin(own, rows).any()) and len(later):
            lasting[int(later[0])] = bias
    return lasting


def _why_not(found: SensorFit, row: int) -> str:
    if found.series.rows[row, N_VISITED] or not found.series.rows[row, SIZE]:
        return "a visit"
    return "too few windows" if found.series.trusted[row] else "too few readings"


def _percentiles(found: SensorFit, errors: ResidualScale, row: int, kind: str) -> Array | None:
    """Those of the expected curve plus its usual scatter; for a shared event, by time alone."""
    fit = (found.alone if kind == "shared" else found.residuals).fit
    curve = fit.expected[row] if kind == "shared" else errors.expected[row]
    if np.isnan(curve).any():
        return None
    values = curve[:, None] + fit.errors[row, 1] * ndtri((np.arange(N_PARTS) + 0.5) / N_PARTS)
    series = found.series
    percentiles: Array = series.centre + series.unit * np.quantile(values, LEVELS)
    if series.channel.period:
        apart = percentiles[len(LEVELS) // 2] - np.nan_to_num(series.rows[row, MEDIAN])
        percentiles += wrapped(apart, series.channel.period) - apart
        return percentiles
    return percentiles.clip(*series.bounds)

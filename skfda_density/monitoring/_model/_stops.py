"""A machine that stands while its neighbours run."""

from collections.abc import Sequence

import numpy as np

from ..._numerics import Array
from .. import _constants as const
from .._intake._checks import is_intermittent
from .._intake._summaries import N_PARTS
from ._series import Series, Source

#: As shares of its top output, a machine rests under the first and is due to run over the second.
_RESTING, _DUE = 0.02, 0.15
#: Its output has at least this correlation with its neighbours', and it seldom rests when due.
_CLOSE, _SELDOM = 0.7, 0.25
#: A stop takes so many cells in which it was due. Convention.
_SHORTEST = 4


def stops(series: Series, sources: Sequence[Source]) -> Array:
    """In the cells of each stop, the number of those in which it was due to run; elsewhere 0."""
    result, own = np.zeros(series.cells.size), _output(series, series.cells)
    others = [np.where(k.usable[:, None], _output(k.series, k.cells), 0) for k in sources]
    others = [other.ravel() for other in others if other.any()]
    cells = np.flatnonzero(~np.isnan(own))
    own = own.ravel()[cells]
    rests = own < _RESTING
    if not others or rests.all() or not rests.any():
        return result.reshape(series.cells.shape)
    # The upper quartile holds when some of the neighbours stand too.
    drive = np.quantile(others, 0.75, axis=0)[cells]
    (spread, product), (_, own_spread) = np.cov(drive[~rests], own[~rests], ddof=0) + 1e-12
    expected = own[~rests].mean() + product / spread * (drive - drive[~rests].mean())
    due = expected > max(_DUE, const.OUTLYING * np.std((own - expected)[~rests]))
    if (
        product > _CLOSE * np.sqrt(spread * own_spread)
        and np.sum(due & rests) < _SELDOM * due.sum()
    ):
        step, missed = np.median(np.diff(cells)), np.flatnonzero(rests & due)
        for run in np.split(missed, np.flatnonzero(np.diff(np.cumsum(~rests)[missed])) + 1):
            if (count := len(run) * step) >= _SHORTEST:
                # What fades to nothing and back within hours, as ozone does, is no machine.
                beside = own[np.clip([run[0] - 1, run[-1] + 1], 0, len(own) - 1)]
                is_stop = beside.max() > _DUE or count >= N_PARTS / 2
                result[cells[run[0]] : cells[run[-1]] + int(step)] = count * is_stop
    return result.reshape(series.cells.shape)


def _output(series: Series, cells: Array) -> Array:
    """Cells as shares of the top output, if they are like a machine's; otherwise 0."""
    readings = series.to_readings(cells)
    if series.turn or np.isnan(readings[series.trusted]).all() or is_intermittent(series.rows):
        return np.zeros(cells.shape)
    low, top = np.nanquantile(readings[series.trusted], [0.01, 0.99])
    return readings / top if low > -_RESTING * top < 0 else np.zeros(cells.shape)

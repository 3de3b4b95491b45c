"""From summaries back to something to look at."""

import numpy as np
import pandas as pd
from skfda import FDataGrid

from ..._core import LEVELS, Axis, Collection
from ..._numerics import IQR_OF_NORMAL, bin_linearly, silverman, smooth
from .._intake._summaries import ENVELOPE, MEANS, N_PARTS, PERCENTILES, Summaries
from .._intake._windows import Windows
from ._network import MonitorState

_N_POINTS = 256
#: The grid reaches so many bandwidths beyond the percentiles, and the kernel spans this many cells.
_MARGIN, _LEAST_CELLS = 3.0, 1.5


def envelope_of(summaries: Summaries, windows: Windows) -> pd.DataFrame:
    """The least and the greatest reading in each part of each window."""
    numbers, rows = summaries
    ticks = windows.cell_ticks(numbers, N_PARTS)
    times = windows.times(ticks.ravel()).rename("time")
    return pd.DataFrame(rows[:, ENVELOPE].reshape(-1, 2), times, ["low", "high"])


def curves_of(state: MonitorState, sensor: str) -> pd.DataFrame:
    """Each cell's mean reading, and what was expected with its band.

    The windows of a state of format 2 may hold a repair too, which is then the last column.
    """
    (numbers, rows), windows = state.summaries(sensor), state.windows
    table, width = np.full((len(numbers), 5, N_PARTS), np.nan), 4
    table[:, 0] = rows[:, MEANS]
    for number, verdict in state.records[sensor].verdicts.items():
        if (curves := verdict.curves) is not None:
            table[number - numbers[0], 1 : 1 + len(curves)] = curves
            width = max(width, 1 + len(curves))
    if period := state.channel(sensor).period:  # The band stays around the expected direction.
        table[:, 1:4] -= table[:, 1:2] // period * period
    times = windows.times(windows.cell_ticks(numbers, N_PARTS).ravel()).rename("time")
    columns = ["observed", "expected", "lower", "upper", "repaired"]
    return pd.DataFrame(table.transpose(0, 2, 1).reshape(-1, 5), times, columns).iloc[:, :width]


def window_beside_expected(state: MonitorState, sensor: str, window: str) -> FDataGrid:
    """Kernel estimates from the percentiles, with one bandwidth so that they can be compared."""
    (numbers, rows), windows = state.summaries(sensor), state.windows
    try:
        number = int(windows.numbers(np.array([windows.tick_of(window)]))[0])
        row = numbers.tolist().index(number)
    except ValueError:
        raise ValueError(f"The sensor {sensor!r} has no window {window!r}.") from None
    verdict = state.records[sensor].verdicts.get(number)
    given = {
        "observed": rows[row, PERCENTILES],
        "expected": verdict.percentiles if verdict else None,
    }
    curves = {
        name: own for name, own in given.items() if own is not None and np.isfinite(own).all()
    }
    values = np.array(list(curves.values())).reshape(-1, len(LEVELS))
    if not len(values):
        return FDataGrid(np.empty((0, 2)), [0, 1], argument_names=(sensor,))
    bandwidth = float(
        silverman((values[-1:, 74] - values[-1:, 24]) / IQR_OF_NORMAL, len(LEVELS))[0]
    )
    margin = _MARGIN * bandwidth + 0.02 * np.ptp(values) or 1e-3 * np.abs(values).max() or 1.0
    axis = Axis(
        np.linspace(values.min() - margin, values.max() + margin, _N_POINTS), argument_name=sensor
    )
    groups = np.arange(len(values) + 1)
    runs, (low, high) = (groups * len(LEVELS), groups[:-1]), axis.points[[0, -1]]
    counts = bin_linearly(values.ravel(), *runs, len(values), low, high, _N_POINTS)
    cells = max(bandwidth / axis.width * (_N_POINTS - 1), _LEAST_CELLS)
    return Collection.of(axis, smooth(counts[:, 1:-1], cells), tuple(curves)).to_fdata()

"""The result of restoring a table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from skfda import FDataGrid

from ..._core import check_count, listing
from ...densities import estimate_densities
from ._filling import ACTIONS

_N_DRAWS = 25


@dataclass(frozen=True, eq=False, repr=False)
class Restoration:
    """What ``SensorMonitor.restore`` returns. Each table has the given one's rows and sensors.

    Args:
        values: The readings. Those that were kept are exactly as given.
        lower: The lower end of the band of each corrected or filled reading, and otherwise NaN.
        upper: Its upper end.
        flags: The QARTOD flag of the given reading: 1 good, 2 not judged, 3 suspect, 4 bad and
            9 missing.
        actions: ``"kept"``, ``"corrected"``, ``"filled"`` or ``"left empty"``.
    """

    values: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    flags: pd.DataFrame
    actions: pd.DataFrame
    _parts: dict[str, Any] = field(init=False, default_factory=dict)

    def __repr__(self) -> str:
        counts = self.actions.apply(pd.Series.value_counts).T.reindex(columns=ACTIONS)
        return f"Restoration\n{counts}"

    def draws(self, n: int = 1, *, random_state: Any = None) -> list[pd.DataFrame]:
        """Series whose filled readings scatter as real ones do, for extremes and counts.

        Args:
            n: How many.
            random_state: A seed or a NumPy generator.

        Returns:
            So many tables like ``values``, which differ only in the filled readings.
        """
        rng, columns = np.random.default_rng(random_state), self._parts["columns"].values()
        tables = []
        for _ in range(check_count("n", n)):
            tables.append(self.values.copy())
            for own in columns:
                place = list(map(str, self.values)).index(own.column)
                tables[-1].iloc[own.rows, place] = own.drawn(rng)
        return tables

    def densities(self, sensor: str) -> FDataGrid:
        """The restored density of each window: the Wasserstein mean of those of some draws.

        Args:
            sensor: The sensor's name.

        Returns:
            A density for each window that has readings, named as in ``explain``.
        """
        columns, windows = self._parts["columns"], self._parts["windows"]
        if sensor not in columns:
            raise ValueError(f"There is no sensor {sensor!r}; there are {listing(list(columns))}.")
        own, rng = columns[sensor], np.random.default_rng(0)
        known = ~np.isnan(own.values)
        numbers, count = windows.numbers(own.ticks)[known], _N_DRAWS if own.scales.any() else 1
        draws = (own.drawn(rng)[known] for _ in range(count))
        ordered = sum(values[np.lexsort((values, numbers))] for values in draws) / count
        readings = pd.Series(ordered, name=sensor)
        return estimate_densities(readings, by=windows.names(numbers), period=own.period)

"""The inputs of the benchmark of every feature. No method was tuned on them."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from skfda import FDataGrid

from skfda_density.bivariate import estimate_joint_densities
from skfda_density.densities import estimate_densities
from skfda_density.io import write_densities
from skfda_density.monitoring import SensorMonitor

PER_DAY = 96


class Workload:
    """Quarter-hourly loads of two feeders, and a network of pressure gauges. Each is made once.

    Args:
        n_days: How many daily densities.
        n_sensors: How many gauges, which run for a year or ``n_days``, whichever is shorter.
        folder: Where files are written.
    """

    def __init__(self, n_days: int, n_sensors: int, folder: Path) -> None:
        self.n, self.n_sensors, self.folder = n_days, n_sensors, folder
        folder.mkdir()
        # Made now, so that they are part of no timed work.
        self.G, self.X = (estimate_densities(own, window="1D") for _, own in self.loads.items())

    @cached_property
    def loads(self) -> pd.DataFrame:
        """Skewed, with a season, a week and weather. One day in fifty is odd."""
        rng, times = np.random.default_rng(41), _times(self.n)
        days = np.arange(self.n)
        level = 0.15 * np.cos(days / 58.1) - 0.1 * (days % 7 > 4) + _weather(rng, self.n, 0.7, 0.05)
        shape = 0.3 * np.sin(2 * np.pi * np.arange(len(times)) / PER_DAY)
        first = 40 * np.exp(level.repeat(PER_DAY) + shape + rng.normal(0, 0.12, len(times)))
        second = 5 * first**0.7 + rng.gamma(4, 1.5, len(times))
        second += 14 * (rng.random(self.n) < 0.02).repeat(PER_DAY)
        return pd.DataFrame({"north": first, "south": second}, times).round(2)

    @cached_property
    def network(self) -> pd.DataFrame:
        """Each gauge has an offset for three days, a gap, and a logger code."""
        rng, times = np.random.default_rng(42), _times(min(self.n, 365))
        count = len(times)
        common = np.sin(2 * np.pi * np.arange(count) / PER_DAY) + _weather(rng, count, 0.995, 0.15)
        gauges = {}
        for k in range(self.n_sensors):
            own = 50 + k + rng.uniform(1, 3) * common + _weather(rng, count, 0.8, 0.1)
            offset, gap, code = rng.integers(count // 4, count - 4 * PER_DAY, 3)
            own[offset : offset + 3 * PER_DAY] += 2
            own[gap : gap + 2 * PER_DAY] = np.nan
            own[code : code + 8] = -9999
            gauges[f"gauge {k}"] = own.round(2)
        return pd.DataFrame(gauges, times)

    @cached_property
    def J(self) -> FDataGrid:
        return estimate_joint_densities(self.loads, window="1D")

    @cached_property
    def monitor(self) -> SensorMonitor:
        return SensorMonitor().fit(self.network)

    @cached_property
    def predictors(self) -> pd.DataFrame:
        days = np.arange(self.n)
        noise = np.random.default_rng(43).normal(size=self.n)
        season, weekend = np.cos(days / 58.1), 1.0 * (days % 7 > 4)
        return pd.DataFrame({"season": season, "weekend": weekend, "noise": noise})

    @property
    def rows(self) -> np.ndarray:
        """The readings of X, a row a day."""
        return self.loads["south"].to_numpy().reshape(self.n, PER_DAY)

    @property
    def heights(self) -> np.ndarray:
        return self.X.data_matrix[..., 0]

    @property
    def grid(self) -> np.ndarray:
        return self.X.grid_points[0]

    def file(self, name: str) -> Path:
        """One of densities.csv, log.csv, and loads or network as .csv or .parquet."""
        path = self.folder / name
        if path.exists():
            return path
        if path.stem == "densities":
            write_densities(self.X, path)
        elif path.stem == "log":
            visits = self.loads.index[:: PER_DAY + 1]
            pd.DataFrame({"sensor": "gauge 0", "start": visits}).to_csv(path, index=False)
        else:
            getattr(getattr(self, path.stem), f"to_{path.suffix[1:]}")(path)
        return path


def _times(n_days: int) -> pd.DatetimeIndex:
    return pd.date_range("2007-01-01", periods=n_days * PER_DAY, freq="15min", name="time")


def _weather(rng: np.random.Generator, count: int, memory: float, size: float) -> Any:
    return lfilter([size], [1, -memory], rng.normal(size=count))

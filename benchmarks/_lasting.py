"""Faults that last for weeks: how they are planted, and how well the monitor undoes them."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skfda_density.densities import DensityWarning
from skfda_density.monitoring import SensorMonitor

#: The kind of finding that each fault should get.
KINDS = {"clock": "clock", "gain": "spread", "swap": "swap", "drift": "drift"}


def fitted(table: pd.DataFrame) -> SensorMonitor:
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        return SensorMonitor(window="1D").fit(table)


def planted(
    table: pd.DataFrame, fault: str, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table with a fault of 20 to 60 days in its first sensor, and the rows that have it.

    It starts at any hour, and half the time it lasts to the end. The clock is an hour off, the gain
    is 1.3, the swap is with the second sensor, and the drift reaches one standard deviation.
    """
    per_day, count = len(table) / table.index.normalize().nunique(), len(table)
    length = int(per_day * rng.uniform(20, min(60, count / per_day / 3)))
    start = count - length if rng.random() < 0.5 else rng.integers(count // 4, count - length)
    shares = (np.arange(count) - start) / length
    rows, sign = (shares >= 0) & (shares < 1), rng.choice([-1, 1])
    own, other = table.iloc[:, 0], table.iloc[:, 1]
    wrong = {
        "clock": own.shift(sign, freq="h").reindex(own.index).fillna(own),
        "gain": 1.3 * own,
        "swap": other,
        "drift": own + sign * own.std() * shares,
    }
    columns = {
        own.name: own.mask(rows, wrong[fault]),
        other.name: other.mask(rows & (fault == "swap"), own),
    }
    return table.assign(**columns), rows


def told_and_left(table: pd.DataFrame, rng: np.random.Generator) -> list[list[float]]:
    """By fault: 100 if it is told rightly, and the share of its error that ``proposed`` leaves.

    That is an event of its kind and sensor, for half its time at least. It must start within two
    days of the fault, unless that is a drift.
    """
    results, name, table = [], table.columns[0], table.astype(float)
    for fault, kind in KINDS.items():
        spoiled, rows = planted(table, fault, rng)
        monitor, (start, end) = fitted(spoiled), table.index[rows][[0, -1]].normalize()
        events = monitor.events(times=True)
        events = events[
            (events["kind"] == kind) & np.array([name in own for own in events["sensors"]], bool)
        ]
        shared = events["end"].clip(upper=end) - events["start"].clip(lower=start)
        near = (events["start"] - start).abs() <= pd.Timedelta("2D")
        told = ((shared >= (end - start) / 2) & (near | (fault == "drift"))).any()
        errors = [
            (own[name] - table[name])[rows] for own in (monitor.restore(spoiled).proposed, spoiled)
        ]
        results.append([100.0 * told, np.sqrt((errors[0] ** 2).mean() / (errors[1] ** 2).mean())])
    return results


def clock_changes(folder: Path) -> tuple[int, int, int]:
    """Of the solar plant's changes of time: those told within five days, all, and other events."""
    table = pd.read_csv(folder / "solar_power.csv.gz", index_col=0, parse_dates=True)
    days = pd.date_range(table.index[0].date(), table.index[-1].date(), tz="America/Denver")
    changes = days[:-1][np.diff([day.utcoffset() for day in days]).astype(bool)].tz_localize(None)
    events = fitted(table).events(times=True).query("kind == 'clock'")
    gaps = np.subtract.outer(events[["start", "end"]].to_numpy(), changes.to_numpy())
    near = np.abs(gaps) <= np.timedelta64(5, "D")
    return near.any(axis=(0, 1)).sum(), len(changes), (~near.any(axis=(1, 2))).sum()

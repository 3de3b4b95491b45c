"""Real series with neighbours, a day to a row, and the faults that are put into them."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ._real import river

#: A sensor and its neighbours. Settings were chosen on the first three, and confirmed on the rest.
CHOSEN_ON = 3


def _sound(table: pd.DataFrame, *sites: str) -> pd.DataFrame:
    """The corrected readings, on whole days without a flag or a logger code at any site."""
    corrected = table[[f"{site}_cor" for site in sites]].replace([-9999, 7999], np.nan)
    sound = corrected.notna().all(axis=1) & table[[f"{s}_qual" for s in sites]].isna().all(axis=1)
    whole = sound.groupby(table.index.normalize()).transform("sum") == 96
    return corrected[whole].set_axis(list(sites), axis=1)


def networks(folder: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    """Tables whose first column is the sensor in question."""
    air = pd.read_csv(folder / "adelaide_temperature.csv.gz")
    air.index = pd.to_datetime(air.date) + pd.to_timedelta(30 * (air.half_hour - 1), "min")
    warmth, salt, days = river(folder, "temperature"), river(folder), 730 * 48
    yield "Adelaide, Kent Town", air[["kent_town", "airport"]].iloc[-days:]
    yield "River temperature, Waterlab", _sound(warmth, "waterlab", "mainstreet", "tonygrove")
    yield "Conductance, Waterlab", _sound(salt, "waterlab", "mainstreet", "tonygrove")
    yield "Adelaide, airport, earlier", air[["airport", "kent_town"]].iloc[-2 * days : -days]
    yield (
        "River temperature, Blacksmith",
        _sound(warmth, "blacksmithfork", "mainstreet", "waterlab"),
    )
    yield "River temperature, Mainstreet", _sound(warmth, "mainstreet", "tonygrove")
    yield "Conductance, Tonygrove", _sound(salt, "tonygrove", "waterlab")


def _stuck(rng: np.random.Generator, day: np.ndarray, sd: float) -> np.ndarray:
    return np.where(np.arange(len(day)) < len(day) // 2, day, day[len(day) // 2])


def _spikes(rng: np.random.Generator, day: np.ndarray, sd: float) -> np.ndarray:
    return day + 2.5 * sd * (rng.permutation(len(day)) < 2)


#: From a day's readings and the deviation of the whole series, which comes with a random sign.
FAULTS: dict[str, Callable[[np.random.Generator, np.ndarray, float], np.ndarray]] = {
    "offset": lambda rng, day, sd: day + 0.75 * sd,
    "runs": lambda rng, day, sd: day + 0.75 * sd,
    "gain": lambda rng, day, sd: day.mean() + 2 * (day - day.mean()),
    "noise": lambda rng, day, sd: day + rng.normal(0, 1.5 * day.std(), len(day)),
    "stuck": _stuck,
    "spikes": lambda rng, day, sd: _spikes(rng, day, abs(sd)),
}
#: The same readings a quarter of a day late, which only a joint density can show.
_KINDS = {**FAULTS, "clock": lambda rng, day, sd: np.roll(day, len(day) // 4)}


def spoil(series: pd.Series, fault: str, rng: np.random.Generator) -> tuple[pd.Series, np.ndarray]:
    """One kind of fault in 5% of the days, singly or in runs of seven, and which days have it."""
    days = series.to_numpy().reshape(series.index.normalize().nunique(), -1).copy()
    length, faulty = (7 if fault == "runs" else 1), np.zeros(len(days), dtype=bool)
    places = np.arange(rng.integers(length), len(days) - length + 1, length)
    for start in rng.choice(places, round(0.05 * len(days) / length), replace=False):
        sd = rng.choice([-1, 1]) * series.std()
        for day in range(start, start + length):
            days[day], faulty[day] = _KINDS[fault](rng, days[day], sd), True
    return pd.Series(days.ravel(), series.index, name=series.name), faulty

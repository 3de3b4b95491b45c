"""A simulated network of thermometers, with known faults."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from .._core import check_count, check_share
from .._numerics import Array
from ._families import Seed, generator

# In degrees, about as at a temperate weather station.
_MEAN, _SEASON, _DAY, _WEATHER, _LOCAL, _NOISE = 12.0, 8.0, 3.0, 2.0, 0.25, 0.15
#: The weather of one day keeps this much of the day before.
_PERSISTENCE = 0.7

_FAULTS: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "offset": lambda rng, day: day + rng.choice([-4, 4]),
    "gain": lambda rng, day: day.mean() + 2 * (day - day.mean()),
    "noise": lambda rng, day: day + rng.normal(0, 1.5 * day.std(), len(day)),
    "stuck": lambda rng, day: day[np.minimum(np.arange(len(day)), len(day) // 2)],
    "spikes": lambda rng, day: day + 15 * (rng.permutation(len(day)) < 2),
}


def make_sensor_network(
    n_sensors: int = 4,
    n_days: int = 365,
    *,
    readings_per_day: int = 96,
    fault_share: float = 0.02,
    random_state: Seed = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Thermometers that share a season, a daily cycle and the weather, with faults on single days.

    A fault is an ``"offset"`` of 4 degrees, a ``"gain"`` of 2, added ``"noise"``, being ``"stuck"``
    from midday on, or two ``"spikes"``.

    Args:
        n_sensors: The number of sensors.
        n_days: The number of days, from 1 January 2024.
        readings_per_day: How many evenly spaced readings a day has.
        fault_share: The share of each sensor's days that have a fault.
        random_state: A seed or a NumPy generator.

    Returns:
        The readings, with a time index and a column per sensor; and the faults, a row each with
        its ``sensor``, its ``window`` (the name of that day's density) and its ``kind``.

    Examples:
        >>> readings, faults = make_sensor_network(3, 100, random_state=0)
        >>> readings.shape, faults.shape
        ((9600, 3), (6, 3))
    """
    rng, count = generator(random_state), check_count("n_days", n_days)
    names = [f"sensor_{k + 1}" for k in range(check_count("n_sensors", n_sensors))]
    size = check_count("readings_per_day", readings_per_day, 4)
    n_faults = round(check_share("fault_share", fault_share) * count)
    days = np.arange(count * size) / size

    def wander(deviation: float) -> Array:
        shocks = rng.normal(0, deviation * np.sqrt(1 - _PERSISTENCE**2), count + 1)
        daily: Array = lfilter([1], [1, -_PERSISTENCE], shocks)
        return np.interp(days, np.arange(count + 1), daily)

    swing = _DAY * np.exp(wander(0.3)) * np.cos(2 * np.pi * (days - 0.6))
    shared = _MEAN - _SEASON * np.cos(2 * np.pi * (days - 15) / 365.25) + wander(_WEATHER)
    index = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.rint(days * 86_400), "s")
    columns, faults = {}, []
    for name in names:
        own = rng.normal() + wander(_LOCAL) + rng.normal(0, _NOISE, len(days))
        readings = (shared + rng.uniform(0.8, 1.2) * swing + own).reshape(count, size)
        for day in np.sort(rng.choice(count, n_faults, replace=False)):
            kind = str(rng.choice(list(_FAULTS)))
            readings[day] = _FAULTS[kind](rng, readings[day])
            faults.append((name, f"{index[day * size]:%Y-%m-%d}", kind))
        columns[name] = readings.ravel().round(2)
    table = pd.DataFrame(columns, index.rename("time"))
    return table, pd.DataFrame(faults, columns=["sensor", "window", "kind"])

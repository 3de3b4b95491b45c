"""Real collections: the bundled flights, and public files from a folder that the user names.

The manual's page of results says where each file comes from.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skfda_density.datasets import load_flight_delays
from skfda_density.densities import DensityWarning, as_densities, estimate_densities, pair_densities
from skfda_density.io import read_densities

RIVER_SITES = ("tonygrove", "waterlab", "mainstreet")
WAR_YEARS = (1870, 1871, 1914, 1915, 1916, 1917, 1918, 1940, 1943, 1944)


def quietly(readings: Any, **options: Any) -> Any:
    """These files have gaps and logger codes, about which the library rightly warns."""
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        return estimate_densities(readings, **options)


def flights() -> tuple[Any, Any]:
    """Daily delays at Newark and at JFK."""
    table = load_flight_delays()
    airports = (table[table.origin == origin] for origin in ("EWR", "JFK"))
    return pair_densities(*(quietly(rows.dep_delay, by=rows.date) for rows in airports))


def adelaide(folder: Path) -> tuple[Any, Any]:
    """Weekly temperatures at Kent Town and at the airport."""
    table = pd.read_csv(folder / "adelaide_temperature.csv.gz")
    return quietly(table.kent_town, window=336), quietly(table.airport, window=336)


def river(folder: Path, quantity: str = "conductance") -> pd.DataFrame:
    path = folder / f"river_{quantity}.csv.gz"
    return pd.read_csv(path, index_col=0, parse_dates=True, low_memory=False)


def collections(folder: Path) -> Iterator[tuple[str, Any]]:
    """Densities from every public file, and the flights."""
    yield "Flights", quietly((table := load_flight_delays()).dep_delay, by=table.date)
    for name in "france_age_at_death", "australia_fertility":
        yield name, as_densities(pd.read_csv(folder / f"{name}.csv", index_col=0))
    yield "baby_names", read_densities(folder / "baby_names.csv")
    for name in "river_conductance.csv.gz", "river_temperature.csv.gz", "machine_temperature.csv":
        table = pd.read_csv(folder / name, index_col=0, parse_dates=True, low_memory=False)
        for column in table.filter(regex=r"(?<!_qual)(?<!in_window)$"):
            yield f"{name.split('.')[0]}, {column}", quietly(table[column], window="1D")
    for name, rows in ("adelaide_temperature", 336), ("bridge_strain", 500):
        table = pd.read_csv(folder / f"{name}.csv.gz")
        for column in table.columns[-2:]:
            yield f"{name}, {column}", quietly(table[column], window=rows)


def sound_days(folder: Path, quantity: str, *sites: str) -> list[Any]:
    """Each site's corrected readings, on whole days without a flag or a logger code at any."""
    table = river(folder, quantity)
    corrected = table[[f"{site}_cor" for site in sites]].replace([-9999, 7999], np.nan)
    sound = corrected.notna().all(axis=1) & table[[f"{s}_qual" for s in sites]].isna().all(axis=1)
    rows = corrected[sound.groupby(table.index.normalize()).transform("sum") == 96]
    return [quietly(rows[column], by=rows.index.normalize()) for column in rows]


def adelaide_days(folder: Path, years_back: int, *sites: str) -> list[Any]:
    """Daily temperatures for one year."""
    table = pd.read_csv(folder / "adelaide_temperature.csv.gz")
    rows = table.iloc[: len(table) - years_back * 365 * 48].iloc[-365 * 48 :]
    return [quietly(rows[site].to_numpy(), window=48) for site in sites]


def airport_days(*origins: str) -> list[Any]:
    """Daily delays, from half an hour early to four hours late."""
    table = load_flight_delays()
    airports = (table[table.origin == origin] for origin in origins)
    return [quietly(rows.dep_delay.clip(-30, 240), by=rows.date) for rows in airports]


def _marked_days(readings: pd.Series, marks: pd.Series, share: float) -> tuple[Any, np.ndarray]:
    X = quietly(readings, window="1D")
    marked = marks.resample("1D").mean().loc[list(X.sample_names)] > share
    return X, np.where(marked, -1, 1)


def labelled(folder: Path) -> Iterator[tuple[str, Any, np.ndarray]]:
    """Collections with labels from history, or from the people who published them."""
    table = pd.read_csv(folder / "france_age_at_death.csv", index_col=0)
    yield "France", as_densities(table), np.where(table.index.isin(WAR_YEARS), -1, 1)
    table = pd.read_csv(folder / "machine_temperature.csv", index_col=0, parse_dates=True)
    yield "Machine", *_marked_days(table.value, table.in_window, 0.25)
    table = river(folder)
    for site in RIVER_SITES:
        yield site.title(), *_marked_days(table[site], table[f"{site}_qual"].notna(), 0.1)

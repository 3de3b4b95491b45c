"""Real series of densities to forecast, from public files in a folder that the user names."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rdata

from skfda_density.densities import as_densities

from ._real import airport_days, quietly, sound_days


class History(NamedTuple):
    """Densities, the numbers of rows that precede each origin, and the steps to forecast."""

    name: str
    densities: Any
    origins: np.ndarray
    steps: int


def r_data(folder: Path, name: str) -> Any:
    """The one object in an R package's data file."""
    with warnings.catch_warnings(action="ignore"):
        return next(iter(rdata.read_rda(folder / f"{name}.rda").values()))


def ages_at_death(rates: Any, first_year: int) -> pd.DataFrame:
    """A life table's deaths at ages 0 to 100+, from a row of death rates per year."""
    alive = np.exp(-np.cumsum(np.asarray(rates)[:, :100], axis=1))
    deaths = -np.diff(alive, prepend=1, append=0)
    return pd.DataFrame(deaths, first_year + np.arange(len(deaths)))


def _population(name: str, rates: Any, people: Any, first_year: int) -> Iterator[History]:
    """Three tables by age, from death rates and exposures with a row per year."""
    rates, people = (np.nan_to_num(np.asarray(each, float)) for each in (rates, people))
    years = first_year + np.arange(len(rates))
    yield _yearly(f"Life table: {name}", ages_at_death(rates, first_year))
    yield _yearly(f"Deaths: {name}", pd.DataFrame(rates * people, years))
    yield _yearly(f"Population: {name}", pd.DataFrame(people, years))


def _country(name: str, data: Any) -> Iterator[History]:
    """The tables of both sexes in an object of the R package demography."""
    for sex in "female", "male":
        rates, people = (np.asarray(data[key][sex]).T for key in ("rate", "pop"))
        yield from _population(f"{name}, {sex}", rates, people, int(data["year"][0]))


def _states(folder: Path, *states: str) -> Iterator[History]:
    """Australian states, of which Tasmania has about 2,000 deaths of each sex a year."""
    for name in (state + sex for state in states for sex in ("female", "male")):
        rates = np.asarray(r_data(folder, name)["y"]).T
        # Most of these hold logarithms. A rate without anyone at risk counts as 0.
        rates = np.nan_to_num(np.exp(rates) if np.nanmin(rates) < 0 else rates, posinf=0)
        yield _yearly(f"Life table: {name}", ages_at_death(rates, 2004 - len(rates)))


def air(folder: Path, site: str) -> pd.Series:
    """Adelaide's half-hourly temperatures, indexed by their day."""
    table = pd.read_csv(folder / "adelaide_temperature.csv.gz", index_col=0, parse_dates=True)
    return table[site]


def by_day(readings: pd.Series) -> Any:
    return quietly(readings, by=readings.index)


def half_hours(folder: Path, name: str, first_day: str) -> pd.Series:
    """The readings of an R object with a column per day, indexed by their day."""
    days = np.asarray(r_data(folder, name)["y"]).T
    return pd.Series(days.ravel(), pd.date_range(first_day, periods=len(days)).repeat(48))


def _yearly(name: str, table: pd.DataFrame, last_origin: int | None = None) -> History:
    """Eight origins, four years apart, that leave at least 20 years to learn from."""
    last = len(table) - 10 if last_origin is None else table.index.get_loc(last_origin)
    origins = last - 4 * np.arange(8)[::-1]
    return History(name, as_densities(table.astype(float)), origins[origins >= 20], 10)


def _frequent(name: str, X: Any) -> History:
    """Twenty origins in the last 40% of the rows."""
    origins = np.arange(int(0.6 * len(X)), len(X) - 7, len(X) // 50)
    return History(f"Sensor: {name}", X, origins[:20], 7)


def tuning(folder: Path) -> Iterator[History]:
    """The series on which the model and its constants were chosen."""
    men, births = (
        pd.read_csv(folder / f"{name}.csv", index_col=0)
        for name in ("france_age_at_death", "australia_fertility")
    )
    yield _yearly("Life table: France, men to 1994", men, 1994)
    yield _yearly("Births: Australia", births, 2003)
    yield _yearly("Births: Australia, earlier", births, 1974)
    yield from _country("France", r_data(folder, "france"))
    for country in "Denmark", "Japan":
        yield from _country(country, r_data(folder, "HMDdata")[country])
    yield from _states(folder, "aus", "qld", "tas")
    yield _frequent("Adelaide, Kent Town", by_day(air(folder, "kent_town").iloc[-1456 * 48 :]))
    yield _frequent("River temperature, Waterlab", *sound_days(folder, "temperature", "waterlab"))
    yield _frequent("Conductance, Waterlab", *sound_days(folder, "conductance", "waterlab"))
    yield _frequent("Delays, Newark", *airport_days("EWR"))
    demand = half_hours(folder, "SAelectdemand", "1997-07-06")
    yield _frequent("Electricity demand", by_day(demand.iloc[-1092 * 48 :]))


def set_aside(folder: Path) -> Iterator[History]:
    """Series on which no choice was made."""
    for sex, rows in r_data(folder, "norway_mortality").query("Sex != 'Total'").groupby("Sex"):
        table = rows.pivot(index="Year", columns="Age", values=["Mortality", "Population"])
        yield from _population(f"Norway, {sex}", table["Mortality"], table["Population"], 1900)
    births = r_data(folder, "norway_fertility").astype(float)
    yield _yearly("Births: Norway", births.pivot(index="Year", columns="Age", values="Fertility"))
    births = pd.DataFrame(np.asarray(r_data(folder, "swe_asfr")).T, range(1900, 2019))
    yield _yearly("Births: Sweden", births.loc[:, 12:55])
    yield _yearly("Births: Sweden, earlier", births.loc[:, 12:55], 1977)
    england = r_data(folder, "EWMaleData")
    rates = (england["Dxt"] / england["Ext"]).T
    yield from _population("England and Wales, male", rates, england["Ext"].T, 1961)
    for country in "Sweden", "Switzerland":
        yield from _country(country, r_data(folder, "HMDdata")[country])
    yield from _states(folder, "vic", "sa", "wa")
    for row, state in enumerate(["New York", "California", "Illinois"]):
        rates = 10 ** r_data(folder, "all_hmd_female_data")[62 * row :][:62]
        yield _yearly(f"Life table: {state}, female", ages_at_death(rates, 1959))
    yield _frequent("Adelaide, airport, earlier", by_day(air(folder, "airport").iloc[: 1456 * 48]))
    yield _frequent("River temperature, Mendon", *sound_days(folder, "temperature", "mendon"))
    yield _frequent("River pH, Tonygrove", *sound_days(folder, "ph", "tonygrove"))
    yield _frequent("Dust, Graz", by_day(half_hours(folder, "pm_10_GR", "2010-10-01")))
    returns = r_data(folder, "DJI_return").to_numpy().ravel()
    months = pd.date_range("2004-04", periods=165, freq="MS").repeat(30)
    yield _frequent("Dow Jones, monthly returns", by_day(pd.Series(100 * returns, months)))
    machine = pd.read_csv(folder / "machine_temperature.csv", index_col=0, parse_dates=True)
    yield _frequent("Machine, by four hours", quietly(machine.value, window="4h"))

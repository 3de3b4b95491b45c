"""What ``restore`` does to real readings by default: sound ones changed, and bad ones replaced."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skfda_density.densities import DensityWarning
from skfda_density.monitoring import Restoration, SensorMonitor

from ._networks import half, newest
from ._simulation import Targets, parser, repeat, show

_VARIABLES = ("temp", "cond", "ph", "do", "turb")
_CODES = [-9999, 7999]


def restored(table: pd.DataFrame, **settings: Any) -> Restoration:
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        return SensorMonitor(window="1D", **settings).fit(table).restore(table)


def rivers(folder: Path, *, set_aside: bool) -> Iterator[tuple[str, pd.DataFrame, Any]]:
    """Each variable of a year as one network, without a log and with each that there is."""
    for year in (2014, 2015) if set_aside else (2019,):
        for variable in _VARIABLES:
            stem, name = folder / "river" / f"river_{variable}_{year}", f"{variable} {year}"
            table = pd.read_csv(f"{stem}.csv.gz", index_col=0, parse_dates=True, low_memory=False)
            yield name, table, None
            if (log := Path(f"{stem}_visits.csv")).exists():
                yield f"{name}, Mainstreet's log", table, pd.read_csv(log)
            if name == "ph 2019":
                yield f"{name}, the visits", table, pd.read_csv(folder / "river_ph_visits.csv")


def against_technicians(table: pd.DataFrame, log: Any) -> np.ndarray:
    """By site: the % of sound readings changed; the distance of raw, restored and proposed ones.

    A reading is sound if the technicians neither flagged it nor moved it by 0.02 sd. The distance
    is the mean absolute difference from their series in sd, without raw readings over 5 sd off.
    """
    sites = [name.removesuffix("_qual") for name in table.filter(like="_qual")]
    result, rows = restored(table[sites], log=log), []
    for site in sites:
        raw, truth = table[site], table[f"{site}_cor"].replace(_CODES, np.nan)
        versions = raw, result.values[site], result.proposed[site]
        gaps = [(own.fillna(raw) - truth).abs() / truth.std() for own in versions]
        sound = (gaps[0] < 0.02) & table[f"{site}_qual"].isna()
        changed = 100 * (versions[1] != raw)[sound].mean()
        rows.append([changed, *(own[gaps[0] < 5].mean() for own in gaps)])
    return np.array(rows)


def river_table(folder: Path, set_aside: bool, targets: Targets) -> Iterator[list[str]]:
    harms = []
    for name, table, log in rivers(folder, set_aside=set_aside):
        sites = against_technicians(table, log)
        harm, raw, default, proposed = np.nanmean(sites, axis=0)
        harms.append(harm)
        # The first four sites have visits. The technicians moved pH at all of them.
        left = (sites[:4, 2:] / sites[:4, 1:2]).mean(axis=0) if name[:2] == "ph" else []
        yield [
            name,
            targets.mark(f"{harm:.2f}", harm <= 1.5),
            f"{raw:.4f}",
            targets.mark(f"{default:.4f}", round(default, 3) <= round(raw, 3)),
            f"{proposed:.4f}",
            ", ".join(f"{share:.2f}" for share in left),
        ]
    yield ["Mean", targets.mark(f"{np.mean(harms):.2f}", np.mean(harms) <= 0.3), *[""] * 4]


#: From a sensor's readings, the first position, a day's length and the deviation: the positions
#: that a fault takes, and what they then read.
_FAULTS: dict[str, Callable[[np.ndarray, int, int, float], tuple[np.ndarray, Any]]] = {
    "Codes": lambda x, k, day, sd: (k + np.arange(day // 4), -9999),
    "Stuck for half a day": lambda x, k, day, sd: (k + 1 + np.arange(day // 2), x[k]),
    "Spikes of 10 sd": lambda x, k, day, sd: (np.array([k]), x[k] + 10 * sd * (-1) ** k),
    "Spikes of 2.5 sd": lambda x, k, day, sd: (np.array([k]), x[k] + 2.5 * sd * (-1) ** k),
}


def replaced(table: pd.DataFrame, rng: np.random.Generator) -> list[float]:
    """Plant each fault on five days. The % of the spoiled readings that are replaced."""
    values, day = table.iloc[:, 0].to_numpy(float, copy=True), table.index.normalize().nunique()
    size, sd, spoiled = len(values) // day, values.std(), []
    days = rng.choice(np.arange(2, day - 2, 3), (len(_FAULTS), 5), replace=False)
    for fault, starts in zip(
        _FAULTS.values(), days * size + rng.integers(size, size=days.shape), strict=True
    ):
        faults = [fault(values, k, size, sd) for k in starts]
        for rows, readings in faults:
            values[rows] = readings
        spoiled.append(np.concatenate([rows for rows, _ in faults]))
    flags = restored(table.assign(**{table.columns[0]: values})).flags.iloc[:, 0].to_numpy()
    return [100 * np.mean(flags[rows] == 4) for rows in spoiled]


def network_table(options: Any, targets: Targets) -> Iterator[list[str]]:
    results = []
    networks = [*half(options.data, set_aside=options.set_aside)]
    for name, table in [*networks, *newest(options.data, unseen=options.set_aside)]:
        changed = 100 * (restored(table).values != table).to_numpy().mean()
        results.append([changed, *repeat(partial(replaced, table), name, options).mean(axis=0)])
        yield [
            name,
            targets.mark(f"{changed:.3f}", changed <= 0.5),
            *(f"{x:.0f}" for x in results[-1][1:]),
        ]
    changed, *shares, small = np.mean(results, axis=0)
    marked = (targets.mark(f"{share:.0f}", share >= 90) for share in shares)
    yield ["Mean", targets.mark(f"{changed:.3f}", changed <= 0.1), *marked, f"{small:.0f}"]


def main() -> None:
    arguments, parts = parser(__doc__, 3), ["river", "networks"]
    arguments.add_argument("--data", type=Path, required=True, help="the folder of public files")
    arguments.add_argument("--set-aside", action="store_true", help="the data not used in tuning")
    arguments.add_argument("--only", nargs="+", choices=parts, default=parts)
    options, targets = arguments.parse_args(), Targets()
    if "river" in options.only:
        header = ["Network", "Sound readings changed, %", "Distance: raw", "Restored", "Proposed"]
        rows = river_table(options.data, options.set_aside, targets)
        show("Against the technicians", [*header, "Share left: restored, proposed"], rows)
    if "networks" in options.only:
        header = ["Network", "Changed with nothing planted, %", *_FAULTS]
        show("Readings replaced, %", header, network_table(options, targets))
    targets.finish()


if __name__ == "__main__":
    main()

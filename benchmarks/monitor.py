"""The sensor monitor on real networks: planted faults, and the work of the river's technicians."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

from skfda_density.datasets import make_sensor_network
from skfda_density.densities import DensityWarning
from skfda_density.monitoring import SensorMonitor

from ._lasting import KINDS, clock_changes, fitted, told_and_left
from ._networks import half, newest, spoil_in_the_field
from ._real import river
from ._series import FAULTS, spoil
from ._simulation import Targets, found, parser, repeat, show

_KINDS = {"runs": "offset", "gain": "spread"}
_GROUPS = ("first", "second", "third", "unseen")
_PARTS = ("field", "large", "daily", "lasting", "river", "rates")


def verdicts(table: pd.DataFrame, n_fitted: int | None = None, **settings: Any) -> pd.DataFrame:
    """Those of one fit; or of a fit to so many days, and then of an update for each day."""
    days = [day for _, day in table.groupby(table.index.normalize())]
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        monitor = SensorMonitor(window="1D", **settings).fit(pd.concat(days[:n_fitted]))
        for day in days[n_fitted or len(days) :]:
            monitor.update(day)
    return monitor.explain().query("n_readings > 0")


def figures(
    table: pd.DataFrame, series: pd.Series, kinds: pd.Series, first: int = 0
) -> list[float]:
    """Ranked, flagged and false %; and of the flagged faults, the % of right kind and sensor."""
    rows = verdicts(table.assign(**{str(series.name): series}), first or None)
    kinds = kinds.iloc[first:]
    own, faulty = rows.loc[series.name].loc[kinds.index], (kinds != "").to_numpy()
    scores = rows["score"].unstack("sensor").loc[kinds.index]
    flagged = faulty & (scores.max(axis=1) > 1).to_numpy()
    right_kind = (own["kind"] == kinds)[faulty & own["outlier"].to_numpy()]
    right_sensor = (scores.idxmax(axis=1) == series.name)[flagged]
    return [
        *found(own["score"].to_numpy(), faulty),
        100 * right_kind.mean(),
        100 * right_sensor.mean(),
    ]


def field(table: pd.DataFrame, rng: np.random.Generator, share: float = 0) -> list[float]:
    first = round(share * table.index.normalize().nunique())
    return figures(table, *spoil_in_the_field(table.iloc[:, 0], rng, first), first)


def large(table: pd.DataFrame, rng: np.random.Generator) -> list[float]:
    results, dates = [], table.index.normalize().unique().strftime("%Y-%m-%d")
    for fault in FAULTS:
        series, faulty = spoil(table.iloc[:, 0], fault, rng)
        kinds = pd.Series(np.where(faulty, _KINDS.get(fault, fault), ""), dates)
        results.append(figures(table, series, kinds))
    return list(np.nanmean(results, axis=0))


def groups(options: Any) -> Iterator[tuple[str, Iterator[tuple[str, pd.DataFrame]]]]:
    for group in options.networks:
        if group in _GROUPS[:2]:
            yield group, half(options.data, set_aside=group == "second")
        else:
            yield group, newest(options.data, unseen=group == "unseen")


def planted(run: Any, least: float, options: Any, targets: Targets) -> Iterator[list[str]]:
    def cells(means: np.ndarray) -> list[str]:
        ranked, flagged, false, kind, sensor = means
        return [f"{ranked:.0f}", f"{flagged:.0f} ({false:.1f})", f"{kind:.0f}", f"{sensor:.0f}"]

    for group, networks in groups(options):
        results = []
        for name, table in networks:
            results.append(np.nanmean(repeat(partial(run, table), name, options), axis=0))
            yield [name, *cells(results[-1])]
        means = np.mean(results, axis=0)
        met = [means[0] >= least, means[2] <= 2.5, *(means[3:] >= 85)]
        yield [f"Mean of the {group}", *map(targets.mark, cells(means), met)]


def lasting(options: Any, targets: Targets) -> Iterator[list[str]]:
    for group, networks in groups(options):
        results, kinds = [], []
        for name, table in networks:
            results.append(repeat(partial(told_and_left, table), name, options).mean(axis=0))
            kinds += (own := fitted(table).events()["kind"]).tolist()
            cells = (f"{told:.0f}; {left:.2f}" for told, left in results[-1])
            yield [name, *cells, "", f"{100 * (own == 'clock').mean():.0f}"]
        means, clocks = np.mean(results, axis=0), 100 * kinds.count("clock") / len(kinds)
        cells = (
            f"{targets.mark(f'{told:.0f}', told >= 75)}; {targets.mark(f'{left:.2f}', left <= 0.3)}"
            for told, left in [*means, means.mean(axis=0)]
        )
        yield [f"Mean of the {group}", *cells, targets.mark(f"{clocks:.1f}", clocks <= 3)]


def corrected_ph(folder: Path) -> tuple[float, float]:
    """The % told of the days corrected by over 0.5 sd, and of those that were left untouched."""
    table, told = river(folder, "ph"), {True: [], False: []}
    sites = [name.removesuffix("_qual") for name in table.filter(like="_qual")]
    rows = verdicts(table[sites])
    for site in sites:
        own, corrected = rows.loc[site], table[f"{site}_cor"].where(lambda x: x.between(0, 14))
        days = table.index.strftime("%Y-%m-%d")
        sizes = (table[site] - corrected).abs().groupby(days).median()[own.index] / corrected.std()
        marked = table[f"{site}_qual"].notna().groupby(days).any()[own.index]
        hits = own["outlier"] | own["kind"].isin(["drift", "offset"])
        told[True] += hits[sizes > 0.5].tolist()
        told[False] += hits[(sizes < 0.1) & ~marked].tolist()
    return 100 * np.mean(told[True]), 100 * np.mean(told[False])


def technicians(folder: Path, targets: Targets) -> Iterator[list[str]]:
    """A day is faulty if they flagged a tenth of it. A sensor counts from five such days."""
    for quantity in "temperature", "conductance":
        table, results = river(folder, quantity), []
        sites = [name.removesuffix("_qual") for name in table.filter(like="_qual")]
        rows = verdicts(table[sites])
        for site in sites:
            own, marks = rows.loc[site], table[f"{site}_qual"].notna().resample("1D").mean() > 0.1
            if (faulty := marks.loc[own.index].to_numpy()).sum() >= 5:
                precision = average_precision_score(faulty, own["score"])
                results.append([precision, *found(own["score"].to_numpy(), faulty)[1:]])
        precision, flagged, false = np.mean(results, axis=0)
        yield [f"Flagged, {quantity}", f"{precision:.2f}", f"{flagged:.0f} ({false:.1f})"]
    told, false = corrected_ph(folder)
    yield [
        "Corrected, pH",
        "",
        targets.mark(f"{told:.0f} ({false:.1f})", told >= 40 and false <= 3),
    ]


def false_alarms(rate: float, n_sensors: int, rng: np.random.Generator) -> float:
    table = make_sensor_network(n_sensors, readings_per_day=48, fault_share=0, random_state=rng)[0]
    return verdicts(table, false_alarm_rate=rate)["outlier"].mean() / rate


def rates(options: Any, targets: Targets) -> Iterator[list[str]]:
    for n_sensors in 1, 4:
        options = type(options)(**vars(options) | {"runs": options.rate_runs * 4 // n_sensors})
        ratios = [
            repeat(partial(false_alarms, rate, n_sensors), "rates", options).mean()
            for rate in (0.001, 0.01, 0.05)
        ]
        yield [str(n_sensors), *(targets.mark(f"{r:.2f}", 0.5 <= r <= 1.5) for r in ratios)]


def main() -> None:
    arguments = parser(__doc__, 3)
    arguments.add_argument("--data", type=Path, help="the folder of the public files")
    arguments.add_argument("--networks", nargs="+", choices=_GROUPS, default=_GROUPS)
    arguments.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS)
    arguments.add_argument("--rate-runs", type=int, default=20, help="simulated networks")
    options, targets = arguments.parse_args(), Targets()
    parts = options.only if options.data else ["rates"]
    header = ["Network", "Ranked", "By its flags", "Right kind", "Right sensor"]
    for part, title, run, least in (
        ("field", "Faults of field size", field, 55),
        ("large", "Six large faults", large, 85),
        ("daily", "Faults of field size, day by day", partial(field, share=0.3), 48),
    ):
        if part in parts:
            show(f"{title}, in %", header, planted(run, least, options, targets))
    if "lasting" in parts:
        header = ["Network", *KINDS, "All", "Events of a clock with nothing planted, %"]
        show("Lasting faults: % told; share of the error left", header, lasting(options, targets))
    if "river" in parts:
        told, changes, others = clock_changes(options.data)
        cells = [targets.mark(f"{told} of {changes}", told == changes), others]
        show("The solar plant's clock", ["Changes told", "Other events of a clock"], [cells])
        header = ["The technicians' days", "Average precision", "Found % (false %)"]
        show("The river's raw readings", header, technicians(options.data, targets))
    if "rates" in parts:
        header = ["Sensors", "0.001", "0.01", "0.05"]
        show("Simulated false alarms over their rate", header, rates(options, targets))
    targets.finish()


if __name__ == "__main__":
    main()

"""The sensor monitor on real networks: planted faults, and the flags of the river's technicians."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

from skfda_density.densities import DensityWarning
from skfda_density.monitoring import SensorMonitor

from ._real import river
from ._series import CHOSEN_ON, FAULTS, networks, spoil
from ._simulation import Targets, found, parser, repeat, show
from .context import forest_scores


def verdicts(table: pd.DataFrame) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        return SensorMonitor(window="1D").fit(table).explain().query("n_readings > 0")


def planted(table: pd.DataFrame, fault: str, rng: np.random.Generator) -> list[float]:
    """Ranked, flagged and false %; the neighbours flagged on faulty days; the forest, ranked."""
    series, faulty = spoil(table.iloc[:, 0], fault, rng)
    scores = verdicts(table.assign(**{str(series.name): series}))["score"].unstack("sensor")
    blamed = 100 * (scores.drop(columns=series.name)[faulty] > 1).mean(axis=None)
    return [
        *found(scores[series.name].to_numpy(), faulty),
        blamed,
        found(forest_scores(series), faulty)[0],
    ]


def planted_rows(options: Any, targets: Targets) -> Iterator[list[str]]:
    def cells(means: np.ndarray) -> list[str]:
        return [
            f"{means[0]:.0f}",
            f"{means[1]:.0f} ({means[2]:.1f})",
            f"{means[3]:.1f}",
            f"{means[4]:.0f}",
        ]

    results = []
    for name, table in networks(options.data):
        results.append(
            np.mean([repeat(partial(planted, table, f), name + f, options) for f in FAULTS], axis=1)
        )
        yield [name, *cells(results[-1].mean(axis=0))]
    first = np.mean(results[:CHOSEN_ON], axis=0)
    means = first.mean(axis=0)
    met = [means[0] >= 80, means[1] >= 70 and means[2] <= 2.5, means[3] <= 5, True]
    yield ["Mean of the first three", *map(targets.mark, cells(means), met)]
    yield from (
        [f"The same, {fault} only", *cells(own)] for fault, own in zip(FAULTS, first, strict=True)
    )
    yield ["Mean of the others", *cells(np.mean(results[CHOSEN_ON:], axis=(0, 1)))]


def technicians(folder: Path, targets: Targets) -> Iterator[list[str]]:
    """A day is faulty if they flagged a tenth of it. A sensor counts from five such days."""
    results = []
    for quantity in "temperature", "conductance":
        table = river(folder, quantity)
        sites = [name.removesuffix("_qual") for name in table.filter(like="_qual")]
        found_by_site = verdicts(table[sites])
        for site in sites:
            own = found_by_site.loc[site]
            faulty = (
                (table[f"{site}_qual"].notna().resample("1D").mean() > 0.1)
                .loc[own.index]
                .to_numpy()
            )
            if faulty.sum() >= 5:
                flags = own["outlier"].to_numpy()
                results.append(
                    [
                        average_precision_score(faulty, own["score"]),
                        100 * flags[faulty].mean(),
                        100 * flags[~faulty].mean(),
                    ]
                )
                yield [
                    f"{site.title()}, {quantity} ({faulty.sum()} days)",
                    f"{results[-1][0]:.2f}",
                    "{:.0f} ({:.1f})".format(*results[-1][1:]),
                ]
    precision, flagged, false = np.mean(results, axis=0)
    yield [
        "Mean",
        targets.mark(f"{precision:.2f}", precision >= 0.85),
        targets.mark(f"{flagged:.0f} ({false:.1f})", false <= 3),
    ]


def main() -> None:
    arguments = parser(__doc__, 3)
    arguments.add_argument(
        "--data", type=Path, required=True, help="the folder of the public files"
    )
    options, targets = arguments.parse_args(), Targets()
    show(
        "Against the technicians' flags",
        ["Sensor", "Average precision", "Found % (false %)"],
        technicians(options.data, targets),
    )
    header = ["Series", "Ranked", "By its flags", "Neighbours flagged", "Isolation forest, ranked"]
    show("Six kinds of planted fault, in %", header, planted_rows(options, targets))
    targets.finish()


if __name__ == "__main__":
    main()

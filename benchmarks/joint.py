"""The detector of joint densities beside the local outlier factor, and its speed."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gaussian_kde
from sklearn.neighbors import LocalOutlierFactor

from skfda_density.bivariate import JointOutlierDetector, estimate_joint_densities, marginals
from skfda_density.datasets import make_paired_readings
from skfda_density.densities import DensityWarning
from skfda_density.outliers import DensityOutlierDetector
from skfda_density.plotting import plot_joint_outliers

from ._real import river
from ._series import networks, spoil
from ._simulation import Targets, found, parser, repeat, show

#: The generator's settings, and the least % to be detected at 1% false.
CASES: dict[str, tuple[dict[str, Any], int]] = {
    "Correlation 0.7 falls to 0.45": ({"correlation": 0.7, "fault": 0.45}, 95),
    "A noisy cross": ({"correlation": 0, "fault": "cross"}, 90),
    "A noisy ring": ({"correlation": 0, "fault": "ring"}, 90),
    "Correlation 0.98 falls to 0.9": ({"correlation": 0.98, "fault": 0.9}, 90),
    "A ring with a noise of 0.4": ({"correlation": 0, "fault": "ring", "noise": 0.4}, 0),
}
METHODS = ["Ours", "Local outlier factor", "The marginals alone"]
#: scikit-learn's own cut for the local outlier factor.
LOF_CUT = 1.5


def compare(J: Any, faulty: np.ndarray) -> list[list[float]]:
    factors = -LocalOutlierFactor().fit(J.data_matrix.reshape(len(J), -1)).negative_outlier_factor_
    alone = np.maximum(*(-DensityOutlierDetector().fit(X).score_samples(X) for X in marginals(J)))
    ours = -JointOutlierDetector().fit(J).score_samples(J)
    return [found(scores, faulty) for scores in (ours, factors / LOF_CUT, alone)]


def simulated(settings: dict[str, Any], rng: np.random.Generator) -> list[list[float]]:
    readings, y = make_paired_readings(**settings, random_state=rng)
    return compare(estimate_joint_densities(readings), y == -1)


def by_day(table: pd.DataFrame) -> Any:
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        return estimate_joint_densities(table.iloc[:, :2], by=table.index.normalize())


def planted(table: pd.DataFrame, fault: str, rng: np.random.Generator) -> list[list[float]]:
    series, faulty = spoil(table.iloc[:, 0], fault, rng)
    return compare(by_day(table.assign(**{str(series.name): series})), faulty)


def cells(results: np.ndarray) -> list[str]:
    return ["{:.0f}; {:.1f} ({:.2f})".format(*each) for each in results.mean(axis=0)]


def real_rows(folder: Path, options: Any) -> Iterator[list[str]]:
    for name, table in networks(folder):
        runs = [repeat(partial(planted, table, f), name + f, options) for f in ("offset", "clock")]
        offset, clock = map(cells, runs)
        yield [name, offset[0], offset[1], clock[0], clock[1]]


def real_case(folder: Path, figure: Path | None) -> Iterator[list[str]]:
    """The worst days at Adelaide on which neither thermometer alone is flagged."""
    air = pd.read_csv(folder / "adelaide_temperature.csv.gz", index_col="date", parse_dates=True)
    J = by_day(air[["kent_town", "airport"]])
    table = JointOutlierDetector().fit(J).explain(J)
    for day, row in table.query("odd == 'relation'").nlargest(3, "score").iterrows():
        yield [str(day), *(f"{row[view]:.1f}" for view in ("score", "first", "second")), row.reason]
    if figure is not None:
        J = by_day(
            river(folder, "temperature")[["blacksmithfork", "mainstreet"]].replace(
                [-9999, 7999], np.nan
            )
        )
        plot_joint_outliers(J, JointOutlierDetector().fit(J), n_named=3).savefig(figure, dpi=80)


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def speed(targets: Targets) -> list[str]:
    readings = make_paired_readings(1000, n_readings=1000, random_state=0)[0]

    def ours() -> Any:
        J = estimate_joint_densities(readings)
        return J, JointOutlierDetector().fit(J).explain(J)

    points = np.reshape(np.meshgrid(*ours()[0].grid_points, indexing="ij"), (2, -1))
    own = seconds(ours)
    theirs = seconds(lambda: [gaussian_kde(group.T)(points) for group in readings[:100]])
    return [targets.mark(f"{own:.1f}", own < theirs), f"{theirs:.1f}"]


def main() -> None:
    arguments = parser(__doc__, 200)
    arguments.add_argument("--data", type=Path, help="the folder of the public files")
    arguments.add_argument("--figure", type=Path, help="with --data, draw the river's outliers")
    arguments.add_argument("--speed", action="store_true", help="also time it")
    options, targets = arguments.parse_args(), Targets()

    def rows() -> Iterator[list[str]]:
        for name, (settings, least) in CASES.items():
            results = repeat(partial(simulated, settings), name, options)
            (_, detected, false), (ours, *others) = results[:, 0].mean(axis=0), cells(results)
            target = f"{least} (1)" if least else ""
            yield [name, target, targets.mark(ours, detected >= least and false <= 1), *others]

    print("Found % ranked at 1% false; found % (false %) by the flags.")
    show(f"Simulations, {options.runs} runs", ["Case", "Target", *METHODS], rows())
    if options.data:
        options.runs = max(options.runs // 40, 1)
        header = ["Series", "Offset, ours", "Offset, LOF", "Clock, ours", "Clock, LOF"]
        show(f"Planted faults, {options.runs} runs", header, real_rows(options.data, options))
        header = ["Day", "Score", "Kent Town alone", "The airport alone", "Reason"]
        show("Adelaide as it is", header, real_case(options.data, options.figure))
    if options.speed:
        show("Seconds", ["Ours, 1,000 groups", "gaussian_kde, 100 groups"], [speed(targets)])
    targets.finish()


if __name__ == "__main__":
    main()

"""Times, each beside its yardstick, on 512 grid points. Needs fdars and KDEpy."""

import argparse
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from fdars.density_fda import lqd_transform
from KDEpy import FFTKDE

from skfda_density.datasets import make_beta_pareto
from skfda_density.densities import estimate_densities
from skfda_density.outliers import (
    DensityOutlierDetector,
    MultipleOutlierDetector,
    QFFDOOutlierDetector,
    TreeDistanceOutlierDetector,
)
from skfda_density.transforms import LQDTransformer

from ._plain_tree import tree_distance
from ._simulation import Targets, show

POINTS = 512
Work = Callable[[], Any]
# A name, the two sides, and the most that the first may take in multiples of the second.
Race = tuple[str, Work, Work, float]


def best_times(sides: list[Work], repeats: int) -> np.ndarray:
    """The sides take turns, so that a slow spell of the machine hits both."""
    times = np.empty((repeats + 1, len(sides)))
    for turn in np.ndindex(times.shape):
        start = time.perf_counter()
        sides[turn[1]]()
        times[turn] = time.perf_counter() - start
    return times[1:].min(axis=0)


def collection(count: int) -> Any:
    return make_beta_pareto(
        count, eta=0.3, n_outliers=count // 20, n_points=POINTS, random_state=0
    )[0]


def races() -> Iterator[Race]:
    X = collection(10_000)
    values, grid = X.data_matrix[..., 0], X.grid_points[0]
    yield (
        "LQD of 10,000, against fdars",
        partial(LQDTransformer(n_points=POINTS).fit_transform, X),
        lambda: [lqd_transform(row, grid, POINTS) for row in values],
        1 / 3,
    )
    tree = TreeDistanceOutlierDetector().fit_predict
    plain = partial(tree_distance, values)
    yield "Tree-Distance on 10,000, against plain NumPy", partial(tree, X), plain, 1 / 3

    one_log = partial(np.log, values + 1)
    default = partial(DensityOutlierDetector().fit_predict, X)
    yield "The default detector on 10,000, against one `np.log` of them", default, one_log, 35
    yield "Tree-Distance on 10,000, against the same", partial(tree, X), one_log, 20

    days = np.random.default_rng(0).gamma(9, size=(120, 11_604))
    wide = np.linspace(days.min() - 1, days.max() + 1, POINTS)
    yield (
        "120 densities from 11,604 readings each, against KDEpy",
        partial(estimate_densities, days, domain_range=(wide[0], wide[-1])),
        lambda: [FFTKDE(bw="silverman").fit(day).evaluate(wide) for day in days],
        1 / 5,
    )
    few, multiple = collection(1000), MultipleOutlierDetector().fit_predict
    yield "279 detections on 1,000, against one", partial(multiple, few), partial(tree, few), 8

    many = collection(100_000)
    for kind in DensityOutlierDetector, TreeDistanceOutlierDetector, QFFDOOutlierDetector:
        for more, fewer in (X, few), (many, X):
            name = f"`{kind.__name__}` on {len(more):,}, against {len(fewer):,}"
            yield name, partial(kind().fit_predict, more), partial(kind().fit_predict, fewer), 14

    run = partial(subprocess.run, check=True, capture_output=True)
    imports = "from skfda import FDataGrid; from skfda.exploratory.outliers import *"
    yield (
        "`skfda-density detect`, against importing scikit-fda",
        partial(run, [Path(sys.executable).with_name("skfda-density"), "detect"]),
        partial(run, [sys.executable, "-c", imports]),
        2,
    )


def tree_memory() -> float:
    """The peak of what Tree-Distance allocates, in multiples of its input."""
    X = collection(10_000)
    tracemalloc.start()
    TreeDistanceOutlierDetector().fit_predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / X.data_matrix.nbytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="of which the fastest counts")
    repeats, targets = parser.parse_args().repeats, Targets()

    def ratio(value: float) -> str:
        return f"{value:.1f} times as long" if value >= 1 else f"{1 / value:.1f} times as fast"

    def rows() -> Iterator[list[str]]:
        for name, ours, yardstick, most in races():
            one, other = best_times([ours, yardstick], repeats)
            result = targets.mark(ratio(one / other), one / other <= most)
            yield [name, f"{1000 * one:,.0f}", f"{1000 * other:,.0f}", result, ratio(most)]

    show("Times in ms", ["Work", "Time", "Yardstick", "Result", "Target"], rows())
    peak = tree_memory()
    result = targets.mark(f"{peak:.1f}", peak <= 4)
    print(f"\nTree-Distance on 10,000 allocates {result} times its input.")
    targets.finish()


if __name__ == "__main__":
    main()

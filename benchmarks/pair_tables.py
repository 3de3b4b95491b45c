"""Reproduce the paper's tables for abnormal pairs, 7 and A-9, and try stricter settings."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.regression import PairOutlierDetector, RegressionOutlierDetector

from . import _paper
from ._simulation import Targets, cell, parser, rates, repeat, show

FEWER_FALSE_ALARMS = RegressionOutlierDetector(n_components="auto", max_shift=0, bayes_whisker=2.5)
# For the mean over its cases: the least detection and the most false detection of each detector.
TABLES = {
    "Table 7": (make_mixture_pairs, "n_exchanges", _paper.TABLE_7, [(82, 7), (90, 4), (94, 2)]),
    "Table A-9": (
        make_beta_pairs,
        "n_outliers",
        _paper.TABLE_A9,
        [(97.5, 5.5), (0, 100), (0, 100)],
    ),
}


def run(make: Callable[..., Any], rng: np.random.Generator) -> list[tuple[float, float]]:
    G, F, y = make(random_state=rng)
    detectors = RegressionOutlierDetector(), FEWER_FALSE_ALARMS, PairOutlierDetector()
    return [rates(detector.fit_predict(G, F) == -1, y) for detector in detectors]


def main() -> None:
    options, targets = parser(__doc__, 500).parse_args(), Targets()

    def rows(make: Any, argument: str, paper: Any, limits: Any) -> Iterator[list[Any]]:
        found = []
        for counts, theirs in paper.items():
            case = partial(run, partial(make, **{argument: counts}))
            found.append(repeat(case, f"{argument}={counts}", options).mean(axis=0))
            yield [counts, cell(theirs), *map(cell, found[-1])]
        means = [
            targets.mark(cell(ours), ours[0] >= least and ours[1] <= most)
            for ours, (least, most) in zip(np.mean(found, axis=0), limits, strict=True)
        ]
        yield ["Mean", cell(np.mean(list(paper.values()), axis=0)), *means]

    print(f"Detected % (false %) over {options.runs} runs.")
    header = ["Case", "The paper", "Its settings", "Fewer false alarms", "PairOutlierDetector"]
    for title, table in TABLES.items():
        show(title, header, rows(*table))
    targets.finish()


if __name__ == "__main__":
    main()

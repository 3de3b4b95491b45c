"""Reproduce the paper's tables for single collections: 2, 3, 4 and A-5 to A-8."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from skfda_density.datasets import make_beta_pareto, make_sinusoids, make_sorted_betas
from skfda_density.outliers import (
    MultipleOutlierDetector,
    PhaseOutlierDetector,
    QFFDOOutlierDetector,
    TreeDistanceOutlierDetector,
)

from . import _paper
from ._simulation import Targets, cell, parser, rates, repeat, show

NODES = ["MED", "nLQD", "CLR", "DIFF"]
TREE = [*NODES, "Merged"]
OTHERS = ["QF-FDO 1.5", "QF-FDO 2.0", "QF-FDO 2.5", "Phase"]
# How far detection and false detection may lie from the paper's.
SLACK = {"QF-FDO": (4, 1.5), "Phase": (7, 2)}


def tree(make: Callable[..., Any], rng: np.random.Generator) -> list[tuple[float, float]]:
    X, y = make(random_state=rng)
    table = TreeDistanceOutlierDetector().fit(X).explain(X)
    return [rates(table[column] > 1, y) for column in [*NODES, "score"]]


def others(make: Callable[..., Any], rng: np.random.Generator) -> list[tuple[float, float]]:
    X, y = make(random_state=rng)
    detectors = [QFFDOOutlierDetector(vo_whisker=whisker) for whisker in (1.5, 2.0, 2.5)]
    return [rates(d.fit_predict(X) == -1, y) for d in [*detectors, PhaseOutlierDetector()]]


def multiple(rng: np.random.Generator) -> tuple[float, float]:
    X, y = make_beta_pareto(scenario=2, eta=0.45, random_state=rng)
    return rates(MultipleOutlierDetector().fit_predict(X) == -1, y)


def agrees(column: str, ours: np.ndarray, theirs: tuple[float, float]) -> bool:
    if column in TREE:
        return bool(ours[0] >= theirs[0] - 3 and ours[1] <= theirs[1] + 0.4)
    return bool((np.abs(ours - theirs) <= SLACK[column.split()[0]]).all())


def main() -> None:
    options, targets = parser(__doc__, 1000).parse_args(), Targets()

    def rows(run: Any, columns: list[str], cases: dict[str, Any], paper: Any) -> Iterator[Any]:
        for (name, make), theirs in zip(cases.items(), paper, strict=True):
            ours = repeat(partial(run, make), name, options).mean(axis=0)
            cells = [
                targets.mark(f"{cell(one)} / {cell(other)}", agrees(column, one, other))
                for column, one, other in zip(columns, ours, theirs, strict=True)
            ]
            yield [name, *cells]

    def models(make: Any) -> dict[str, Any]:
        return {k: partial(make, scenario=s, eta=eta) for k, (s, eta) in _paper.MODELS.items()}

    print(f"Detected % (false %) over {options.runs} runs: ours / the paper's.")
    for title, run, columns, cases, paper in [
        ("Table 2", tree, TREE, models(make_beta_pareto), _paper.TABLE_2),
        ("Table A-5", tree, TREE, {"Sinusoids": make_sinusoids}, [_paper.TABLE_A5]),
        ("Table A-6", tree, TREE, models(make_sorted_betas), _paper.TABLE_A6),
        ("Tables 3 and 4", others, OTHERS, models(make_beta_pareto), _paper.TABLES_3_AND_4),
        ("Tables A-7 and A-8", others, OTHERS, models(make_sorted_betas), _paper.TABLES_A7_AND_A8),
    ]:
        show(title, ["Scenario, model", *columns], rows(run, columns, cases, paper))
    found = repeat(multiple, "Multiple", options).mean(axis=0)
    result = targets.mark(cell(found), found[0] >= 87 and found[1] <= 1)
    print(f"\nMultiple detection on Scenario II, Model IV: {result}")
    targets.finish()


if __name__ == "__main__":
    main()

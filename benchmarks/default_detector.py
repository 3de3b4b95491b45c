"""The default detector on the paper's models and on faulty sensors, and its p-values."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from skfda_density.datasets import make_beta_pareto
from skfda_density.outliers import DensityOutlierDetector, TreeDistanceOutlierDetector

from ._cases import BULKS, FAULTS, ORDINARY, TARGETS, Make, estimated, sensor, varying_level
from ._simulation import Targets, cell, parser, rates, repeat, show

LEVELS = (0.01, 0.05, 0.1)
NORMAL = {
    "I, I": partial(make_beta_pareto, 200, n_outliers=0),
    "II, IV; 200 readings": partial(
        estimated, 200, n_samples=200, scenario=2, eta=0.45, n_outliers=0
    ),
    "Skewed sensor": partial(sensor, "skewed", "mixed", 0, n_days=200),
}


def detect(make: Make, detectors: list[Any], rng: np.random.Generator) -> list[Any]:
    X, y = make(random_state=rng)
    return [rates(detector.fit_predict(X) == -1, y) for detector in detectors]


def alarms(make: Make, rng: np.random.Generator) -> list[float]:
    """Fit on 100 normal densities, and test 100 new ones."""
    X = make(random_state=rng)[0]
    p_values = DensityOutlierDetector().fit(X[:100]).p_values(X[100:])
    return [100 * np.mean(p_values <= level) for level in LEVELS]


def main() -> None:
    options, targets = parser(__doc__, 500).parse_args(), Targets()
    detectors = [DensityOutlierDetector(), TreeDistanceOutlierDetector()]

    def models() -> Iterator[list[str]]:
        for name, (make, least, most) in TARGETS.items():
            ours, tree = repeat(partial(detect, make, detectors), name, options).mean(axis=0)
            met = not ours[0] < least and ours[1] <= most
            yield [name, cell((least or np.nan, most)), targets.mark(cell(ours), met), cell(tree)]

    def p_values() -> Iterator[list[str]]:
        for name, make in NORMAL.items():
            shares = repeat(partial(alarms, make), name, options)
            errors = shares.std(axis=0) / np.sqrt(options.runs)
            cells = (
                targets.mark(f"{share:.2f} ± {error:.2f}", share <= 100 * level + 2 * error)
                for share, error, level in zip(shares.mean(axis=0), errors, LEVELS, strict=True)
            )
            yield [name, *cells]

    def faults() -> Iterator[list[str]]:
        for fault in FAULTS:
            cases = {
                bulk: partial(detect, partial(sensor, bulk, fault), detectors) for bulk in BULKS
            }
            found = [repeat(case, f"{bulk}, {fault}", options) for bulk, case in cases.items()]
            yield [fault, *beside_tree(np.mean(found, axis=(0, 1)))]

    def ordinary() -> Iterator[list[str]]:
        for name, (make, most, kinds) in ORDINARY.items():
            ours, tree = repeat(partial(detect, make, detectors), name, options).mean(axis=0)
            yield [
                name,
                f"none; target ({most})",
                targets.mark(cell(ours), ours[1] <= most),
                cell(tree),
            ]
            for kind, fault in kinds.items():
                found = repeat(
                    partial(detect, partial(make, fault), detectors), name + kind, options
                )
                yield ["", kind, *map(cell, found.mean(axis=0))]

    def beside_tree(found: np.ndarray) -> list[str]:
        return [targets.mark(cell(found[0]), found[0, 0] >= found[1, 0]), cell(found[1])]

    print(f"Detected % (false %) over {options.runs} runs.")
    show("The paper's models", ["Case", "Target", "Default", "Tree-Distance"], models())
    header = ["Case", *(f"p ≤ {level}" for level in LEVELS)]
    show("Alarms among new normal densities, in % with standard errors", header, p_values())
    gain = partial(detect, partial(varying_level, lambda _, day: 1.6 * day), detectors)
    row = ["Skewed, with a varying level", *beside_tree(repeat(gain, "gain", options).mean(axis=0))]
    show("A gain of 1.6", ["Readings", "Default", "Tree-Distance"], [row])
    options.runs = max(options.runs // 10, 1)
    title = f"Ordinary readings and their faults, {options.runs} runs"
    show(title, ["Readings", "Fault", "Default", "Tree-Distance"], ordinary())
    options.runs = max(2 * options.runs // 5, 1)
    title = f"Faulty sensors, {options.runs} runs for each of {len(BULKS)} kinds of sensor"
    show(title, ["Fault", "Default", "Tree-Distance"], faults())
    targets.finish()


if __name__ == "__main__":
    main()

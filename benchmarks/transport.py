"""The Wasserstein distance between two groups of readings, against that of POT."""

from functools import partial

import numpy as np

from skfda_density.densities import estimate_densities
from skfda_density.geometry import wasserstein_distance

from ._simulation import Targets, parser, repeat, show


def directions(size: int, rng: np.random.Generator) -> float:
    """One peak across north and one anywhere, of any width and share."""
    import ot

    def draw() -> np.ndarray:
        anywhere = rng.vonmises(rng.uniform(-np.pi, np.pi), rng.choice([0.3, 3, 50]), size)
        north = rng.vonmises(rng.normal(0, 0.2), 30, size)
        return np.where(rng.random(size) < rng.random(), anywhere, north) / (2 * np.pi) % 1

    X = estimate_densities(groups := [draw(), draw()], period=1)
    return wasserstein_distance(X[0], X[1])[0] / np.sqrt(ot.wasserstein_circle(*groups, p=2)[0])


def incomes(size: int, rng: np.random.Generator) -> float:
    import ot

    groups = rng.lognormal(10, 0.7, (2, size)) * (1 + rng.pareto(2.5, (2, size)))
    X = estimate_densities(groups)
    return wasserstein_distance(X[0], X[1])[0] / np.sqrt(ot.wasserstein_1d(*groups, p=2))


def main() -> None:
    options, targets, rows = parser(__doc__, 50).parse_args(), Targets(), []
    for ratio in directions, incomes:
        for size in 30, 300, 20_000:
            label = f"{size:,} {ratio.__name__}"
            errors = 100 * np.abs(repeat(partial(ratio, size), label, options) - 1)
            worst = targets.mark(f"{errors.max():.2f}", errors.max() < 2)
            rows.append([label, f"{np.median(errors):.2f}", worst])
    show("Difference from POT, in %", ["Readings", "Median", "Largest"], rows)
    targets.finish()


if __name__ == "__main__":
    main()

"""The regression on dirty and on real data, and the ten models of the paper's section 4.4."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import norm

from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.densities import as_densities, pair_densities
from skfda_density.outliers import TreeDistanceOutlierDetector
from skfda_density.regression import (
    LQDRKHSRegressor,
    RegressionOutlierDetector,
    RobustLQDRKHSRegressor,
)

from . import _real
from ._simulation import Targets, parser, repeat, show

PENALTIES = (0.001, 0.01, 0.05, 0.1, 0.5, 1.0, 2.0, 4.0, 8.0)
PAPER = LQDRKHSRegressor(n_components=5, regularization=0.1)
PAPER_ROBUST = RobustLQDRKHSRegressor(
    detector=TreeDistanceOutlierDetector(),
    pair_detector=RegressionOutlierDetector(lqd_whisker=3.0, bayes_whisker=3.0),
    density_decay=1.0,
    pair_decay=1.0,
    n_components=5,
    regularization=0.1,
)
MODELS = {
    **{
        f"Plain, lambda {k:g}": LQDRKHSRegressor(n_components=5, regularization=k)
        for k in PENALTIES
    },
    "Robust, the paper's settings": PAPER_ROBUST,
    "Plain, our defaults": LQDRKHSRegressor(),
    "Robust, our defaults": RobustLQDRKHSRegressor(),
}


def error(model: Any, G: Any, F: Any, test: tuple[Any, Any]) -> float:
    return float(np.median(model.fit(G, F).errors(*test)))


def shifted(row: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Moved by 15% to 30% of the domain."""
    grid = np.linspace(0, 1, len(row))
    return np.interp(grid + rng.choice([-1, 1]) * rng.uniform(0.15, 0.3), grid, row, 0, 0)


def false_peak(row: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Half of the mass in a narrow peak at a random place."""
    peak = norm.pdf(np.linspace(0, 1, len(row)), rng.uniform(0.1, 0.9), 0.02)
    return row / row.sum() + peak / peak.sum()


def corrupted(data: Any, spoil: Callable[..., np.ndarray], rng: np.random.Generator) -> list[float]:
    """Test errors, relative to that of the plain fit on clean data."""
    G, F = data(200, random_state=rng)[:2] if callable(data) else data
    G, F, test = G[::2], F[::2], (G[1::2], F[1::2])
    values = F.data_matrix[..., 0].copy()
    for row in rng.choice(len(F), round(0.15 * len(F)), replace=False):
        values[row] = spoil(values[row], rng)
    dirty, plain, robust = (
        as_densities(values, F.grid_points[0]),
        LQDRKHSRegressor(),
        RobustLQDRKHSRegressor(),
    )
    fits = [(plain, dirty), (PAPER_ROBUST, dirty), (robust, dirty), (robust, F)]
    return [
        error(model, G, responses, test) / error(plain, G, F, test) for model, responses in fits
    ]


def ten_models(G: Any, F: Any, good: np.ndarray, rng: Any) -> list[float]:
    """Test on as large a share of all pairs as the paper does, drawn from the good ones."""
    rows = rng.choice(np.flatnonzero(good), round(35 / 120 * len(G)), replace=False)
    rest = np.setdiff1d(np.arange(len(G)), rows)
    return [error(model, G[rest], F[rest], (G[rows], F[rows])) for model in MODELS.values()]


def real_pairs(folder: Path | None) -> Iterator[tuple[str, Any, Any]]:
    yield "Newark to JFK", *_real.flights()
    if folder:
        table = _real.river(folder)
        daily = {site: _real.quietly(table[site], window="1D") for site in _real.RIVER_SITES}
        for site in ("tonygrove", "mainstreet"):
            yield f"Waterlab to {site.title()}", *pair_densities(daily["waterlab"], daily[site])


def main() -> None:
    arguments = parser(__doc__, 20)
    arguments.add_argument("--data", type=Path, help="the folder of the public files")
    options, targets = arguments.parse_args(), Targets()
    cases = {
        "Beta pairs, shifted": (make_beta_pairs, shifted),
        "Mixture pairs, shifted": (make_mixture_pairs, shifted),
    }
    if options.data:
        G, F = _real.adelaide(options.data)
        cases["Adelaide, false peak"] = ((G, F), false_peak)
        ours, paper = (
            error(m, G[::2], F[::2], (G[1::2], F[1::2])) for m in (LQDRKHSRegressor(), PAPER)
        )
        ratio = targets.mark(f"{ours / paper:.3f}", ours <= 0.87 * paper)
        print(
            f"Adelaide, median error: defaults {ours:.4f}, the paper's {paper:.4f}, ratio {ratio}"
        )

    def dirty_rows() -> Iterator[list[str]]:
        for name, case in cases.items():
            ratios = repeat(partial(corrupted, *case), name, options).mean(axis=0)
            limits = zip(ratios, (np.inf, np.inf, 1.1, 1.05), strict=True)
            yield [name, *(targets.mark(f"{ratio:.3f}", ratio <= most) for ratio, most in limits)]

    header = ["Case", "Plain", "The paper's robust", "Robust", "Robust, clean data"]
    show(
        "Median test error with 15% corrupted, over a plain fit on clean data", header, dirty_rows()
    )

    columns = {}
    for name, G, F in real_pairs(options.data):
        good = PAPER_ROBUST.fit(G, F).weights_ == 1
        columns[name] = repeat(partial(ten_models, G, F, good), name, options).mean(axis=0)
    rows = ([m, *(f"{c[k]:.4f}" for c in columns.values())] for k, m in enumerate(MODELS))
    show("Median test error on pairs that are not flagged", ["Model", *columns], rows)
    targets.finish()


if __name__ == "__main__":
    main()

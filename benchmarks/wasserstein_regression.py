"""R's WR (Chen, Lin and Müller's Wasserstein regression) beside DensityRegressor.

python -m benchmarks.wasserstein_regression FOLDER, with Rscript and the package WR.

Both get the pairs that benchmarks.restoring sets aside. A cell is our median Wasserstein error,
with default settings, over WR's with the better of 95% (its default) and 99.9% of the variance
kept. Later days are predicted from the first 60%, and alternate days from the others; for the
faults, 15% of those training responses get a false peak.
"""

import argparse
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean

from skfda_density.datasets import make_beta_pairs, make_mixture_pairs
from skfda_density.densities import DensityWarning, as_densities

from . import _neighbors
from ._simulation import show
from .regression import false_peak
from .restoring import fitted, midpoints

_SCRIPT = """
options(warn = -1)
read <- function(name) unname(t(as.matrix(read.csv(name, header = FALSE))))
train <- scan("train.txt", quiet = TRUE) == 1
X <- setNames(lapply(Sys.glob("X*.csv"), read), paste0("X", seq_along(Sys.glob("X*.csv"))))
some <- function(rows) lapply(X, function(curves) curves[, rows])
for (share in c(0.95, 0.999)) try(silent = TRUE, {
    kept <- list(FVEthreshold = share)
    model <- WR::WR(some(train), read("Y.csv")[, train], (1:100 - 0.5) / 100, list(), kept, kept)
    found <- t(predict(model, some(!train))$Ypred)
    write.table(found, paste0("found", share), row.names = FALSE, col.names = FALSE)
})
"""


def peer(predictors: list[Any], F: Any, train: np.ndarray) -> list[np.ndarray]:
    """WR's quantile functions for the rows that are not in training, from each fit that works."""
    with tempfile.TemporaryDirectory() as folder:
        for name, densities in {"Y": F, **{f"X{k}": G for k, G in enumerate(predictors)}}.items():
            np.savetxt(Path(folder, f"{name}.csv"), midpoints(densities), delimiter=",")
        np.savetxt(Path(folder, "train.txt"), train, "%d")
        Path(folder, "fit.R").write_text(_SCRIPT)
        subprocess.run(["Rscript", "fit.R"], cwd=folder, check=True)
        return [np.loadtxt(path) for path in Path(folder).glob("found*")]


def ratio(predictors: list[Any], F: Any, given: Any, train: np.ndarray) -> float:
    """Our median error over WR's, when both learn from the responses ``given`` in place of F."""
    model, new = fitted(predictors, given, train)
    both = midpoints(model.predict(new)), *peer(predictors, given, train)
    ours, *theirs = (np.median(np.abs(each - midpoints(F[~train])).mean(axis=1)) for each in both)
    return ours / min(theirs)


def rows(series: _neighbors.Series) -> Iterator[list[str]]:
    found, rng = [], np.random.default_rng(0)
    for name, (F, *predictors) in series:
        places, values = np.arange(len(F)), F.data_matrix[..., 0].copy()
        later, even = places < 0.6 * len(F), places % 2 == 0
        for row in rng.choice(places[even], round(0.15 * even.sum()), replace=False):
            values[row] = false_peak(values[row], rng)
        spoilt, smooth = (
            as_densities(v, F.grid_points[0]) for v in (values, F.data_matrix[..., 0])
        )
        cases = (F, F, later), (F, F, even), (smooth, spoilt, even)
        found.append([ratio(predictors, *case) for case in cases])
        yield [name, *(f"{each:.2f}" for each in found[-1])]
    yield ["Geometric mean", *(f"{each:.2f}" for each in gmean(found))]
    yield ["Series that ours wins", *map(str, (np.array(found) < 1).sum(axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", DensityWarning)
    makers = {"Beta pairs": make_beta_pairs, "Mixture pairs": make_mixture_pairs}
    tables = {
        "The paper's pairs": ((k, make(200, random_state=0)[1::-1]) for k, make in makers.items()),
        "Set aside": _neighbors.set_aside(folder),
    }
    for title, series in tables.items():
        show(title, ["Response", "Later days", "Alternate days", "With faults"], rows(series))


if __name__ == "__main__":
    main()

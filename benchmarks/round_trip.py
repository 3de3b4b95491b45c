"""The largest integrated error of the LQD and its inverse, on every real collection."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from skfda_density.densities import DensityWarning
from skfda_density.transforms import LQDTransformer

from ._real import collections
from ._simulation import Targets, show


def largest_error(lqd: LQDTransformer, X: Any) -> float:
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        gaps = lqd.inverse_transform(lqd.fit_transform(X)).data_matrix - X.data_matrix
    return np.trapezoid(np.abs(gaps[..., 0]), X.grid_points[0]).max()


def main() -> None:
    parser, targets, rows = argparse.ArgumentParser(description=__doc__), Targets(), []
    parser.add_argument("--data", type=Path, required=True, help="the folder of the public files")
    for name, X in collections(parser.parse_args().data):
        error = largest_error(lqd := LQDTransformer(), X)
        fixed = largest_error(LQDTransformer(refine=False), X)
        rows.append(
            [name, lqd.n_points_, targets.mark(f"{error:.4f}", error < 0.01), f"{fixed:.4f}"]
        )
    show("Largest integrated error", ["Collection", "Levels", "Default", "`refine=False`"], rows)
    targets.finish()


if __name__ == "__main__":
    main()

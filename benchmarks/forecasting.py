"""Forecast errors and bands on real series, beside five baselines.

python -m benchmarks.forecasting FOLDER [--set-aside] [--only TEXT]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from skfda_density.densities import as_densities
from skfda_density.regression import DensityForecaster
from skfda_density.transforms import QuantileFunctionTransformer

from ._histories import History, set_aside, tuning


def percentiles(X: object) -> np.ndarray:
    return QuantileFunctionTransformer(n_points=101).fit_transform(X).data_matrix[:, 1:-1, 0]


def _drift(curves: np.ndarray, steps: int) -> np.ndarray:
    """From the last curve, at the mean rate of change."""
    return curves[-1] + np.outer(np.arange(1, steps + 1), np.diff(curves, axis=0).mean(axis=0))


def _autoregression(curves: np.ndarray, steps: int) -> np.ndarray:
    gaps = curves - curves.mean(axis=0)
    persistence = (gaps[1:] * gaps[:-1]).sum() / np.square(gaps[:-1]).sum()
    return curves.mean(axis=0) + np.outer(persistence ** np.arange(1, steps + 1), gaps[-1])


def baselines(history: History) -> pd.Series:
    """The mean errors of five plain forecasts, which take the rows for even steps."""
    X, steps = history.densities, history.steps
    Q, heights = percentiles(X), X.data_matrix[..., 0]
    logs = np.log(heights / heights.max() + 1e-6)

    def from_logs(curves: np.ndarray) -> np.ndarray:
        return percentiles(as_densities(np.exp(curves), X.grid_points[0]))

    errors = []
    for n in history.origins:
        forecasts = {
            "last": Q[n - 1],
            "clr drift": from_logs(_drift(logs[:n], steps)),
            "clr drift, 20": from_logs(_drift(logs[n - 20 : n], steps)),
            "quantile drift, 20": np.sort(_drift(Q[n - 20 : n], steps)),
            "quantile AR(1), 30": _autoregression(Q[max(n - 30, 0) : n], steps),
        }
        errors.append({key: np.abs(q - Q[n : n + steps]).mean() for key, q in forecasts.items()})
    return pd.DataFrame(errors).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set-aside", action="store_true", help="the series not used in tuning")
    parser.add_argument("--only", default="", help="the series with this text in their names")
    options = parser.parse_args()
    print("| Series | Ours | Last | Best baseline | Covered % | Width | Seconds a fit |")
    rows = []
    for history in (set_aside if options.set_aside else tuning)(options.folder):
        if options.only not in history.name:
            continue
        start = time.process_time()
        table = DensityForecaster().backtest(
            history.densities, history.steps, origins=history.origins - 1
        )
        seconds = (time.process_time() - start) / len(history.origins)
        ours, plain = table.mean(numeric_only=True), baselines(history)
        print(
            f"| {history.name} | {ours.error:.3g} | {ours.last_error:.3g} | {plain.min():.3g} "
            f"({plain.idxmin()}) | {100 * ours.covered:.0f} | {ours.width:.3g} | {seconds:.1f} |",
            flush=True,
        )
        rows.append((history.name.split(":")[0], ours.error / plain.min(), ours.covered))
    print("\n| Kind | Series | Error over the best baseline's | Worst | At most 1 | Covered % |")
    for kind, own in pd.DataFrame(rows, columns=["kind", "ratio", "covered"]).groupby("kind"):
        print(
            f"| {kind} | {len(own)} | {gmean(own.ratio):.2f} | {own.ratio.max():.2f} | "
            f"{(own.ratio <= 1).sum()} | {100 * own.covered.mean():.0f} |"
        )


if __name__ == "__main__":
    main()

"""Peak memory of the large jobs: a regression on 50,000 pairs, and readings through Dask."""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from skfda_density.datasets import make_mixture_pairs
from skfda_density.densities import estimate_densities
from skfda_density.regression import DensityRegressor, LQDRKHSRegressor, RobustLQDRKHSRegressor

from ._simulation import Targets, show

ROWS_PER_FILE = 2_000_000


def peak_gb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def regression(kind: type) -> tuple[float, float]:
    G, F, _ = make_mixture_pairs(50_000, n_points=512, random_state=0)
    start = time.perf_counter()
    kind().fit(G, F).predict(G[:1000])
    return time.perf_counter() - start, peak_gb()


def low_rank_error() -> float:
    """The default's test error after 3,000 pairs, over that of the exact fit."""
    G, F, _ = make_mixture_pairs(4000, n_points=512, random_state=0)
    models = LQDRKHSRegressor(), LQDRKHSRegressor(n_landmarks=None)
    ours, exact = (m.fit(G[:3000], F[:3000]).score(G[3000:], F[3000:]) for m in models)
    return ours / exact


def write_readings(folder: str, count: int) -> None:
    """A reading a second, with a seasonal level."""
    rng = np.random.default_rng(0)
    for first in range(0, count, ROWS_PER_FILE):
        seconds = np.arange(first, min(first + ROWS_PER_FILE, count))
        values = rng.normal(np.sin(seconds / 5e6), 1).astype("float32")
        times = pd.DatetimeIndex(np.datetime64("2015-01-01T00:00:00") + seconds, name="time")
        pd.DataFrame({"value": values}, times).to_parquet(Path(folder, f"{first:012}.parquet"))


def readings(folder: str) -> tuple[float, float]:
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        start = time.perf_counter()
        estimate_densities(dd.read_parquet(folder)["value"], window="1D")
        return time.perf_counter() - start, max(peak_gb(), *client.run(peak_gb).values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=200_000_000, help="11 bytes each on disk")
    count, targets = parser.parse_args().readings, Targets()
    times: list[float] = []

    def row(name: str, most: float, *job: object) -> list[str]:
        # A process of its own, since a process's peak never falls.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, peak = pool.submit(*job).result()
        times.append(seconds)
        return [name, f"{seconds:.0f}", targets.mark(f"{peak:.2f}", peak < most), f"{most}"]

    with tempfile.TemporaryDirectory() as folder:
        write_readings(folder, count)
        jobs = [
            ("Regression on 50,000 pairs", 4, regression, LQDRKHSRegressor),
            ("Robust regression on 50,000 pairs", 4, regression, RobustLQDRKHSRegressor),
            ("`DensityRegressor` on 50,000 pairs", 4, regression, DensityRegressor),
            (f"{count:,} readings from Parquet, by day, on two workers", 2, readings, folder),
        ]
        header = ["Work", "Seconds", "Peak of the largest process, GB", "Target"]
        show("Large jobs", header, (row(*job) for job in jobs))
    result = targets.mark(f"{times[2] / times[0]:.1f}", times[2] <= 3 * times[0])
    print(f"\nDensityRegressor takes {result} times as long as LQDRKHSRegressor.")
    ratio = low_rank_error()
    result = targets.mark(f"{ratio:.3f}", abs(ratio - 1) <= 0.05)
    print(f"\nOn 3,000 pairs, the low-rank fit's error is {result} times the exact fit's.")
    targets.finish()


if __name__ == "__main__":
    main()

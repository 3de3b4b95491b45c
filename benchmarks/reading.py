"""The time and peak memory of reading a large CSV file and a workbook, beside pandas."""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from skfda_density.io import read_readings

from ._simulation import Targets, show

COLUMNS = ["time", "c"]


def write(path: Path, count: int) -> None:
    """A time and six sensors, with three decimals."""
    values = np.random.default_rng(0).normal(20, 5, (count, 6)).round(3)
    times = pd.date_range("2020-01-01", periods=count, freq="10s", name="time")
    table = pd.DataFrame(values, times, list("abcdef"))
    table.to_csv(path) if path.suffix == ".csv" else table.to_excel(path)


def ours(path: Path) -> pd.Series:
    return read_readings(path, "c", time="time")


def theirs(path: Path) -> pd.Series:
    if path.suffix == ".csv":
        return pd.read_csv(path, usecols=COLUMNS, index_col="time", parse_dates=["time"])["c"]
    return pd.read_excel(path, usecols=COLUMNS, index_col="time", engine="calamine")["c"]


def measure(read: Callable[[Path], pd.Series], path: Path) -> tuple[float, float, int]:
    """Seconds on one thread, the process's peak in GB, and a digest of the result."""
    pa.set_cpu_count(1)
    start = time.perf_counter()
    readings = read(path)
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    readings.index = readings.index.as_unit("us")
    return seconds, peak, int(pd.util.hash_pandas_object(readings.round(3)).sum())


def apart(*job: Any) -> Any:
    """Run in a process of its own, since a process's peak never falls."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(*job).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000, help="the workbook has a fiftieth")
    parser.add_argument("--runs", type=int, default=3, help="of which the best is kept")
    options, targets = parser.parse_args(), Targets()

    def rows(path: Path, count: int, most: dict[str, float]) -> list[list[str]]:
        apart(write, path, count)
        runs = [[apart(measure, f, path) for f in (ours, theirs)] for _ in range(options.runs)]
        if len({digest for pair in runs for *_, digest in pair}) > 1:
            sys.exit(f"pandas reads {path.name} differently.")
        best = np.min([[run[:2] for run in pair] for pair in runs], axis=0).T
        return [
            [
                f"{count:,} rows of `{path.suffix}`, {unit}",
                f"{own:.2f}",
                f"{other:.2f}",
                ratio,
                limit,
            ]
            for (unit, limit), (own, other) in zip(most.items(), best, strict=False)
            for ratio in [targets.mark(f"{own / other:.2f}", own <= limit * other)]
        ]

    with tempfile.TemporaryDirectory() as folder:
        found = rows(Path(folder, "log.csv"), options.rows, {"seconds": 1.5, "peak GB": 1.5})
        found += rows(Path(folder, "log.xlsx"), options.rows // 50, {"seconds": 2})
    show("Reading", ["Work", "Ours", "pandas", "Ratio", "Target"], found)
    targets.finish()


if __name__ == "__main__":
    main()

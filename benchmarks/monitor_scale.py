"""The monitor's time and peak memory on up to a billion readings, through Dask."""

import argparse
import resource
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd

from skfda_density.monitoring import SensorMonitor

from ._simulation import show


def _month(number: int) -> pd.DataFrame:
    """A tenth of a year of 20 sensors that read every 3 seconds, made where it is summarised."""
    rng, count = np.random.default_rng(number), 1_000_000
    times = pd.Timestamp("2020") + pd.to_timedelta(3 * (number * count + np.arange(count)), "s")
    days = (number * count + np.arange(count)) / 28_800
    shared = (
        8 * np.sin(days / 58) + 3 * np.sin(2 * np.pi * days) + 2 * np.sin(days) * np.sin(days / 3.7)
    )
    return pd.DataFrame(
        {f"sensor {k}": shared + rng.normal(0, 0.2, count) for k in range(20)}, times
    )


def on_dask(n_parts: int) -> list[str]:
    table = dd.from_map(_month, range(n_parts), meta=_month(0).iloc[:0])
    start = time.perf_counter()
    SensorMonitor(window="1D", progress=True).fit(table)
    elapsed = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return [f"{20_000_000 * n_parts:,}", f"{elapsed:.0f}", f"{peak:.2f}"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    show("On Dask's threads", ["Readings", "Seconds", "Peak, GB"], map(on_dask, (5, 50)))


if __name__ == "__main__":
    main()

"""Seeded runs in parallel, detection rates, and the tables that show them."""

import argparse
import sys
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm


def parser(description: str | None, runs: int) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--runs", type=int, default=runs, help="runs per case")
    result.add_argument("--jobs", type=int, default=-1, help="parallel processes")
    result.add_argument("--seed", type=int, default=0)
    return result


def repeat(run: Callable[[np.random.Generator], Any], label: str, options: Any) -> np.ndarray:
    """Stack the results of independent runs. Each case has its own random stream."""
    streams = np.random.default_rng([options.seed, zlib.crc32(label.encode())]).spawn(options.runs)
    results = Parallel(options.jobs, return_as="generator")(delayed(run)(rng) for rng in streams)
    return np.array(list(tqdm(results, label, options.runs, leave=False, disable=None)))


def rates(flagged: Any, labels: np.ndarray) -> tuple[float, float]:
    """The percentage of the outliers that are flagged, and of the normal densities."""
    flagged, outlying = np.asarray(flagged), labels == -1
    detected = 100 * flagged[outlying].mean() if outlying.any() else np.nan
    return detected, 100 * flagged[~outlying].mean()


def found(scores: np.ndarray, faulty: np.ndarray) -> list[float]:
    """Found % where 1% of the sound days score higher; then found % and false % by the flags."""
    ranked = 100 * np.mean(scores[faulty] > np.quantile(scores[~faulty], 0.99))
    return [ranked, *rates(scores > 1, np.where(faulty, -1, 1))]


def cell(pair: Sequence[float]) -> str:
    return f"({pair[1]:.2f})" if np.isnan(pair[0]) else f"{pair[0]:.1f} ({pair[1]:.2f})"


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


class Targets:
    """Marks the figures that miss their target, and then ends with the exit status 3."""

    def __init__(self) -> None:
        self.missed = 0

    def mark(self, text: str, met: bool) -> str:
        self.missed += not met
        return text if met else f"**{text}**"

    def finish(self) -> None:
        print(f"\nFigures that miss their target (in bold): {self.missed}")
        sys.exit(3 if self.missed else 0)

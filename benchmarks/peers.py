"""Our detectors beside those of other libraries, on the same simulated and labelled data.

A peer gets both densities and quantile functions, and each cell shows its better result.
"""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import average_precision_score, roc_auc_score

from skfda_density import outliers

from . import _peers, _real
from ._cases import BULKS, TARGETS, Make, sensor
from ._simulation import cell, parser, rates, repeat, show

OURS = {
    "**Default**": outliers.DensityOutlierDetector,
    "Tree-Distance": outliers.TreeDistanceOutlierDetector,
    "QF-FDO": outliers.QFFDOOutlierDetector,
    "Phase": outliers.PhaseOutlierDetector,
    "Multiple": outliers.MultipleOutlierDetector,
}


def any_sensor(*, random_state: Any) -> tuple[Any, np.ndarray]:
    return sensor(random_state.choice(list(BULKS)), "mixed", random_state=random_state)


CASES: dict[str, Make] = {
    **{
        name: case[0]
        for name, case in TARGETS.items()
        if ";" in name or name in ("II, IV", "Sinusoids")
    },
    "Sensors, mixed faults": any_sensor,
}


def judge(name: str, peer: _peers.Peer | None, X: Any, y: np.ndarray) -> np.ndarray:
    """A row per input: detected %, false %, ROC AUC and average precision. NaN if it fails."""
    result = np.full((2, 4), np.nan)
    for row, curves in zip(result, _peers.inputs(name, X) if peer else [X], strict=False):
        if peer is None:
            scores = -OURS[name]().fit(X).score_samples(X)
            flagged = scores > 1
        else:
            try:
                with warnings.catch_warnings(action="ignore"):
                    flagged, scores = peer(curves)
            except Exception:
                continue
        row[:2] = rates(flagged, y)
        if (y == -1).any() and np.isfinite(scores).all():
            row[2:] = [rank(y == -1, scores) for rank in (roc_auc_score, average_precision_score)]
    return result


def simulate(make: Make, detectors: dict[str, Any], rng: np.random.Generator) -> list[np.ndarray]:
    X, y = make(random_state=rng)
    return [judge(name, peer, X, y) for name, peer in detectors.items()]


def better_rates(runs: np.ndarray) -> str:
    """Of the two inputs, the one with the larger gap between detected and false."""
    done = [own[np.isfinite(own[:, 1]), :2] for own in runs.swapaxes(0, 1)]
    most = max(map(len, done))
    if not most:
        return "fails"
    means = [own.mean(axis=0) for own in done if len(own) >= 0.8 * most]
    return cell(max(means, key=lambda pair: np.nan_to_num(pair[0]) - pair[1]))


def better_ranking(rows: np.ndarray) -> str:
    if np.isnan(rows[:, 2]).all():
        return "fails"
    return "{:.2f} / {:.2f}".format(*np.nanmax(rows[:, 2:], axis=0))


def main() -> None:
    arguments = parser(__doc__, 20)
    arguments.add_argument("--data", type=Path, help="the folder of the public files")
    options = arguments.parse_args()
    detectors = dict.fromkeys(OURS) | dict(_peers.installed())
    if options.data:
        files = {
            f"{title} ({np.sum(y == -1)} of {len(y)})": (X, y)
            for title, X, y in _real.labelled(options.data)
        }
        rows = (
            [name, *(better_ranking(judge(name, peer, *data)) for data in files.values())]
            for name, peer in detectors.items()
        )
        show("ROC AUC / average precision on labelled data", ["Detector", *files], rows)
    found = [repeat(partial(simulate, make, detectors), k, options) for k, make in CASES.items()]
    rows = (
        [name, *(better_rates(runs[:, k]) for runs in found)] for k, name in enumerate(detectors)
    )
    show(f"Detected % (false %) over {options.runs} runs", ["Detector", *CASES], rows)


if __name__ == "__main__":
    main()

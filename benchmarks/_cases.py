"""Simulated collections for comparing detectors: ``make(random_state=rng)`` gives ``X, y``."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skfda_density.datasets import make_beta_pareto, make_sinusoids, sample_readings
from skfda_density.densities import DensityWarning, estimate_densities

from ._paper import MODELS

Fault = Callable[[np.random.Generator, np.ndarray], np.ndarray]
Make = Callable[..., tuple[Any, np.ndarray]]


def estimated(n_readings: int, *, random_state: Any, **model: Any) -> tuple[Any, np.ndarray]:
    X, y = make_beta_pareto(random_state=random_state, **model)
    readings = sample_readings(X, n_readings, random_state=random_state)
    return estimate_densities(readings, domain_range=(0, 1)), y


#: Each case with the least detection and the most false detection that we aim for.
TARGETS: dict[str, tuple[Make, float, float]] = {
    **{
        name: (partial(make_beta_pareto, scenario=scenario, eta=eta), 99.5, 0.2)
        for name, (scenario, eta) in MODELS.items()
    },
    "Sinusoids": (make_sinusoids, 99, 1.2),
    "I, I; 25 outliers": (partial(make_beta_pareto, n_outliers=25), 98, 0.5),
    "I, III; 200 readings": (partial(estimated, 200, eta=0.3), 92, 1.0),
    "II, IV; 1,000 readings": (partial(estimated, 1000, scenario=2, eta=0.45), 95, 0.5),
    "II, IV; 200 readings": (partial(estimated, 200, scenario=2, eta=0.45), 93, 0.5),
    "I, III; 200 readings, no outliers": (partial(estimated, 200, eta=0.3, n_outliers=0), 0, 1.0),
}

# Ordinary days of a sensor. Each function draws one day's readings, with that day's parameters.
BULKS: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "bell": lambda r, n: r.normal(r.normal(0, 0.3), r.lognormal(0, 0.1), n),
    "skewed": lambda r, n: r.gamma(r.uniform(2, 4), r.lognormal(0, 0.15), n),
    "two peaks": lambda r, n: r.normal(np.where(r.random(n) < r.uniform(0.35, 0.65), -2, 2), 0.8),
    "heavy tails": lambda r, n: r.normal(0, 0.2) + r.lognormal(0, 0.1) * r.standard_t(4, n),
    "seasonal": lambda r, n: r.normal(4 * np.sin(r.uniform(0, 7)), r.lognormal(0, 0.2), n),
    "bounded": lambda r, n: r.exponential(r.lognormal(0, 0.2), n),
    "daily cycle": lambda r, n: r.normal(r.lognormal(1, 0.15) * np.sin(np.arange(n)), 0.7),
}


def _replace(share: float, new: Callable[..., Any]) -> Callable[..., np.ndarray]:
    return lambda r, x: np.where(r.random(len(x)) < share, new(r, x), x)


# What goes wrong with a day's readings.
FAULTS: dict[str, Fault] = {
    "offset": lambda r, x: x + r.choice([-2, 2]) * x.std(),
    "gain up": lambda r, x: x.mean() + 2 * (x - x.mean()),
    "gain down": lambda r, x: x.mean() + 0.4 * (x - x.mean()),
    "stuck": _replace(0.3, lambda r, x: x[0]),
    "spikes": _replace(0.08, lambda r, x: x.mean() + x.std() * r.uniform(3, 6, len(x))),
    "saturation": lambda r, x: np.minimum(x, np.quantile(x, 0.7)),
    "step": _replace(0.4, lambda r, x: x + 3 * x.std()),
    "coarse": lambda r, x: np.round(x / (1.5 * x.std())) * 1.5 * x.std(),
}


def sensor(
    bulk: str, fault: str, n_outliers: int = 10, *, n_days: int = 100, random_state: Any
) -> tuple[Any, np.ndarray]:
    """Days of 300 readings; the first few have a fault, or any fault if it is "mixed"."""
    rng = random_state
    days = [BULKS[bulk](rng, 300) for _ in range(n_days)]
    for day in range(n_outliers):
        days[day] = FAULTS[rng.choice(list(FAULTS)) if fault == "mixed" else fault](rng, days[day])
    pooled = np.concatenate(days)
    X = estimate_densities(days, domain_range=(pooled.min(), pooled.max()))
    return X, np.where(np.arange(n_days) < n_outliers, -1, 1)


def _faulty(
    days: list[np.ndarray], fault: Fault | None, rng: Any, **options: Any
) -> tuple[Any, np.ndarray]:
    """Estimate densities as a user would, after a fault in the first twentieth of the days."""
    count = len(days) // 20 if fault else 0
    days = [fault(rng, day) if k < count else day for k, day in enumerate(days)]
    with warnings.catch_warnings(action="ignore", category=DensityWarning):
        X = estimate_densities(days, **options)
    return X, np.where(np.arange(len(days)) < count, -1, 1)


def unequal_groups(fault: Fault | None = None, *, random_state: Any) -> tuple[Any, np.ndarray]:
    rng = random_state
    sizes = np.exp(rng.uniform(np.log(30), np.log(3000), rng.integers(100, 201)))
    return _faulty([rng.normal(size=int(size)) for size in sizes], fault, rng)


def _shower(rng: Any, share: float, size: int) -> np.ndarray:
    return np.where(rng.random(size) < share, rng.gamma(0.7, size=size), 0)


def rain(fault: Fault | None = None, *, random_state: Any) -> tuple[Any, np.ndarray]:
    rng = random_state
    shares = rng.beta(0.6, 3, rng.integers(100, 201))
    return _faulty([_shower(rng, share, 288) for share in shares], fault, rng)


def wind(
    fault: Fault | None = None, *, scatter: float = 20, random_state: Any
) -> tuple[Any, np.ndarray]:
    rng = random_state
    means = np.radians(rng.normal(45, scatter, rng.integers(100, 201)))
    days = [np.degrees(rng.vonmises(mean, rng.lognormal(1.2, 0.3), 144)) % 360 for mean in means]
    return _faulty(days, fault, rng, period=360)


def varying_level(fault: Fault | None = None, *, random_state: Any) -> tuple[Any, np.ndarray]:
    rng = random_state
    return _faulty([rng.gamma(3, level, 300) for level in rng.lognormal(0, 0.12, 100)], fault, rng)


_STUCK: dict[str, Fault] = {"stuck": lambda r, x: np.full_like(x, r.uniform(0.5, 1.5))}
_VANE: dict[str, Fault] = _STUCK | {"spinning": lambda r, x: r.uniform(0, 360, len(x))}

#: Ordinary readings, with the most false detection that we aim for, and their faults.
ORDINARY: dict[str, tuple[Make, float, dict[str, Fault]]] = {
    "Groups of 30 to 3,000 readings": (
        unequal_groups,
        1.5,
        _STUCK | {"offset of 1 sd": lambda r, x: x + 1, "gain of 2": lambda r, x: 2 * x},
    ),
    "Rain": (
        rain,
        3,
        _STUCK
        | {
            "offset of 0.5": lambda r, x: x + 0.5,
            "a wet day with a gain of 10": lambda r, x: 10 * _shower(r, 0.2, len(x)),
        },
    ),
    "Wind about north-east": (wind, 1.5, _VANE | {"turned by 120": lambda r, x: x + 120}),
    "Wind from anywhere": (partial(wind, scatter=1000), 1.5, _VANE),
    "Skewed, with a varying level": (
        varying_level,
        1.5,
        {
            "gain of 1.6": lambda r, x: 1.6 * x,
            "gain of 1.6 about the mean": lambda r, x: x.mean() + 1.6 * (x - x.mean()),
        },
    ),
}

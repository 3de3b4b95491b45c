"""The paper's generators, with true labels, and real readings that need no network."""

from ._paper import (
    exchange_densities,
    insert_outliers,
    make_beta_pairs,
    make_beta_pareto,
    make_mixture_pairs,
    make_sinusoids,
    make_sorted_betas,
)
from ._readings import (
    load_flight_delays,
    make_paired_readings,
    make_sensor_network,
    sample_readings,
)

__all__ = [
    "exchange_densities",
    "insert_outliers",
    "load_flight_delays",
    "make_beta_pairs",
    "make_beta_pareto",
    "make_mixture_pairs",
    "make_paired_readings",
    "make_sensor_network",
    "make_sinusoids",
    "make_sorted_betas",
    "sample_readings",
]

"""The paper's generators, with true labels, and real readings that need no network."""

from ._collections import make_beta_pareto, make_sinusoids, make_sorted_betas
from ._contamination import exchange_densities, insert_outliers
from ._flights import load_flight_delays
from ._joint import make_paired_readings
from ._network import make_sensor_network
from ._pairs import make_beta_pairs, make_mixture_pairs
from ._sampling import sample_readings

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

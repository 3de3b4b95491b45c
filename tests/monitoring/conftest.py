import numpy as np
import pytest

from skfda_density.datasets import make_sensor_network
from skfda_density.densities import DensityWarning, estimate_densities


class Network:
    """Three sound thermometers. Faults are added to their readings by the day's number."""

    def __init__(self):
        self.table, _ = make_sensor_network(3, 300, fault_share=0, random_state=0)
        self.own, self.day = self.table["sensor_1"], np.repeat(np.arange(300), 96)
        self.neighbors = {name: self.daily(self.table[name]) for name in ("sensor_2", "sensor_3")}

    def during(self, start, stop):
        return (self.day >= start) & (self.day < stop)

    @staticmethod
    def daily(readings, **options):
        if (readings == -500).any():
            with pytest.warns(DensityWarning):
                return estimate_densities(
                    readings, window="1D", n_points=128, domain_range=(-9, 35)
                )
        return estimate_densities(readings, window="1D", n_points=128, **options)


@pytest.fixture(scope="session")
def net():
    return Network()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def normals(rng):
    """Make a density from 100 normal readings for each mean."""

    def make(means, deviations=1.0, n_points=128):
        means, deviations = np.broadcast_arrays(means, deviations)
        readings = rng.normal(means[:, None], deviations[:, None], (len(means), 100))
        domain = readings.min() - 1, readings.max() + 1
        return estimate_densities(readings, domain_range=domain, n_points=n_points)

    return make

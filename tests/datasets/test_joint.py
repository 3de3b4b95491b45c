import numpy as np
import pytest
from scipy.stats import kstest

from skfda_density.datasets import make_paired_readings


@pytest.mark.parametrize(("fault", "sign"), [("cross", 1), ("ring", -1)])
def test_a_shape_has_normal_marginals_and_no_correlation_but_its_squares_have(fault, sign):
    readings, y = make_paired_readings(
        3, n_readings=5000, fault=fault, n_outliers=1, random_state=0
    )
    (pairs,) = readings[y == -1]
    assert min(kstest(column, "norm").pvalue for column in pairs.T) > 0.01
    assert abs(np.corrcoef(pairs.T)[0, 1]) < 0.06
    assert sign * np.corrcoef(pairs.T**2)[0, 1] > 0.15


@pytest.mark.parametrize("name", ["fault", "correlation", "noise", "n_outliers"])
def test_a_senseless_argument_is_named(name):
    with pytest.raises(ValueError, match=name):
        make_paired_readings(**{name: -2})

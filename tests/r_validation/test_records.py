from dataclasses import replace

import numpy as np
import pytest
from skfda import FDataGrid

from r_validation._check import difference
from r_validation._inputs import built_in
from r_validation._records import fingerprint, matches
from r_validation._runner import replay
from r_validation.checks import CHECKS

VALUES = 1 + np.sin(np.arange(6000.0)).reshape(30, 200)
CHECK = next(check for check in CHECKS if check.name == "Bayes distance")


def test_a_fingerprint_survives_rounding_error():
    rounded = np.nextafter(np.nextafter(VALUES, 9), 9)
    assert matches(fingerprint({"x": VALUES}), fingerprint({"x": rounded}))


@pytest.mark.parametrize("position", [0, 1, 2999, 5999])
def test_a_fingerprint_sees_a_change_in_the_eighth_digit_of_one_value(position):
    changed = VALUES.copy()
    changed.flat[position] += 1e-8
    assert not matches(fingerprint({"x": VALUES}), fingerprint({"x": changed}))


@pytest.mark.parametrize(
    "other",
    [
        {"X": FDataGrid(VALUES[::-1])},
        {"X": FDataGrid(VALUES, np.linspace(0, 2, 200))},
        {"X": FDataGrid(VALUES[1:])},
        {"Y": FDataGrid(VALUES)},
    ],
)
def test_a_fingerprint_sees_order_grid_shape_and_name(other):
    assert not matches(fingerprint({"X": FDataGrid(VALUES)}), fingerprint(other))


def test_a_record_of_another_input_is_stale():
    data = built_in()[0]
    (fault,) = replay(CHECK, [replace(data, X=data.X + 1e-9)]).faults
    assert "stale: the input has changed" in fault


def test_a_record_of_another_r_call_is_stale():
    (fault,) = replay(replace(CHECK, r=CHECK.r + " * 1"), built_in()).faults
    assert "stale: the R call has changed" in fault


def test_a_missing_record_says_how_to_make_it(tmp_path):
    (fault,) = replay(CHECK, built_in(), tmp_path).faults
    assert "--record" in fault


def test_each_vector_is_compared_on_its_own_scale():
    theirs = [np.array([1e6, 0]), np.array([1e-6, 0])]
    assert difference([theirs[0], 1.5 * theirs[1]], theirs) == pytest.approx(0.5)


@pytest.mark.parametrize(("ours", "message"), [([1, np.nan], "NaN"), ([1], "shape")])
def test_answers_that_cannot_be_compared_never_agree(ours, message):
    with pytest.raises(ValueError, match=message):
        difference([np.array(ours)], [np.ones(2)])

import numpy as np
import pandas as pd
import pytest

from skfda_density.datasets import make_sensor_network

READINGS, FAULTS = make_sensor_network(5, 200, fault_share=0.1, random_state=0)


def test_a_seed_gives_the_same_network_with_the_share_of_faults_asked_for():
    again = make_sensor_network(5, 200, fault_share=0.1, random_state=0)
    pd.testing.assert_frame_equal(again[0], READINGS)
    assert READINGS.shape == (200 * 96, 5)
    assert FAULTS.groupby("sensor")["window"].nunique().tolist() == [20] * 5


def test_each_listed_fault_is_in_the_readings():
    assert FAULTS["kind"].nunique() == 5
    for sensor, window, kind in FAULTS.itertuples(index=False):
        own, all_five = READINGS.loc[window, sensor], READINGS.loc[window]
        steps = own.diff().abs()
        shown = {
            "offset": abs(
                own.mean()
                - (READINGS[sensor] - READINGS.median(axis=1)).median()
                - all_five.mean().median()
            )
            > 2,
            "gain": own.std() > 1.3 * all_five.std().min(),
            "noise": steps.median() > 0.7,
            "stuck": own.iloc[48:].nunique() == 1,
            "spikes": steps.max() > 14,
        }
        assert shown[kind], (sensor, window, kind)


def test_sound_sensors_share_their_weather():
    readings, faults = make_sensor_network(2, fault_share=0, random_state=0)
    assert faults.empty
    assert np.corrcoef(readings.resample("1D").mean().diff()[1:].T)[0, 1] > 0.95


@pytest.mark.parametrize("name", ["n_sensors", "n_days", "readings_per_day", "fault_share"])
def test_a_negative_argument_is_named(name):
    with pytest.raises(ValueError, match=name):
        make_sensor_network(**{name: -1})

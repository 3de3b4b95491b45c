"""Both commands notice a long export, and the monitor is told of its sensors."""

import numpy as np
import pandas as pd
import pytest

from skfda_density.cli import main
from skfda_density.monitoring import SensorMonitor

TIMES = pd.date_range("2024-01-01", periods=12 * 24, freq="h", name="time")
NAMES = pd.MultiIndex.from_product([["east", "west"], ["rh", "t"]], names=["room", "field"])
WIDE = pd.DataFrame(np.random.default_rng(0).normal(size=(len(TIMES), 4)).round(2), TIMES, NAMES)
LONG = WIDE.melt(ignore_index=False)


@pytest.mark.parametrize("source", ["log.csv", "parts"])
def test_the_sensor_that_was_found_reads_the_same_when_it_is_passed_back(tmp_path, source):
    LONG.to_csv(tmp_path / "log.csv")
    LONG.to_parquet(tmp_path / "parts", partition_cols=["room"])
    for _ in range(2):
        assert main(["monitor", str(tmp_path / source), "--state", str(tmp_path / "s.db")]) == 0
        monitor = SensorMonitor.load(tmp_path / "s.db")
        assert monitor.sensor == "room + field"
        assert monitor.status().loc["west t", "last_value"] == WIDE["west", "t"].iloc[-1]


def test_detect_says_that_its_windows_pool_the_sensors(tmp_path, capsys):
    LONG.to_csv(tmp_path / "log.csv")
    assert main(["detect", str(tmp_path / "log.csv"), "--value", "value", "--window", "1D"]) == 0
    assert "pools the sensors named by 'room', 'field'" in capsys.readouterr().err

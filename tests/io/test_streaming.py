"""A large file takes a quicker way, and gives just what a small one does."""

import warnings

import numpy as np
import pandas as pd
import pytest

from skfda_density.io import read_readings
from skfda_density.io._columns import delimited, formats

TIMES = pd.date_range("2024-01-01", periods=3000, freq="h")
ROWS = [f"{time},0{k % 3},{k / 8},x\n" for k, time in enumerate(TIMES)]
HEAD, EARLY, LATE = "time,site,temp,note\n", "".join(ROWS[:1500]), "".join(ROWS[1500:])


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            readings = read_readings(path, "temp", time=True, by="site", missing=2.5)
        except ValueError as error:
            return str(error)
    return readings.to_csv(), [str(each.message) for each in caught]


@pytest.fixture
def stream(monkeypatch):
    def begin():
        monkeypatch.setattr(delimited, "LARGE", 50_000)
        monkeypatch.setattr(delimited, "_SAMPLE", 10_000)

    return begin


@pytest.mark.parametrize(
    "odd",
    [
        "\n",
        HEAD,
        "END,,,\n",
        "Mean,,1.5,\n",
        "#,,,\n",
        "\0\0\0\n",
        "2025-01-01 00:00:00,01,NA,\n",
        "2025-01-01 00:00:00,01,Ice,\n",
        '2025-01-01 00:00:00,"a,b",1,\n',
        '2025-01-01 00:00:00,"a",1,\n',
        "2025-01-01 00:00:00,01,1,x,y\n",
    ],
)
@pytest.mark.parametrize("place", ["middle", "end"])
def test_an_odd_line_has_the_same_effect(saved, stream, odd, place):
    path = saved(HEAD + EARLY + (odd + LATE if place == "middle" else LATE + odd))
    whole = outcome(path)
    stream()
    assert outcome(path) == whole


def test_a_flawless_file_is_never_held_whole(saved, stream, monkeypatch):
    path = saved(f"\ufeffShed, °C\n\n{HEAD}{EARLY}{LATE}".replace("\n", "\r\n"))
    stream()
    monkeypatch.delattr(formats, "read_bytes")
    readings = read_readings(path, "temp", time=True)
    assert list(readings.index) == list(TIMES)
    assert np.array_equal(readings, np.arange(3000) / 8)

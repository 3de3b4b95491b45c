import numpy as np
import pandas as pd
import pytest

from skfda_density.cli import main

DAYS = np.arange(120)


@pytest.fixture
def detect(tmp_path, monkeypatch, capsys):
    """Run the command on a file of readings with these daily means."""
    monkeypatch.chdir(tmp_path)

    def run(means, *flags):
        times = pd.date_range("2024-01-01", periods=48 * len(means), freq="30min", name="time")
        readings = np.random.default_rng(0).normal(np.repeat(means, 48))
        pd.Series(readings, times, name="value").to_csv("gauge.csv")
        assert main(["detect", "gauge.csv", "--value", "value", "--window", "1D", *flags]) == 0
        printed = capsys.readouterr()
        assert not printed.err
        return printed.out.splitlines()

    return run


def test_the_context_method_finds_an_offset_in_a_season_and_draws_it(detect, tmp_path):
    lines = detect(
        8 * np.sin(DAYS / 20) + 3 * (DAYS == 60), "--method", "context", "--plot", "a.svg"
    )
    assert lines[3].startswith("2024-03-01")
    assert "higher than expected for its time" in lines[3]
    assert "--method" not in lines[-1]
    assert "<image" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("means", "advised"),
    [(DAYS / 30, True), (np.sin(2 * np.pi * DAYS / 7), True), (0 * DAYS, False)],
)
def test_another_method_points_to_it_for_a_trend_or_a_cycle(detect, means, advised):
    assert detect(means)[-1].endswith("try --method context.") == advised

"""The flags for files reach the readers, and the readers' remedies name flags."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from skfda_density.cli import main

AGES = pd.Index(np.arange(1, 42, 2), name="Age")
CENTRES = pd.Series([*np.linspace(19, 21, 11), 30], pd.RangeIndex(1950, 1962, name="Year"))
DEATHS = pd.DataFrame(1e3 * norm.pdf(AGES, CENTRES.to_numpy()[:, None], 4), CENTRES.index, AGES)


@pytest.fixture
def detect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    DEATHS.T.to_csv("columns.csv")
    DEATHS.stack().rename("Male").to_csv("long.csv")
    DEATHS.cumsum(axis=1).to_csv("cumulative.csv")
    DEATHS.set_axis(2 ** (AGES / 4), axis=1).to_csv("sizes.csv")
    DEATHS.rename(columns=lambda age: f"{age}-{age + 1}" if age < 41 else "41+").to_csv("bins.csv")
    times = pd.date_range("1961-01-01", periods=12 * 48, freq="30min", name="time")
    readings = pd.Series(np.random.default_rng(0).normal(9 * (times.day == 1)), times, name="temp")
    readings = readings.astype(object).where(times.hour != 3, "Ice").where(times.hour != 4, -9999)
    Path("logs").mkdir()
    for name, part in (("a", readings[300:]), ("b", readings[:300])):
        part.to_csv(f"logs/{name}.csv", date_format="%Y/%m/%d %H:%M")

    def run(arguments):
        try:
            status = main(["detect", *arguments.split()])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "arguments",
    [
        "columns.csv --layout columns",
        "long.csv --by Year --grid Age --value Male",
        "cumulative.csv --cumulative",
        "sizes.csv --scale log",
        "bins.csv --domain 0 45",
        "logs --value temp --window 1D --missing Ice -9999",
        "logs/a.csv logs/b.csv --value temp --window 1D --missing Ice --missing -9999",
    ],
)
def test_with_the_right_flags_1961_is_worst_and_nothing_is_warned_of(detect, arguments):
    status, report, warnings = detect(arguments)
    assert (status, warnings) == (0, "")
    assert "among 12 densities" in report
    assert report.splitlines()[3].startswith("1961")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("columns.csv", "set --layout columns"),
        ("long.csv", "long table, --grid"),
        ("long.csv --grid Age --window 5", "--window is for a table of readings"),
        ("cumulative.csv", "--cumulative, and otherwise --no-cumulative"),
        ("sizes.csv", "set --scale log"),
        ("bins.csv", "set --domain"),
        ("logs/*.csv --value temp --window 1D", "set --missing"),
        ("logs/a.csv logs/b.csv --value temp --window 9 --output logs/b.csv", "would overwrite"),
        ("logs --value temp --window 1D --output logs/b.csv", "would overwrite"),
        ("logs --value temp --window 1D --output logs/new.csv", "would be read as FILE next time"),
        ("logs/*.csv --value temp --window 1D --output logs/new.csv", "would be read as FILE"),
    ],
)
def test_without_them_a_message_names_the_flag(detect, arguments, words):
    assert words in detect(arguments)[2]


def test_the_report_says_which_of_two_axes_of_numbers_is_the_grid(detect):
    DEATHS.to_csv("rows.csv")
    assert "The grid is the axis from 1 to 41" in detect("rows.csv")[1]


def test_a_column_named_like_an_argument_stays_as_it_is_written(detect):
    Path("odd.csv").write_text("day,n_points,`time`\n1,2,3\n")
    assert "'n_points', '`time`'" in detect("odd.csv --by day")[2]

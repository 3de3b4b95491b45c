import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skfda_density.cli import main
from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor

TRUTH = make_sensor_network(3, 50, readings_per_day=24, fault_share=0, random_state=0)[0].round(2)
TRUTH.columns = ["east", "north", "west"]
TABLE = TRUTH.copy()
TABLE.loc["2024-02-01", "west"] = np.nan
TABLE.loc["2024-02-10 03:00", "east"] = -9999
BESIDE = ["", "_flag", "_action", "_lower", "_upper", "_given", "_proposed"]
FIRST_KEYS = ["format", "window", "status", "events", "warnings"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def expected():
    return SensorMonitor().fit(TABLE).restore(TABLE)


def run(capsys, command, status=0):
    assert main(["restore", "--output", "clean.csv", *command.split()]) == status
    return "".join(capsys.readouterr())


def texts(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def test_all_cells_stay_as_written_but_for_the_restored_ones(capsys, expected):
    raw = TABLE.iloc[::-1].assign(remark=" fine,\r007 ", west_flag="x")
    raw.to_csv("raw.csv", float_format="%.3f", date_format="%d.%m.%Y %H:%M", lineterminator="\r\n")
    said = run(capsys, "raw.csv --report page.html")
    given, clean = texts("raw.csv"), texts("clean.csv")
    assert list(clean)[:15] == [
        "time",
        *(name + end for name in ("east", "north") for end in BESIDE),
    ]
    assert clean[["time", "remark", "west_flag"]].equals(given[["time", "remark", "west_flag"]])
    assert "ours are 'west_flag_new'" in said
    for name in TABLE:
        kept = clean[f"{name}_action"] == "kept"
        assert clean.loc[kept, name].equals(given.loc[kept, name])
        assert clean[f"{name}_given"].equals(given[name])
    clean = pd.read_csv("clean.csv").iloc[::-1].set_axis(TABLE.index)
    np.testing.assert_allclose(clean[list(TABLE)], expected.values, rtol=1e-12)
    np.testing.assert_allclose(clean["west_upper"], expected.upper["west"], rtol=1e-12)
    assert list(clean.loc["2024-02-10 03:00", ["east_flag", "east_action"]]) == [4, "filled"]
    assert set(clean.loc["2024-02-01", "west_flag_new"]) == {9}
    assert (clean["west"] - TRUTH["west"])["2024-02-01"].abs().mean() < 0.3 * TRUTH["west"].std()
    assert "1 replaced, 0 corrected, 24 filled, 0 left empty" in said
    assert Path("page.html").exists()


def test_an_offset_is_only_proposed_until_it_is_accepted(capsys):
    days, raw = slice("2024-02-05", "2024-02-06"), TRUTH.copy()
    raw.loc[days, "north"] += 8
    raw.to_csv("raw.csv", float_format="%.2f")

    def error(flags, column="north"):
        said = run(capsys, f"raw.csv --changes changes.csv --json now.json {flags}")
        clean = pd.read_csv("clean.csv", index_col="time", parse_dates=True)
        return (clean[column] - TRUTH["north"])[days].mean(), said

    assert error("", "north_proposed")[0] == pytest.approx(0, abs=0.5)
    size, said = error("")
    assert size == pytest.approx(8)
    assert " 0 corrected" in said
    assert "Only proposed, and not applied" in said
    changes, now = pd.read_csv("changes.csv"), json.loads(Path("now.json").read_text("utf-8"))
    assert (now["format"], set(now)) == (1, {*FIRST_KEYS, "changes"})
    assert list(pd.DataFrame(now["changes"])) == list(changes)
    assert [own["reason"] for own in now["changes"]] == list(changes["reason"])
    change = changes.nlargest(1, "n_readings")
    assert change[["sensor", "status"]].to_numpy().tolist() == [["north", "proposed"]]
    for note in "fix", "ok":
        change[["sensor", "start", "end"]].assign(note=note).to_csv(f"{note}.csv", index=False)
    assert error("--accept all")[0] == pytest.approx(0, abs=0.5)
    assert error("--accept all --log ok.csv")[0] == pytest.approx(8)
    assert error("--log ok.csv --log fix.csv")[0] == pytest.approx(0, abs=0.5)


def test_restoring_the_output_gives_the_same_file(capsys):
    TABLE.assign(remark="=1+1").rename(columns={"west": "@west"}).to_csv("raw.csv")
    run(capsys, "raw.csv")
    first = Path("clean.csv").rename("first.csv")
    run(capsys, "first.csv")
    assert Path("clean.csv").read_bytes() == first.read_bytes()


def test_a_long_table_keeps_the_rows_that_hold_no_readings(capsys, expected):
    long = TABLE.assign(door="open").reset_index().melt("time", var_name="site")
    long = long.sample(frac=1, random_state=0)
    long.to_csv("long.csv", index=False)
    said = run(capsys, "long.csv --sensor site")
    assert texts("clean.csv")[["time", "site"]].equals(texts("long.csv")[["time", "site"]])
    clean = texts("clean.csv").pivot(index="time", columns="site")
    assert set(clean["value", "door"] + clean["value_flag", "door"]) == {"open"}
    np.testing.assert_allclose(clean["value"][list(TABLE)].astype(float), expected.values)
    assert "west" in said.partition("clean.csv: ")[2]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_overlapping_files_become_one_table(capsys, expected, suffix):
    Path("parts").mkdir()
    for name, part in {"b": TABLE[:700].assign(by="me"), "a": TABLE[600:].assign(n="+x")}.items():
        if suffix == "csv":
            part.to_csv(f"parts/{name}.csv", sep=";", decimal=",")
        else:
            part.to_parquet(f"parts/{name}.parquet")
    run(capsys, "parts")
    clean = pd.read_csv("clean.csv", index_col="time", parse_dates=True)
    assert list(clean.index) == list(TABLE.index)
    np.testing.assert_allclose(clean[list(TABLE)], expected.values)
    assert list(clean[["by", "n"]].count()) == [700, len(TABLE) - 600]
    assert clean["n"].iloc[-1] == "'+x"


def test_a_limit_of_detection_stays_and_a_workbook_has_one_format_of_time(capsys):
    raw = TABLE.astype({"north": object})
    raw.loc[:"2024-01-10", "west"] = np.nan
    raw.iloc[1, 1] = f"<{raw.iloc[1, 1]}"
    raw.to_excel("raw.xlsx")
    said = run(capsys, "raw.xlsx --value north west")
    assert "Left empty, as the sensor had not started yet: west." in said
    clean = texts("clean.csv")
    assert list(clean["time"]) == list(map(str, TABLE.index))
    assert list(clean.loc[1, ["north", "north_action"]]) == [raw.iloc[1, 1], "kept"]
    assert "east_flag" not in clean


def test_with_a_state_an_empty_column_is_filled_unless_all_are(capsys):
    TRUTH[:"2024-02-15"].to_csv("past.csv")
    TRUTH.loc["2024-02-16"].assign(west=np.nan).to_csv("today.csv")
    (TRUTH["2024-02-17":] * np.nan).to_csv("dark.csv")
    run(capsys, "past.csv --state site.db")
    run(capsys, "today.csv --state site.db --fail-on-alarm", 3)
    errors = pd.read_csv("clean.csv")["west"] - TRUTH.loc["2024-02-16", "west"].to_numpy()
    assert errors.abs().mean(skipna=False) < 0.3 * TRUTH["west"].std()
    said = run(capsys, "dark.csv --state site.db")
    assert "Left empty, as the neighbours have no sound readings there either: east, north" in said
    assert set(texts("clean.csv")["west_action"]) == {"left empty"}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--output ./raw.csv", "--output would overwrite FILE"),
        ("--log clean.csv", "--output would overwrite --log"),
        ("--coverage 90", "--coverage must be"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(capsys, flags, cause):
    for name in "raw.csv", "clean.csv":
        Path(name).write_text("as it was")
    assert cause in run(capsys, f"raw.csv {flags}", 1)
    assert Path("raw.csv").read_text() == Path("clean.csv").read_text() == "as it was"


def test_the_row_numbers_of_parquet_files_become_no_column(capsys):
    Path("parts").mkdir()
    rows = TABLE.rename_axis("time").reset_index()
    rows[:500].to_parquet("parts/a.parquet")
    rows[500:].to_parquet("parts/b.parquet")
    run(capsys, "parts")
    assert list(texts("clean.csv")) == ["time", *(f"{n}{end}" for n in TABLE for end in BESIDE)]

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skfda_density.cli import main
from skfda_density.datasets import make_sensor_network
from skfda_density.monitoring import SensorMonitor

TABLE = make_sensor_network(2, 64, readings_per_day=24, fault_share=0, random_state=0)[0]
TABLE = TABLE.rename(columns={"sensor_1": "=east", "sensor_2": "west"})
TABLE.loc["2024-02-10", "west"] += 12
TABLE.loc["2024-03-03":, "west"] = -9999


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(capsys, command, status=0):
    assert main(["monitor", *command.split()]) == status
    return "".join(capsys.readouterr())


def test_with_no_flags_it_says_what_it_chose_and_writes_safe_tables(capsys):
    TABLE.assign(sample=range(len(TABLE))).to_csv("log.csv")
    said = run(capsys, "log.csv --output rows.csv --events events.csv")
    assert "64 windows of 1D, from 2024-01-01 to 2024-03-04" in said
    assert "2 sensors: =east, west" in said
    assert "'sample' (a counter). Name a sensor in --value" in said
    rows, events = pd.read_csv("rows.csv"), pd.read_csv("events.csv")
    assert list(rows.columns[:5]) == ["sensor", "window", "outlier", "score", "reason"]
    assert set(rows["sensor"]) == {"'=east", "west"}
    assert rows["score"].to_numpy() == pytest.approx(SensorMonitor().fit(TABLE).explain()["score"])
    found = set(zip(events["sensor"], events["start"], events["kind"], strict=True))
    assert {("west", "2024-02-10", "offset"), ("west", "2024-03-03", "codes")} <= found


def test_a_long_table_and_a_folder_of_parquet_files_give_the_same_rows(capsys, tmp_path):
    TABLE.to_csv("wide.csv")
    TABLE.reset_index().melt("time", var_name="Site").to_csv("long.csv", index=False)
    (tmp_path / "parts").mkdir()
    for k in range(4):
        TABLE.iloc[400 * k :][:400].reset_index().to_parquet(f"parts/{k}.parquet")
    for name in "wide.csv", "long.csv --sensor site", "parts":
        run(capsys, f"{name} --output {name[:4]}.out.csv")
    assert (tmp_path / "long.out.csv").read_text() == (tmp_path / "wide.out.csv").read_text()
    assert (tmp_path / "part.out.csv").read_text() == (tmp_path / "wide.out.csv").read_text()


def test_with_a_state_only_a_new_event_is_an_alarm(capsys):
    for name, end in {"a": "2024-03-02", "b": "2024-03-03", "c": "2024-03-04"}.items():
        TABLE[:end].to_csv(f"{name}.csv")
    flags = "--state site.db --fail-on-alarm --window 1D --output rows.csv"
    assert "2024-02-10" in run(capsys, f"a.csv {flags}", 3)
    assert "No new events" in run(capsys, f"a.csv {flags}")
    assert pd.read_csv("rows.csv").empty
    assert "2024-02-10" not in run(capsys, f"b.csv {flags}", 3)
    assert "1 earlier event went on" in run(capsys, f"c.csv {flags}")
    assert set(pd.read_csv("rows.csv")["window"]) == {"2024-03-04"}
    assert "0 new windows" in run(capsys, "--state site.db")
    assert "started with --window 1D" in run(capsys, "c.csv --state site.db --window 6h", 1)


def test_the_state_keeps_what_is_known_under_the_full_names(capsys):
    air = TABLE["=east"].rolling(3, min_periods=1).mean()
    table = TABLE.assign(**{"Air (°C)": air, "other": 1 - air})
    table[:"2024-02-20"].to_csv("a.csv")
    table.loc["2024-02-21"].assign(west=99 + air).to_csv("b.csv")
    Path("visits.csv").write_text("Site;Date;Comment\nWEST;10.2.2024;ok\n")
    known = "--covariate air --limit WE=:60 --tolerance west=0.5 --neighbor west=air --origin start"
    said = run(capsys, f"a.csv --state site.db --value west =east {known}")
    assert "Covariates, which are not judged: Air (°C)." in said
    run(capsys, "--state site.db --log visits.csv")
    assert "limits" in run(capsys, "b.csv --state site.db --fail-on-alarm", 3)
    kept = SensorMonitor.load("site.db")
    assert (kept.sensors_, kept.covariates) == (["=east", "west"], ["Air (°C)"])
    assert (kept.limits, kept.tolerance) == ({"west": [None, 60]}, {"west": 0.5})
    assert kept.neighbors == {"west": ["Air (°C)"]}
    assert "2024-02-10" in said
    assert "2024-02-10" not in set(kept.events()["start"])
    assert "started with --origin start" in run(capsys, "b.csv --state site.db --origin monday", 1)


def test_the_state_keeps_the_units_and_the_codes(capsys):
    watts = (40 * TABLE["=east"] + 3000).round().to_frame("power")
    watts[:"2024-02-20"].map("{:g} W".format).to_csv("a.csv")
    (watts["2024-02-21":] / 1000).map("{:g} kW".format).to_csv("b.csv")
    for name, code in {"c": "Ice", "d": "2 bar"}.items():
        Path(f"{name}.csv").write_text(f"time,power\n2024-03-05,3 kW\n2024-03-05 01:00,{code}\n")
    run(capsys, "a.csv --state site.db --missing Ice")
    run(capsys, "b.csv --state site.db --missing 7")
    assert SensorMonitor.load("site.db").status()["last_value"].item() == watts["power"].iloc[-1]
    assert "bar" in run(capsys, "d.csv --state site.db", 1)
    assert "'Ice'" not in run(capsys, "c.csv --state site.db")
    assert SensorMonitor.load("site.db").status()["last_value"].item() == 3000


@pytest.mark.parametrize("flags", ["", "--value west =east"])
def test_an_empty_column_is_an_event_and_an_absent_one_is_a_status(capsys, flags):
    def strict(word):
        raise AssertionError(f"{word} is no JSON")

    TABLE[:"2024-02-20"].to_csv("a.csv")
    TABLE.loc["2024-02-21"].assign(west=np.nan).to_csv("b.csv")
    TABLE.loc["2024-02-22", ["west"]].to_csv("c.csv")
    run(capsys, f"a.csv --state site.db {flags}")
    said = run(capsys, "b.csv --state site.db --fail-on-alarm --json now.json", 3)
    assert "In trouble now: 1 of 2 sensors." in said
    now = json.loads(Path("now.json").read_text("utf-8"), parse_constant=strict)
    assert [(own["sensors"], own["kind"]) for own in now["events"]] == [(["west"], "missing")]
    worst = now["status"][0]
    assert (worst["sensor"], worst["state"]) == ("west", "missing")
    assert (worst["since"], worst["last_time"]) == ("2024-02-21T00:00:00", "2024-02-20T23:00:00")
    assert worst["last_value"] == pytest.approx(TABLE.loc["2024-02-20 23:00", "west"])
    assert "=east   missing  2024-02-22" in run(capsys, "c.csv --state site.db")


def test_the_summary_leads_with_the_status_and_ranks_by_cost(capsys):
    TABLE.assign(meter=(TABLE["=east"].abs() + 1).cumsum()).to_csv("log.csv")
    said = run(capsys, "log.csv --events events.csv")
    assert said.startswith("In trouble now: 1 of 3 sensors.")
    assert "Meters, judged on their increments: meter." in said
    assert "name it with --missing" in said
    assert pd.read_csv("events.csv")["cost"].is_monotonic_decreasing
    assert "--missing" not in run(capsys, "log.csv --missing -9999")
    TABLE[:"2024-01-05"].to_csv("short.csv")
    assert "shorter --window: =east, west." in run(capsys, "short.csv --window 1D")


@pytest.mark.parametrize("flags", ["--period west", "--limit west=5", "--tolerance =1"])
def test_a_setting_of_the_wrong_form_is_refused(capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        run(capsys, f"log.csv {flags}")
    assert "is not of the form COLUMN=" in capsys.readouterr().err


def test_a_run_whose_output_fails_is_not_remembered(capsys):
    TABLE.to_csv("log.csv")
    assert "does not exist" in run(capsys, "log.csv --state site.db --events no/events.csv", 1)
    assert "2024-02-10" in run(capsys, "log.csv --state site.db --fail-on-alarm", 3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--state log.csv", "--state would overwrite FILE"),
        ("--output a.csv --events a.csv", "--events would overwrite --output"),
        ("--window MS", "--window must be"),
        ("--false-alarm-rate 5", "--false-alarm-rate must be"),
        ("--value north", "north"),
        ("--limit north=0:1", "--limit: There is no column 'north'"),
        ("--limit west=5:1", "--limit must be a low and a higher value"),
        ("--period west=0", "--period must be"),
        ("--neighbor west=WEST", "--neighbor must name other sensors"),
        ("--origin noon", "--origin must be"),
        ("--log a.csv --json a.csv", "would be read as --log"),
    ],
)
def test_a_mistake_is_named(capsys, flags, cause):
    TABLE.iloc[:99].to_csv("log.csv")
    assert cause in run(capsys, f"log.csv {flags}", 1)


def test_with_no_file_it_monitors_the_airports(capsys):
    said = run(capsys, "")
    assert "3 sensors: EWR, JFK, LGA" in said
    assert any(line.startswith("(shared)  2013-03-08") for line in said.splitlines())


def test_both_commands_write_a_report_with_their_warnings(capsys, tmp_path):
    TABLE.assign(remark="ok").to_csv("log.csv")
    run(capsys, f"{tmp_path / 'log.csv'} --report network.html")
    assert f"{tmp_path.name}/log.csv</h1>" not in (tmp_path / "network.html").read_text("utf-8")
    assert "remark" in (tmp_path / "network.html").read_text(encoding="utf-8")
    for method in "density", "context":
        command = f"detect log.csv --value west --window 1D --method {method} --report one.html"
        assert main(command.split()) == 0
        page = (tmp_path / "one.html").read_text(encoding="utf-8")
        assert "2024-02-10" in page
        assert "logger codes" in page

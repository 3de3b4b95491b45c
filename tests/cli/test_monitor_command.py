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
    assert "Left out, as a counter: sample" in said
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
        assert "outside the domain" in page

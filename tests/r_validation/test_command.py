import json
import sys
from dataclasses import replace

import pandas as pd
import pytest

from r_validation import __main__ as command
from r_validation._inputs import built_in, matrix
from r_validation._live import obstacle
from r_validation._records import FOLDER
from r_validation._runner import live

FENCES = next(check for check in command.CHECKS if check.name == "Tree-Distance fences")
RECORD = "tree_distance_fences.json"


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = command.main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def with_r():
    if advice := obstacle([]):
        pytest.skip(advice)


@pytest.fixture
def own_file(tmp_path):
    data = built_in()[-1]
    table = pd.DataFrame(matrix(data.X)[:12, ::5], columns=data.grid[::5])
    table.to_csv(tmp_path / "own.csv", index=False)
    return tmp_path / "own.csv"


def test_without_r_it_replays_and_says_so(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2", None)
    status, output = run("--only", "fences")
    assert status == 0
    assert "1e-8  replayed  agrees" in output
    assert "pip install rpy2" in output


def test_a_disagreement_gives_the_status_1(run, tmp_path):
    record = json.loads((FOLDER / RECORD).read_text())
    record["inputs"]["uneven"]["answer"][1][0] += 0.01
    (tmp_path / RECORD).write_text(json.dumps(record))
    status, output = run("--replay", "--only", "fences", "--records", tmp_path)
    assert status == 1
    assert "FAILS\n    uneven: the difference" in output


def test_what_is_recorded_live_replays(run, with_r, tmp_path):
    folder = tmp_path / "new" / "records"
    status, output = run("--record", "--only", "fences", "--records", folder)
    assert (status, "1 ran live on R " in output) == (0, True)
    status, output = run("--replay", "--only", "fences", "--records", folder)
    assert (status, "1 replayed records made with R " in output) == (0, True)


def test_installed_records_are_never_overwritten(run, monkeypatch, tmp_path):
    monkeypatch.setattr(command, "INSTALLED", True)
    monkeypatch.setitem(sys.modules, "rpy2", None)
    refusal = "Add --records FOLDER"
    status, output = run("--record", "--only", "fences")
    assert (status, refusal in output) == (2, True)
    assert refusal not in run("--record", "--only", "fences", "--records", tmp_path)[1]


def test_the_users_r_workspace_does_not_change_an_answer(with_r):
    from rpy2.robjects import r

    r("quantile <- eval <- function(...) stop('masked')")
    try:
        assert not live(FENCES, built_in()[:1]).faults
    finally:
        r("rm(quantile, eval)")


def test_own_densities_run_live(run, with_r, own_file):
    status, output = run("--data", own_file, "--only", "kernel")
    assert status == 0
    assert "replayed" not in output


def test_own_densities_are_never_replayed(run, own_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2", None)
    status, output = run("--data", own_file)
    assert status == 2
    assert "not run" in output
    assert "agrees" not in output


def test_a_missing_package_is_named_and_nothing_is_recorded(run, with_r, monkeypatch, tmp_path):
    monkeypatch.setattr(command, "CHECKS", [replace(FENCES, r="notInstalled::f()")])
    status, output = run("--record", "--records", tmp_path)
    assert status == 2
    assert 'install.packages(c("notInstalled"))' in output
    assert not list(tmp_path.iterdir())


def test_an_error_in_r_fails_the_check_with_rs_message(with_r):
    (fault,) = live(replace(FENCES, r="stop('no such luck')"), built_in()[:1]).faults
    assert "no such luck" in fault


def test_the_table_is_written_between_its_marks(run, monkeypatch, tmp_path):
    monkeypatch.setattr(command, "CHECKS", [FENCES])
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- agreement -->\nstale\n<!-- end of agreement -->\nafter\n")
    assert run("--replay", "--table", page)[0] == 0
    text = page.read_text()
    assert text.startswith("before\n")
    assert text.endswith("after\n")
    assert "| Tree-Distance fences | base |" in text
    assert "stale" not in text


def test_mistakes_give_a_line_that_names_the_cause(run, tmp_path):
    (tmp_path / "two.csv").write_text("name,0,1,2\na,1,2,1\nb,2,1,2\n")
    for arguments, cause in [
        (["--only", "nonsense"], "No check has 'nonsense'"),
        (["--data", tmp_path / "absent.csv"], "absent.csv"),
        (["--data", tmp_path / "two.csv"], "at least 10 densities"),
        (["--only", "fences", "--table", "page.md"], "on its own"),
    ]:
        status, output = run(*arguments)
        assert (status, output.count("\n")) == (2, 1)
        assert cause in output

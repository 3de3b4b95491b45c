import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_density import monitoring, outliers
from skfda_density.cli import main
from skfda_density.cli._density_arguments import METHODS
from skfda_density.datasets import make_beta_pareto
from skfda_density.densities import estimate_densities
from skfda_density.outliers import DensityOutlierDetector

X, _ = make_beta_pareto(40, n_outliers=4, shift_share=0.5, n_points=101, random_state=0)
READINGS = "gauge.csv --value strain"


@pytest.fixture
def detect(tmp_path, monkeypatch, capsys):
    """Run the command beside a table of densities and one of readings, whose 5 March is off."""
    monkeypatch.chdir(tmp_path)
    names = pd.Index([f"=$unit_{k}^$" for k in range(40)], name="unit")
    pd.DataFrame(X.data_matrix[..., 0], names, X.grid_points[0]).to_csv("curves.csv")
    times = pd.date_range("2024-03-01", periods=12 * 96, freq="15min")
    strain = np.random.default_rng(0).normal(np.where(times.day == 5, 9, 1), 1) * 1e-4
    table = pd.DataFrame({"when": times, "day": times.day, "site": "A", "strain": strain})
    table.to_csv("gauge.csv", index=False, date_format="%d/%m/%Y %H:%M")

    def run(arguments=""):
        try:
            status = main(["detect", *arguments.split()])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return status, printed.out.splitlines(), printed.err.splitlines()

    return run


def test_the_bundled_flights_are_worst_in_the_snowstorm_of_8_march(detect):
    status, lines, warnings = detect()
    assert status == 0
    assert "among 365 densities" in lines[0]
    assert lines[3].startswith("2013-03-08")
    assert not warnings


@pytest.mark.parametrize("method", METHODS)
def test_each_method_prints_and_writes_what_its_detector_finds(detect, method):
    expected = (vars(outliers) | vars(monitoring))[METHODS[method]]().fit(X).explain(X)
    status, lines, warnings = detect(f"curves.csv --method {method} --output table.csv")
    assert (status, warnings) == (0, [])
    worst = expected[expected["outlier"]].sort_values("score", ascending=False)
    assert [line.split()[0] for line in lines[3:]] == [f"=$unit_{k}^$" for k in worst.index]
    assert lines[3].endswith(worst["reason"].iloc[0])
    written = pd.read_csv("table.csv")
    assert list(written.columns[:4]) == ["name", "outlier", "score", "reason"]
    assert written["name"][0] == "'=$unit_0^$"
    assert_allclose(written["score"], expected["score"], atol=1e-6)


@pytest.mark.parametrize(
    ("grouping", "name"),
    [
        ("--by day", "5"),
        ("--by site --by day", "A 5"),
        ("--window 96 --domain -5e-4 2e-3", "rows 384-479"),
        ("--window 1D --date-order dmy", "2024-03-05"),
        ("--by site --window 1D --date-order dmy", "A 2024-03-05"),
        ("--by site --window 96", "A rows 384-479"),
    ],
)
def test_readings_are_grouped_by_label_count_or_time(detect, grouping, name):
    status, lines, _ = detect(f"{READINGS} {grouping}")
    assert status == 0
    assert "among 12 densities" in lines[0]
    assert lines[3].startswith(f"{name} ")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_the_figure_has_the_format_of_its_suffix(detect, suffix, start):
    assert detect(f"curves.csv --plot figure.{suffix}")[::2] == (0, [])
    assert Path(f"figure.{suffix}").read_bytes().startswith(start)


def test_letters_that_the_font_lacks_give_one_warning(detect):
    Path("names.csv").write_bytes(Path("curves.csv").read_bytes().replace(b"unit", "東京".encode()))
    status, _, warnings = detect("names.csv --plot figure.png")
    assert (status, len(warnings)) == (0, 1)


def test_finding_nothing_is_a_success(detect):
    summary = "No outliers among 40 densities in curves.csv."
    assert detect("curves.csv --threshold 1000") == (0, [summary], [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.csv", "missing.csv: No such file"),
        ("gauge.csv", "--value"),
        (READINGS, "--by COLUMN or --window SIZE"),
        ("gauge.csv --value stress --by day", "'strain'"),
        (f"{READINGS} --window 1D", "Set --date-order"),
        (f"{READINGS} --window 0", "--window must be"),
        (f"{READINGS} --window soon --date-order dmy", "--window must be"),
        (f"{READINGS} --window 96 --time when", "--time needs"),
        (f"{READINGS} --window 96 --domain 2 1", "--domain must be"),
        (f"{READINGS} --window 96 --shift", "--shift is for a table of densities"),
        (f"{READINGS} --window 500", "at least 5 densities; got 3"),
        ("curves.csv --bandwidth 2", "--bandwidth is for a table of readings"),
        ("curves.csv --method best", "invalid choice"),
        ("curves.csv --method phase --threshold 3", "--threshold is for"),
        ("curves.csv --output ./curves.csv", "would overwrite FILE"),
        ("curves.csv --output nowhere/table.csv", "does not exist"),
        ("curves.csv --plot figure.doc", "must end in .png"),
        ("--value height", "bundled flights"),
        ("--decimal ,", "needs a FILE"),
    ],
)
def test_a_mistake_gives_one_line_and_a_failure(detect, arguments, words):
    status, lines, errors = detect(arguments)
    assert status in (1, 2)
    assert (lines, len(errors)) == ([], 1)
    assert errors[0].startswith("skfda-density: error: ")
    assert words in errors[0]


def test_a_terminal_gets_a_progress_bar(detect, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert any(line.startswith("Fitting") for line in detect("curves.csv")[2])


def test_the_help_loads_no_numerical_library():
    code = "from skfda_density.cli import main; main(['detect', '--help'])"
    done = subprocess.run(
        [sys.executable, "-Ximporttime", "-c", code], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--window SIZE" in done.stdout
    assert "argparse" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "numba", "matplotlib", "sklearn", "skfda"}


def test_readings_beyond_the_domain_can_be_dropped(detect):
    arguments = f"{READINGS} --by day --domain -0.0002 0.001"
    assert "set --outside to 'drop'" in detect(arguments)[2][0]
    assert detect(f"{arguments} --outside drop")[2][0].endswith("They were dropped.")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--period", "24"], {"period": 24}),
        (["--scale", "log"], {"scale": "log"}),
        (["--weights", "count"], {"weights": True}),
        (["--counts", "count"], {"counts": True}),
    ],
)
def test_period_scale_weights_and_counts_give_the_scores_of_the_library(tmp_path, flags, options):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.gamma(9, size=900).round(4), "count": rng.integers(1, 5, 900)})
    table["day"] = np.minimum(np.arange(900) // 89, 10)
    table.to_csv(path := tmp_path / "log.csv", index=False)
    command = [
        "detect",
        str(path),
        "--value",
        "x",
        "--by",
        "day",
        "--output",
        str(tmp_path / "o.csv"),
    ]
    assert main([*command, *flags]) == 0
    options = {name: table["count"] if own is True else own for name, own in options.items()}
    X = estimate_densities(table.x, by=table.day, **options)
    expected = -DensityOutlierDetector().fit(X).score_samples(X)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "o.csv")["score"], expected)

"""The library against R: from the records everywhere, and live where R allows."""

from dataclasses import replace

import numpy as np
import pytest

from r_validation._check import as_answer
from r_validation._inputs import built_in
from r_validation._live import obstacle
from r_validation._records import FOLDER, Record, path_of
from r_validation._report import line
from r_validation._runner import live, replay
from r_validation.checks import CHECKS
from skfda_density.outliers import _qf_fdo, _rules

BY_NAME = {check.name: check for check in CHECKS}
each_check = pytest.mark.parametrize("check", CHECKS, ids=lambda check: path_of(check, FOLDER).stem)


@each_check
def test_we_agree_with_the_record_within_a_tolerance_that_is_tight(check):
    outcome = replay(check, built_in())
    assert not outcome.faults
    assert set(outcome.versions) == {"R", *check.packages}
    if check.approximate:
        assert check.convention
        assert max(outcome.differences.values()) > 0.9 * check.tolerance


@each_check
def test_we_agree_with_live_r(check):
    if advice := obstacle(check.packages):
        pytest.skip(advice)
    assert not live(check, built_in()).faults


@each_check
def test_an_error_just_over_the_tolerance_fails(check):
    def wrong(data):
        return [row * (1 + 1e-7 + 2 * check.tolerance) for row in as_answer(check.ours(data))]

    (fault,) = replay(replace(check, ours=wrong), built_in()[:1]).faults
    assert "exceeds the tolerance" in fault


def test_leaving_the_factor_out_of_the_mad_fails(monkeypatch):
    def unscaled(curves):
        center = np.median(curves, axis=0)
        return center, np.median(np.abs(curves - center), axis=0)

    monkeypatch.setattr(_qf_fdo, "median_and_mad", unscaled)
    outcome = replay(BY_NAME["MO and VO, by Simpson's rule"], built_in())
    assert len(outcome.faults) == len(built_in())
    assert outcome.differences["flights"] == pytest.approx(1.4826**2 - 1)


def test_another_rule_for_quartiles_fails(monkeypatch):
    monkeypatch.setattr(_rules, "quartiles", lambda v: np.quantile(v, [0.25, 0.5, 0.75]))
    faults = replay(BY_NAME["Tree-Distance fences"], built_in()).faults
    assert any("exceeds the tolerance" in fault for fault in faults)


def test_a_bias_within_the_tolerance_fails_because_it_does_not_shrink():
    check = BY_NAME["Inverse LQD, `lqd2dens`"]
    biased = replace(check, ours=lambda data: check.ours(data) * (1 + check.tolerance / 10))
    (fault,) = replay(biased, built_in()[:1]).faults
    assert "4 times finer" in fault


def test_on_other_data_a_large_gap_passes_only_if_it_closes():
    check = replace(BY_NAME["Inverse LQD, `lqd2dens`"], tolerance=1e-7)
    inputs = [replace(built_in()[0], calibrated=False)]
    assert line(replay(check, inputs)).endswith("converges")
    assert replay(replace(check, ours=lambda data: check.ours(data) * 1.001), inputs).faults


def test_rounding_error_in_the_densities_leaves_every_record_valid():
    data = built_in()[-1]
    noise = np.random.default_rng(0).uniform(-2e-15, 2e-15, data.X.data_matrix.shape)
    rounded = replace(data, X=data.X.copy(data_matrix=data.X.data_matrix * (1 + noise)))
    assert not [fault for check in CHECKS for fault in replay(check, [rounded]).faults]


def test_every_set_of_outliers_has_members_and_others():
    for check in (check for check in CHECKS if check.tolerance == 0):
        for entry in Record.load(check, FOLDER).inputs.values():
            assert set(entry["answer"][0]) == {0, 1}


def test_there_is_one_record_per_check():
    assert sorted(FOLDER.iterdir()) == sorted(path_of(check, FOLDER) for check in CHECKS)


def test_the_table_lists_every_check_with_its_convention():
    page = FOLDER.with_name("agreement.md").read_text(encoding="utf-8")
    rows = [row[2:-1].split(" | ") for row in page.splitlines() if row.startswith("| ")]
    listed = {row[0]: (float(row[4]), row[5].strip()) for row in rows if row[0] in BY_NAME}
    assert listed == {check.name: (check.tolerance, check.convention) for check in CHECKS}

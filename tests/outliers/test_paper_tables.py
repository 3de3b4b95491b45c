"""Short versions of the benchmarks. The slack is about three standard errors of so few runs."""

from functools import partial

import numpy as np
import pytest

from benchmarks import _paper, paper_tables
from skfda_density.datasets import make_beta_pareto, make_sinusoids, make_sorted_betas

UNSTABLE = partial(make_beta_pareto, scenario=2, eta=0.45)


def mean_of(run, count):
    return np.mean([run(rng) for rng in np.random.default_rng(0).spawn(count)], axis=0)


@pytest.mark.parametrize(
    ("make", "paper"),
    [
        (make_beta_pareto, _paper.TABLE_2[0]),
        (UNSTABLE, _paper.TABLE_2[6]),
        (make_sinusoids, _paper.TABLE_A5),
        (partial(make_sorted_betas, eta=0.3), _paper.TABLE_A6[2]),
    ],
)
def test_tree_distance_matches_the_paper_in_every_node(make, paper):
    gaps = mean_of(partial(paper_tables.tree, make), 30) - paper
    assert gaps[:, 0].min() > -9
    assert gaps[-1, 0] > -4
    assert gaps[:, 1].max() < 0.9


def test_qf_fdo_and_phase_depth_match_the_paper():
    gaps = mean_of(partial(paper_tables.others, make_beta_pareto), 30) - _paper.TABLES_3_AND_4[0]
    assert (np.abs(gaps) < [14, 2.5]).all()


def test_multiple_detection_holds_where_qf_fdo_is_unstable():
    assert mean_of(partial(paper_tables.others, UNSTABLE), 15)[2, 1] > 8
    detected, false = mean_of(paper_tables.multiple, 15)
    assert detected > 80
    assert false < 1

"""Densities in rows, columns or long form; on points or classes; accumulated or on a log axis."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from skfda_density.densities import DensityWarning, as_densities, from_histograms
from skfda_density.io import read_densities
from skfda_density.outliers import DensityOutlierDetector

COUNTS = pd.DataFrame(
    [[1, 4, 9, 2, 1], [2, 5, 7, 3, 2], [1, 3, 8, 6, 4]],
    pd.Index([1950, 1951, 1952], name="year"),
    pd.Index([0, 5, 10, 15, 20], name="age"),
)
LONG = COUNTS.stack().rename("deaths").reset_index()


def check(densities, names="{}"):
    assert densities.sample_names == tuple(map(names.format, COUNTS.index))
    assert_array_equal(densities.grid_points[0], COUNTS.columns)
    assert_allclose(densities.data_matrix, as_densities(COUNTS).data_matrix)


@pytest.mark.parametrize("wording", ["age_{}", "Age {}", "{} years", "{}µm", "x={}", "age-{}"])
def test_grid_points_may_have_a_word_or_unit(saved, wording):
    check(read_densities(saved(COUNTS.rename(columns=wording.format).to_csv())))


@pytest.mark.parametrize("names", ["Cohort {}", "Y{}", "{} (men)", "{}-01-01"])
def test_names_in_the_header_make_each_column_a_density(saved, names):
    check(read_densities(saved(COUNTS.rename(index=names.format).T.to_csv())), names)


def test_years_across_are_refused_until_layout_settles_it(saved):
    path = saved(COUNTS.T.to_csv())
    with pytest.raises(ValueError, match=r"'age' may be the grid.*'1950' to '1952'"):
        read_densities(path)
    assert len(read_densities(path, layout="rows")) == 5
    check(read_densities(path, layout="columns"))
    check(read_densities(saved(COUNTS.T.reset_index().iloc[:, [1, 2, 0, 3]].to_csv()), grid="age"))


def test_a_long_table_may_be_in_any_order(saved):
    path = saved(LONG.sort_values("age", ascending=False, kind="stable").to_csv(index=False))
    check(read_densities(path, grid="age", value="deaths", by="year"))
    check(read_densities(path, grid="age", by="year"))


def test_a_point_that_a_long_table_lacks_is_reported_as_zero(saved):
    with pytest.warns(DensityWarning, match="taken as zero in '1952'"):
        densities = read_densities(saved(LONG[:-1].to_csv(index=False)), grid="age", by="year")
    assert densities.data_matrix[2, -1] == 0


TOTALS = {
    "last column": (COUNTS.assign(total_deaths=COUNTS.sum(axis=1)), {}),
    "first column": (pd.concat([COUNTS.sum(axis=1).rename("All ages"), COUNTS], axis=1), {}),
    "first row": (pd.concat([COUNTS.sum().to_frame("Sum").T, COUNTS]), {}),
    "column of a density each": (COUNTS.T.assign(TOTAL=COUNTS.sum()), {"layout": "columns"}),
    "last row of a long table": (
        pd.concat([LONG, LONG.sum().to_frame().T.assign(year="Total")]).set_index("year"),
        {"grid": "age", "value": "deaths"},
    ),
    "rows of a long table": (
        pd.concat([LONG, LONG[::5].assign(age="Total")]).set_index("year"),
        {"grid": "age", "value": "deaths"},
    ),
}


@pytest.mark.parametrize("place", TOTALS)
def test_totals_are_left_out_and_reported(saved, place):
    table, arguments = TOTALS[place]
    with pytest.warns(DensityWarning, match="(?i)total"):
        check(read_densities(saved(table.to_csv()), **arguments))


def test_files_and_pasted_tables_are_joined(saved):
    early, late = COUNTS[:2].to_csv(), COUNTS[1:].to_csv()
    for path in ([saved(early, "a.csv"), saved(late, "b.csv")], saved(early + late)):
        with pytest.warns(DensityWarning) as caught:
            check(read_densities(path))
        assert "repeat earlier ones" in str(caught[-1].message)
    with pytest.raises(ValueError, match=r"b\.csv: The grid differs"):
        read_densities([saved(early, "a.csv"), saved(COUNTS.iloc[:, 1:].to_csv(), "b.csv")])


@pytest.mark.parametrize(
    "classes",
    [
        "<1;1-4;5-9;10-19;20+",
        "0;1\u20134;5\u20139;10\u201319;>19",
        "Under 1 year;1 to 4 years;5 to 9 years;10 to 19 years;20 years and over",
        "unter 1;1 bis unter 5;5 bis unter 10;10 bis unter 20;20 und mehr",
        "age_0;age_1_4;age_5_9;age_10_19;age_20plus",
        "[0,1);[1,5);[5,10);[10,20);[20,inf)",
        "0-0,9;1-4,9;5-9,9;10-19,9;\u226520",
    ],
)
@pytest.mark.parametrize("layout", ["rows", "columns"])
def test_classes_are_read_as_a_histogram(saved, classes, layout):
    table = COUNTS.set_axis(classes.split(";"), axis=1)
    path = saved((table if layout == "rows" else table.T).to_csv(sep=";"))
    expected = from_histograms(COUNTS, [0, 1, 5, 10, 20, 50])
    densities = read_densities(path, domain_range=(0, 50))
    assert_allclose(densities.grid_points[0], expected.grid_points[0])
    assert_allclose(densities.data_matrix, expected.data_matrix)
    with pytest.warns(DensityWarning, match="open bin.*domain_range"):
        ((start, stop),) = read_densities(path).domain_range
    # The class above 20 holds 7 beside 11, so the tail's mean is 10 / log(18 / 7) beyond it.
    assert (start, stop) == pytest.approx((0, 20 + 20 / np.log(18 / 7)))


def test_an_open_end_after_points_is_a_point(saved):
    with pytest.warns(DensityWarning, match="placed at 20"):
        check(read_densities(saved(COUNTS.rename(columns={20: "20+"}).to_csv())))


SIZES = np.geomspace(0.1, 1000, 41)
MEDIANS = np.r_[np.linspace(9.5, 10.5, 11), 30]
PASSING = pd.DataFrame(
    100 * norm.cdf(np.log10(SIZES), np.log10(MEDIANS[:, None]), 0.3), columns=SIZES
)
SHARES = pd.DataFrame(
    norm.pdf(np.log10(SIZES), np.log10(MEDIANS[:, None]), 0.3) * 10, columns=SIZES
)


@pytest.mark.parametrize(
    ("table", "cumulative"), [(SHARES, None), (PASSING, True), (100 - PASSING, True)]
)
def test_size_classes_give_their_true_densities_on_a_log_axis(saved, table, cumulative):
    path = saved(table.round(6).to_csv(index=False))
    densities = read_densities(path, scale="log", cumulative=cumulative)
    true = norm.pdf(densities.grid_points[0], np.log10(MEDIANS[:, None]), 0.3)
    assert_allclose(densities.data_matrix[..., 0], true, atol=0.01)
    reasons = DensityOutlierDetector().fit(densities).explain(densities)["reason"]
    assert reasons.iloc[-1].startswith("median 30")


@pytest.mark.parametrize(
    ("table", "said", "unsaid", "report"),
    [
        (SHARES, {}, {"scale": "linear"}, "scale='log'"),
        (PASSING, {"scale": "log"}, {"cumulative": False}, "cumulative=True"),
        (100 - PASSING, {"scale": "log"}, {"cumulative": False}, "cumulative=True"),
    ],
)
def test_a_likely_misreading_is_refused_until_it_is_confirmed(saved, table, said, unsaid, report):
    path = saved(table.to_csv(index=False))
    with pytest.raises(ValueError, match=report) as refusal:
        read_densities(path, **said)
    assert report in refusal.value.arguments
    assert read_densities(path, **said, **unsaid).data_matrix.shape == (*table.shape, 1)


def test_shares_between_edges_need_no_scale(saved):
    edges = [1, 2, 5, 10, 20, 50, 100]
    classes = ",".join(f"{low}-{high}" for low, high in pairwise(edges))
    expected = from_histograms([[1, 2, 3, 3, 2, 1]], edges).data_matrix
    assert_allclose(read_densities(saved(f"{classes}\n1,2,3,3,2,1\n")).data_matrix, expected)
    path = saved(f"{str(edges)[1:-1]}\n0,1,3,6,9,11,12\n")
    assert_allclose(read_densities(path, cumulative=True).data_matrix, expected)


def test_the_pan_of_a_stack_of_sieves_lies_a_step_below_the_finest(saved):
    with pytest.warns(DensityWarning, match="put a step below the next, at 1"):
        densities = read_densities(saved("1000,100,10,0\n1,5,3,1\n"), scale="log")
    assert_allclose(densities.grid_points[0], [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("n,0-4,5-9,15-19,20-24,25-29\na,1,1,1,1,1\n", {}, "ends at 9 and the next starts at 15"),
        ("n,0-4,10-14,20-24\na,1,1,1\n", {}, "ends at 4 and the next starts at 10"),
        ("n,0-4,5-9,0-9\na,1,1,2\n", {}, "remove a subtotal"),
        ("n,0-4,5-9,10+\na,1,1,1\n", {"domain_range": (0, 9)}, "must reach beyond"),
        ("n,500 µm,1 mm,2 mm,4 mm\na,1,1,1,1\n", {}, "'500 µm' is not"),
        ("n,0-4,5-9,10-14,Remark\na,1,2,3,4\n", {}, "'Remark' is no point or class"),
        ("n,-1,1,2\na,1,1,1\n", {"scale": "log"}, "must be positive"),
        ("n,0,1,2\na,1,5,1\n", {"cumulative": True}, "'a' both rises and falls"),
        ("k,q2,q4,q8\n1,1,2,3\n2,1,5,3\n4,2,2,1\n", {}, "set `layout="),
        ("n,x,y\na,0,1\na,1,1\na,1,2\n", {"grid": "x", "value": "y"}, "Line 4.*twice for 'a'"),
        ("x,a\n0,1\n1,1\nmid,1\n3,1\n", {"layout": "columns"}, "Line 4.*not a grid point"),
        ("time,a,b,c\n0,1,2,3\n1,1,2,3\n2,1,2,4\n", {}, "For raw readings"),
        ("n,x,y\na,0,1\n", {"value": "y"}, "set `grid`"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(saved, text, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        read_densities(saved(text), **arguments)

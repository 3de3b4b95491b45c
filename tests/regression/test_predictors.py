import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density._core import collect_predictors, pair_predictors
from skfda_density.datasets import make_beta_pairs
from skfda_density.densities import DensityWarning
from skfda_density.regression import DensityRegressor, association_test

G, F, _ = make_beta_pairs(12, n_points=51, random_state=0)
DAYS = pd.date_range("2024-03-25", periods=12)
G.sample_names = F.sample_names = NAMES = tuple(DAYS.strftime("%Y-%m-%d"))
NUMBERS, WORDS = np.arange(12.0), ["wet", "dry"] * 6
TABLE = pd.DataFrame({"up": G, "air": NUMBERS, "sky": WORDS})


@pytest.mark.parametrize(
    ("data", "kind", "values"),
    [
        (pd.array([1, None, 3], "Int64"), "numbers", [1, np.nan, 3]),
        ([1.5, None, 3], "numbers", [1.5, np.nan, 3]),
        (pd.to_timedelta(["12h", None, "48h"]), "numbers", [0.5, np.nan, 2]),
        (["b", None, "a"], "categories", [1, np.nan, 0]),
        ([True, None, False], "categories", [1, np.nan, 0]),
        (pd.Categorical([7, None, 5]), "categories", [1, np.nan, 0]),
        (pd.to_datetime(["1970-01-02", None, "1970-01-04"]), "times", [1, np.nan, 3]),
        (pd.date_range("1970", periods=3, tz="Asia/Tokyo"), "times", [0, 1, 2]),
        (pd.period_range("1970-01", periods=3, freq="M"), "times", [0, 31, 59]),
        (pd.date_range("1970", periods=3).date, "times", [0, 1, 2]),
        ([G[0], None, G[1]], "densities", [0, np.nan, 1]),
        (G[:3] * np.array([1, np.nan, 1]), "densities", [0, np.nan, 1]),
        (pl.Series([1.0, None, 3.0]), "numbers", [1, np.nan, 3]),
    ],
)
def test_each_kind_of_column_is_read_with_its_missing_rows(data, kind, values):
    for given in data, {"x": data}:
        (column,) = collect_predictors(given).columns
        assert column.kind == kind
        assert_array_equal(column.values, values)


@pytest.mark.parametrize(
    ("data", "kinds"),
    [
        (np.ones((12, 3)), ["numbers"] * 3),
        (pd.DataFrame(G.data_matrix[..., 0], columns=G.grid_points[0]), ["densities"]),
        (pd.DataFrame(np.ones((12, 5)), columns=range(15, 20)), ["densities"]),
        ([G, F], ["densities"] * 2),
        (pl.DataFrame({"air": NUMBERS, "sky": WORDS}), ["numbers", "categories"]),
    ],
)
def test_a_table_of_any_make_is_split_into_columns(data, kinds):
    assert [column.kind for column in collect_predictors(data).columns] == kinds


def test_a_plain_matrix_holds_numbers_unless_the_user_says_otherwise():
    values = G.data_matrix[..., 0]
    for bare in values, pd.DataFrame(values), pd.DataFrame(values).rename(columns=str):
        assert [column.kind for column in pair_predictors(bare, F)[0].columns] == ["numbers"] * 51
    narrow = pair_predictors(values[:, ::5], F, matrix="densities")[0]
    assert [column.kind for column in collect_predictors(values[:, ::5], narrow).columns] == [
        "densities"
    ]


def test_twenty_covariates_are_numbers(bells, moments):
    design = np.random.default_rng(0).random((120, 20))
    responses = bells(5 * design[:, 0])
    assert association_test(design, responses, n_permutations=9).statistic > 0.999
    model = DensityRegressor().fit(design[5:], responses[5:])
    assert_allclose(moments(model.predict(design[:5]))[0], 5 * design[:5, 0], atol=0.02)


def test_columns_of_a_dict_with_different_gaps_are_matched_by_name():
    ragged = {"a": G[2:], "b": pd.Series(NUMBERS, DAYS)[:-1]}
    assert collect_predictors(ragged).names == NAMES
    with pytest.warns(
        DensityWarning, match="1 rows of predictors without a response: '2024-03-25'"
    ):
        table, _ = pair_predictors(ragged, F[:0:-1])
    assert_array_equal(table.columns[1].values, [np.nan, *NUMBERS[-2:0:-1]])
    medians = [
        each.columns[0].quantiles(np.array([0.5])) for each in (table, collect_predictors(G))
    ]
    assert_allclose(medians[0], [*medians[1][:1:-1], [np.nan]])


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        pd.Index(range(1990, 2002)),
        pd.Index(range(12), name="id"),
        pd.Index(list("abcdefghijkl")),
    ],
)
def test_rows_in_another_order_are_matched_by_name(index):
    names, order = list(index.astype(str)), np.random.default_rng(0).permutation(12)
    up, responses = G.copy(sample_names=names), F.copy(sample_names=names)
    air = pd.Series(NUMBERS, index)
    for given in (
        air.iloc[order],
        air.to_frame().iloc[order],
        {"air": air.iloc[order], "up": up[::-1]},
        pd.DataFrame({"air": NUMBERS, "up": up}).iloc[order].reset_index(drop=True),
    ):
        table, _ = pair_predictors(given, responses)
        assert_array_equal(table.columns[0].values, NUMBERS)
        assert_array_equal(table.aligned(air[::-1], "groups"), NUMBERS)
        with pytest.raises(ValueError, match="the order of groups is unclear"):
            table.aligned(NUMBERS, "groups")
    assert_array_equal(pair_predictors(air, responses[3:7])[0].columns[0].values, NUMBERS[3:7])


def test_row_numbers_are_no_names():
    responses, order = F.copy(sample_names=[str(k) for k in range(1, 13)]), [5, 2, 3, 9, 4]
    table, _ = pair_predictors(pd.Series(NUMBERS).iloc[order], responses[order])
    assert_array_equal(table.columns[0].values, order)


def test_a_time_in_another_zone_is_the_same_time():
    paris = DAYS.tz_localize("Europe/Paris")
    fitted = collect_predictors(paris)
    assert_array_equal(collect_predictors(paris.tz_convert("UTC"), fitted).dates(), fitted.dates())


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (NUMBERS, F[:10], "12 rows of predictors for 10 densities"),
        (pd.Series(NUMBERS, DAYS.shift(1)), F, "no row of predictors for '2024-03-25'"),
        (pd.Series(NUMBERS, DAYS[[0, 0, *range(2, 12)]]), F, "'2024-03-25' repeats"),
        (G[[0, 1, 3, 4, 5, 6]], F[[0, 1, 2, 3, 4, 5]], "no row of predictors for '2024-03-27'"),
        ({"up": G, "air": NUMBERS[1:]}, F, "'up' has 12, 'air' has 11"),
        (TABLE, None, "Pass the response"),
        (TABLE, NUMBERS, "responses must be densities"),
        ({}, F, "empty"),
        ({"air": 3.0}, F, "'air': Expected a value for each row"),
        ({"air": np.r_[NUMBERS[1:], np.inf]}, F, "'air': Row 11 is infinite"),
        ({"up": -G}, F, "'up': Density '2024-03-25' is negative"),
        ({"up": G, "air": NUMBERS * np.nan}, F, "5 rows with a value of predictor 'air'; got 0"),
        (TABLE[["air", "air"]], F, "'air' repeats"),
        ({"air": [*NUMBERS[1:], "n/a"]}, F, "'air': .*mixes numbers with text, such as 'n/a'"),
        ({"day": NAMES}, F, "'day': Each row has a category of its own"),
    ],
)
def test_bad_training_data_are_named(X, y, message):
    with pytest.raises(ValueError, match=message):
        DensityRegressor().fit(X, y)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (TABLE[["up", "sky"]], "lack 'air', which fit had"),
        (TABLE.assign(sky="fog"), "'sky': The category 'fog' was not seen in fit"),
        (TABLE.assign(air=WORDS), "'air' held numbers in fit, but now holds categories"),
        (TABLE.assign(up=NUMBERS), "'up' held densities in fit, but now holds numbers"),
        (np.ones((4, 2)), "Got 2 predictors, but fit had 3"),
    ],
)
def test_predictors_unlike_the_fitted_ones_are_named(X, message):
    with pytest.raises(ValueError, match=message):
        DensityRegressor().fit(TABLE, F).predict(X)

"""Our own files give back all that the densities carried."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density._core import collect
from skfda_density.densities import (
    DensityWarning,
    describe,
    estimate_densities,
    from_quantiles,
    labels,
)
from skfda_density.geometry import mean
from skfda_density.io import read_densities, write_densities

RNG = np.random.default_rng(0)
TIMES = pd.date_range("2024-03-30 20:00", periods=2400, freq="20s", tz="Europe/Berlin")
WAGE = pd.Series(RNG.lognormal(3, 1, 2400), TIMES, name='=wage, "net"')
KEYS = pd.DataFrame(
    {
        "id": np.repeat([12, 7], 1200),
        "code": "007",
        "ill": np.repeat([True, False], 1200),
        "size": pd.Categorical(np.repeat(["small", "large"], 1200), ["small", "large"], True),
        "day": TIMES.date,
        "month": TIMES.tz_localize(None).to_period("M"),
    },
    TIMES,
)
LOG = estimate_densities(WAGE, by=KEYS["id"], scale="log")
KINDS = {
    "log": LOG,
    "long tail, many keys": estimate_densities(WAGE, by=KEYS, window="4h"),
    "circle": estimate_densities([WAGE[:50], WAGE[50:]], period=24, weights=[WAGE[:50], WAGE[50:]]),
    "point mass": estimate_densities(WAGE.clip(10), window=400),
    "partly plain": LOG.concatenate(LOG * 1),
    "mean": mean(LOG),
    "quantiles": from_quantiles([[0, 0, 2], [1, 3, 4]], [0, 0.5, 1]),
}


@pytest.mark.parametrize("name", ["x.csv.gz", "x.rds"])
@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_lost(kind, name, tmp_path):
    write_densities(X := KINDS[kind], tmp_path / name)
    Y = read_densities(tmp_path / name)
    assert_array_equal(Y.grid_points[0], X.grid_points[0])
    assert_allclose(Y.data_matrix, X.data_matrix, rtol=1e-13)
    assert (Y.argument_names, Y.description.meaning) == (X.argument_names, X.description.meaning)
    pd.testing.assert_frame_equal(labels(Y), labels(X))
    levels = np.linspace(0, 1, 77)
    pd.testing.assert_frame_equal(describe(Y, levels), describe(X, levels), rtol=1e-12)
    assert_array_equal(collect(Y).sizes, collect(X).sizes)
    for fact, values in X.description.facts.items():
        assert_array_equal(collect(Y).fact(fact), values)


def test_pandas_may_reorder_and_round_the_rows_but_a_changed_curve_loses_its_readings(tmp_path):
    write_densities(LOG, path := tmp_path / "x.csv")
    table = pd.read_csv(path, index_col=0)
    assert_allclose(table.select_dtypes("number"), LOG.data_matrix[..., 0])
    table[::-1].to_csv(path, sep=";", decimal=",", float_format="%.9g")
    assert_allclose(describe(read_densities(path)), describe(LOG[::-1]))
    table.iloc[0, :200] = 0
    table.to_csv(path)
    with pytest.warns(DensityWarning, match="1 curves were changed"):
        assert collect(read_densities(path)).sizes.tolist() == [np.inf, 1200]


def test_equal_curves_keep_their_own_records_when_another_is_edited(tmp_path):
    X = estimate_densities({"a": [1, 2, 4] * 2, "b": [1, 2, 4] * 4, "c": [1, 1, 4] * 3})
    write_densities(X, path := tmp_path / "x.csv")
    table = pd.read_csv(path, index_col=0)
    table.iloc[2, :-1] = table.iloc[0, :-1]
    table[["skfda_density", *table.columns[:-1]]].to_csv(path)
    with pytest.warns(DensityWarning, match="1 curves were changed"):
        assert collect(read_densities(path)).sizes.tolist() == [6, 12, np.inf]


def test_a_long_record_fits_the_cells_of_a_spreadsheet(tmp_path):
    values = np.sort(RNG.normal(size=3001))
    X = from_quantiles([values, values.round(1)], np.linspace(0, 1, 3001))
    write_densities(X, path := tmp_path / "x.csv")
    cells = pd.read_csv(path).filter(like="skfda_density").stack()
    assert cells.str.len().max() <= 32_767 < cells[0].str.len().sum()
    assert not cells.str.match("[-+=@]").any()
    pd.testing.assert_frame_equal(describe(read_densities(path)), describe(X), rtol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("v2:", "v3:", "format 3. Upgrade"), ("log10:e", "log10:A", "damaged.*Delete it")],
)
def test_a_record_that_cannot_be_read_is_refused(old, new, cause, tmp_path):
    write_densities(LOG, path := tmp_path / "x.csv")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        read_densities(path)


@pytest.mark.parametrize("name", ["wages.csv", "wages.rds"])
def test_files_that_were_written_in_format_2_stay_readable(name):
    """They hold the wages 1, 2, 4, 8, 100 of person 7, and twice those of person 12."""
    X = read_densities(Path(__file__).parents[1] / "released" / "format-2" / name)
    assert (X.description.meaning.log, labels(X)["id"].tolist()) == (True, [7, 12])
    assert_allclose(describe(X)[["mean", "50%"]], [[23, 4], [46, 8]])

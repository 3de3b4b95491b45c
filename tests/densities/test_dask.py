import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfda_density.densities import (
    DensityWarning,
    KernelDensityTransformer,
    estimate_densities,
    labels,
)

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

# Older Dask warns when a test picks a local scheduler while the module's cluster is up.
beside_the_cluster = pytest.mark.filterwarnings("ignore:Running on a single-machine scheduler")

# The times cross a clock change, and no window or label ends where a partition does.
TABLE = pd.DataFrame(
    {
        "strain": np.random.default_rng(0).normal(size=1200),
        "site": pd.Categorical(
            np.repeat(["west", "east", "north"], 400), ["west", "north", "east"]
        ),
        "gauge": np.tile([10, 9], 600),
    },
    index=pd.date_range("2024-03-29", periods=1200, freq="6min", tz="Europe/Berlin"),
)


@pytest.fixture(scope="module", autouse=True)
def client():
    """Workers that talk over TCP, but in threads: a process would take seconds to start."""
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            memory_limit=None,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def partitioned(table, count=5):
    return dd.from_pandas(table, npartitions=count, sort=False)


def estimate(table, by=None, **options):
    return estimate_densities(table["strain"], by=None if by is None else table[by], **options)


def assert_same(X, expected):
    assert (X.sample_names, X.argument_names) == (expected.sample_names, ("strain",))
    pd.testing.assert_frame_equal(labels(X), labels(expected))
    assert_allclose(X.grid_points[0], expected.grid_points[0])
    assert_allclose(X.data_matrix, expected.data_matrix, atol=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {"by": "site"},
        {"by": ["site", "gauge"]},
        {"window": 250},
        {"window": "1D"},
        {"by": "gauge", "window": 250},
        {"by": ["site", "gauge"], "window": "1D"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:These groups have under a fifth")
def test_groups_that_span_partitions_equal_those_in_memory(options):
    assert_same(estimate(partitioned(TABLE), **options), estimate(TABLE, **options))


def test_partitions_may_be_in_no_order_of_time():
    table = TABLE.sample(frac=1, random_state=0)
    assert_same(estimate(partitioned(table, 3), window="15h"), estimate(TABLE, window="15h"))


@pytest.mark.parametrize("options", [{"by": "gauge"}, {"window": 200}, {"window": "8h"}], ids=str)
def test_empty_partitions_change_nothing(options):
    table = partitioned(TABLE)
    X = estimate(table[table["site"] == "east"], **options)
    assert_same(X, estimate(TABLE[TABLE["site"] == "east"], **options))


def test_parquet_files_give_the_result_of_their_table(tmp_path):
    for number in range(3):
        TABLE[number::3].to_parquet(tmp_path / f"{number}.parquet")
    assert_same(estimate(dd.read_parquet(tmp_path), "gauge"), estimate(TABLE, "gauge"))


def test_codes_and_missing_labels_are_reported_once_as_in_memory():
    rows = np.arange(1200)
    table = TABLE.assign(
        strain=TABLE["strain"].mask(rows % 100 == 1, -9999).mask(rows % 7 == 0),
        gauge=TABLE["gauge"].mask(rows % 300 == 0),
    )
    with pytest.warns(DensityWarning) as on_cluster:
        X = estimate(partitioned(table, 3), "gauge")
    with pytest.warns(DensityWarning) as in_memory:
        assert_same(X, estimate(table, "gauge"))
    assert len(in_memory) == 2
    assert [str(w.message) for w in on_cluster] == [str(w.message) for w in in_memory]


def test_a_kernel_fitted_in_memory_transforms_a_dask_series():
    kernel = KernelDensityTransformer(window=300).fit(TABLE["strain"])
    assert_same(kernel.transform(partitioned(TABLE)["strain"]), kernel.transform(TABLE["strain"]))


@beside_the_cluster
@pytest.mark.parametrize(
    ("scheduler", "bar"), [("dask.distributed", "Completed"), ("threads", "Readings")]
)
@pytest.mark.parametrize("progress", [True, False])
def test_progress_shows_on_request_and_never_on_standard_output(scheduler, bar, progress, capsys):
    options = {"window": 300, "domain_range": (-5, 5)}
    with dask.config.set(scheduler=scheduler):
        X = estimate(partitioned(TABLE, 2), progress=progress, **options)
    printed = capsys.readouterr()
    assert (printed.out, bar in printed.err) == ("", progress)
    assert_same(X, estimate(TABLE, **options))


def made_up(seed, size):
    strain = np.random.default_rng(seed).random(size)
    return pd.DataFrame({"strain": strain, "gauge": np.arange(size) % 4})


@beside_the_cluster
def test_memory_does_not_grow_with_the_number_of_readings():
    def peak(count):
        table = dd.from_map(made_up, range(count), size=100_000)
        tracemalloc.start()
        try:
            estimate(table, "gauge", domain_range=(0, 1))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # One task at a time, so that the peak does not depend on which tasks happen to overlap.
    with dask.config.set(scheduler="synchronous"):
        estimate(partitioned(TABLE, 1), "gauge")
        assert peak(12) < 1.5 * peak(2)


def test_the_cluster_never_holds_more_than_a_few_partitions(client):
    class Census(distributed.SchedulerPlugin):
        most = 0

        def transition(self, *args, **kwargs):
            self.most = max(self.most, sum(worker.nbytes for worker in scheduler.workers.values()))

    scheduler, census = client.cluster.scheduler, Census()
    scheduler.add_plugin(census, name="census")
    estimate(dd.from_map(made_up, range(32), size=20_000), "gauge", domain_range=(0, 1))
    scheduler.remove_plugin("census")
    assert 0 < census.most < 16 * made_up(0, 20_000).memory_usage().sum()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda table: (table, table["site"]), "one column"),
        (lambda table: (table["strain"], TABLE["site"]), "same Dask DataFrame"),
        (lambda table: (table["strain"][table["gauge"] == 9], table["site"]), "after any filter"),
        (lambda table: (table["strain"], table["gauge"] * np.nan), "No reading has a label"),
    ],
)
def test_a_bad_grouping_gets_an_error_with_the_cause(arguments, message):
    readings, by = arguments(partitioned(TABLE, 2))
    with pytest.raises(ValueError, match=message):
        estimate_densities(readings, by=by)


def test_the_farthest_readings_of_a_group_are_found_across_partitions():
    table = TABLE.copy()
    table.iloc[[1, -2], 0] = -5000, 7000
    with pytest.warns(DensityWarning, match="as far as -5000 and 7000,"):
        estimate(partitioned(table), by="gauge", domain_range=(-9, 9))


def test_a_long_tail_gets_the_grid_that_it_has_in_memory():
    strain = np.random.default_rng(0).lognormal(size=6000)
    table = pd.DataFrame({"strain": strain, "gauge": np.arange(6000) % 2})
    assert_same(estimate(partitioned(table), "gauge"), estimate(table, "gauge"))

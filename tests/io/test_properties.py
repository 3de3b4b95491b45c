import time
import unicodedata
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from skfda import FDataGrid

from skfda_density.densities import DensityWarning, as_densities
from skfda_density.io import read_densities, read_readings, write_densities

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

AWKWARD = [
    "=1+1",
    "'=1",
    "'",
    "-5",
    "NA",
    "007",
    "1.50",
    "13/01/2024",
    "# a",
    "```",
    "sep=;",
    "a\rb",
]
names = st.one_of(
    st.sampled_from(AWKWARD),
    st.text(" ,;\t|\"'\n=#-.01aé東", min_size=1, max_size=6),
    st.text(st.characters(exclude_categories=["C", "Z"]), min_size=1, max_size=6),
).map(lambda name: unicodedata.normalize("NFC", name.strip()) or None)


@st.composite
def collections(draw):
    steps = draw(st.lists(st.floats(0.01, 10), min_size=3, max_size=6))
    grid = (draw(st.floats(-100, 100)) + np.cumsum(steps)) * 10.0 ** draw(st.integers(-6, 6))
    labels = draw(st.lists(names, min_size=1, max_size=4))
    values = draw(arrays(float, (len(labels), len(grid)), elements=st.floats(0, 1e3)))
    values[:, 1] += 1
    return as_densities(FDataGrid(values, grid, sample_names=labels))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@seeded
@given(densities=collections(), suffix=st.sampled_from([".csv", ".csv.gz", ".rds"]))
def test_densities_that_are_written_read_back(folder, densities, suffix):
    write_densities(densities, folder / f"out{suffix}")
    back = read_densities(folder / f"out{suffix}")
    assert back.sample_names == densities.sample_names
    assert_array_equal(back.grid_points[0], densities.grid_points[0])
    assert_allclose(back.data_matrix, densities.data_matrix, rtol=1e-12, atol=1e-300)


@seeded
@given(
    values=st.lists(st.floats(allow_infinity=False), max_size=8),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_readings_that_pandas_writes_read_back_exactly(folder, values, marks, encoding):
    index = pd.date_range("2024-01-01", periods=len(values) + 1, freq="7h", name="time")
    written = pd.Series([*values, 0.5], index, name="value")
    written.to_csv(folder / "out.csv", sep=marks[0], decimal=marks[1], encoding=encoding)
    back = read_readings(folder / "out.csv", time=True)
    assert_array_equal(back, written)
    assert list(back.index) == list(index)


TEXTS = [
    b"name,0,0.5,1\na,1,2.5,1\nb,0,1,3\n",
    b'"";"X0";"X0.5";"X1"\r\n"1";1;2,5;1\r\n"2";0;1;3\r\n',
    b"time,site,value\n2024-03-30 23:00+01:00,a,1.5\n2024-03-31 23:00+02:00,b,NA\n",
    b"Title\n\ntime site value\n30/01/2024 10:00 1 1,5\n31/01/2024 11:00 2 2\n",
    b"value\n1\n2\n",
    b"#YY MM DD hh mm value\n#yr mo dy hr mn m\n2022 02 08 23 00 1.5\n2022 02 08 22 00 MM\n",
    b"date,time,tz,value\n20220124,0100,EST,1\n20220724,2400,EDT,2\nEND\ntime,value\n44585.5,3\n",
    b"year,<1,1-4,5-9,10+,Total\n1950,1,2,3,4,10\n1951,2,3,4,5,14\n1952,2,3,4,6,15\n",
    b"site time value\na 1 1\na 10 5\na 100+ 9\nb 1 2\nb 10 3\nb 100+ 4\n",
]
SCRAPS = [
    *(bytes([byte]) for byte in b',;\t "\r\n\0#.-:/e9\xff\xe9'),
    b"",
    b"1e999",
    b"Total",
    b"\xef\xbb\xbf",
]
READERS = [
    read_densities,
    lambda path: read_densities(path, scale="log", cumulative=True),
    lambda path: read_densities(path, grid="time", by="site"),
    read_readings,
    lambda path: read_readings(path, True, time=True, missing="MM"),
    lambda path: read_readings(path, "value", time=True),
    lambda path: read_readings(path, "value", by=["site", "time"]),
]


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        start, lost = draw(st.integers(0, len(data))), draw(st.sampled_from([0, 0, 1, 1, 5, 999]))
        scrap = draw(st.sampled_from(SCRAPS) | st.binary(max_size=3))
        data = data[:start] + scrap + data[start + lost :]
    return data


def check_result_or_clear_error(path, data):
    path.write_bytes(data)
    for read in READERS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DensityWarning)
            try:
                assert len(read(path))
                continue
            except ValueError as error:
                message = str(error)
        # Our own messages are sentences; one that leaks from a library is not.
        assert message.startswith(f"{path}: ")
        assert message.endswith(".")
        assert "\n" not in message


@settings(seeded, max_examples=150)
@given(data=damaged(TEXTS))
def test_damaged_text_gives_a_result_or_a_clear_error(folder, data):
    check_result_or_clear_error(folder / "damaged.csv", data)


@settings(seeded, max_examples=30)
@given(data=damaged([p.read_bytes() for p in sorted(Path(__file__).parent.glob("data/*.rd?"))]))
def test_a_damaged_r_file_gives_a_result_or_a_clear_error(folder, data):
    check_result_or_clear_error(folder / "damaged.rds", data)


@settings(seeded, max_examples=20)
@given(data=damaged([(Path(__file__).parent / "data" / "calc.ods").read_bytes()]) | st.binary())
def test_a_damaged_workbook_or_any_bytes_give_a_result_or_a_clear_error(folder, data):
    check_result_or_clear_error(folder / "damaged.ods", data)


@pytest.mark.parametrize("run", ["1", "1,", "1 ", "1.", "1-", "a", '"', "\0", "(", "\r"])
def test_a_long_run_of_anything_does_not_stall_a_pattern(folder, run):
    """A pattern that backtracks would take minutes on these."""
    start = time.process_time()
    check_result_or_clear_error(folder / "run.csv", f"time,value\n1,2\n{run * 4000}!\n".encode())
    check_result_or_clear_error(folder / "run.csv", f"{run * 4000}!,value\n1,2\n".encode())
    assert time.process_time() - start < 20

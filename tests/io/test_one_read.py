"""One read gives the readings, their units and the cells as they are written."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skfda_density.io import is_input, read_readings, read_sensors

pytestmark = pytest.mark.filterwarnings("ignore::skfda_density.densities.DensityWarning")


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("t,p\n2024-01-01,880 W\n", "t,p\n2024-01-02,1.02 kW\n"),
        ("t,id,p\n2024-01-01,1,880 W\n2024-01-01,,3 mW\n", "t,id,p\n2024-01-02,1,1.02 kW\n"),
        ("t,p\n,W\n2024-01-01,880\n", "t,p\n,[kW]\n2024-01-02,1.02\n"),
    ],
)
def test_a_later_file_is_read_in_the_unit_of_an_earlier_one(saved, earlier, later):
    files = saved(earlier, "1.csv"), saved(later, "2.csv")
    arguments = {"value": "p", "time": True, "by": "id" if "id" in later else None}
    units = read_readings(files[0], **arguments).attrs["units"]
    assert list(read_readings(files[1], units=units, **arguments)) == [1020]
    assert read_readings(files, **arguments).iloc[-1] == 1020
    with pytest.raises(ValueError, match="'W', '°C'"):
        read_readings(
            saved(earlier.replace(",W\n", ",\n").replace("880 W", "880").replace("880", "8 °C")),
            units=units,
            **arguments,
        )


def test_rows_of_units_may_differ_in_spelling_but_not_in_meaning(saved):
    def read(*units):
        texts = (f"t,x\n,{unit}\n2024-01-0{k + 1},5\n" for k, unit in enumerate(units))
        return list(read_readings([saved(t, f"{k}.csv") for k, t in enumerate(texts)], time=True))

    assert read("°C", "Deg C", "[degC]") == [5, 5, 5]
    with pytest.raises(ValueError, match=r"1\.csv: The unit '°F' is not .* '°C'"):
        read("°C", "°F")


def test_cells_are_kept_as_written_and_know_their_readings(saved):
    early = 't,who,v,note\n2024-01-01,a,1.50, so \n2024-01-01,door,on,"x\ry"\n2024-01-02,a,2,\n'
    later = "T,who,V,extra\n2024-01-02,a,2.0,e\n2024-01-03,a,NA,\n"
    files = [saved(later, "a.csv"), saved(early, "b.csv")]
    found = read_sensors(files, ["v"], "who", True, keep_cells=True)
    assert_array_equal(found.table.iloc[:, 0], [1.5, 2, np.nan])
    assert list(found.places) == [0, -1, 1, 2]
    assert found.cells.to_numpy().tolist() == [
        ["2024-01-01", "a", "1.50", " so ", ""],
        ["2024-01-01", "door", "on", "x\ry", ""],
        ["2024-01-02", "a", "2", "", "e"],
        ["2024-01-03", "a", "NA", "", ""],
    ]


def test_typed_cells_are_written_with_no_more_digits_than_they_have(tmp_path):
    times = pd.date_range("2024-01-01", periods=2, freq="h", name="t")
    table = pd.DataFrame({"v": np.float32([0.1, np.nan]), "n": pd.array([7, None])}, times)
    table.to_parquet(tmp_path / "a.pq")
    cells = read_sensors(tmp_path / "a.pq", ["v"], None, True, keep_cells=True).cells
    assert cells.to_numpy().tolist() == [[str(times[0]), "0.1", "7"], [str(times[1]), "", ""]]


def test_what_restore_wrote_beside_a_sensor_is_no_sensor(saved):
    header = "t,a,a_flag,a_lower,a_upper,a_given,a_proposed,b_lower\n"
    path = saved(header + "2024-01-01,1.5,4,1,2,-9999,,7\n2024-01-02,2.5,9,2,3,,,8\n")
    assert read_readings(path, True, time=True).to_dict("list") == {
        "a": [1.5, 2.5],
        "b_lower": [7, 8],
    }
    again = read_sensors(path, True, None, True, keep_cells=True)
    assert_array_equal(again.table["a"], [-9999, np.nan])
    assert list(again.cells) == ["t", "a", "b_lower"]


@pytest.mark.parametrize(
    ("path", "file", "expected"),
    [
        ("d", "d/out.csv", True),
        ("d", "d/state.db", False),
        ("d", "d/inner/out.csv", False),
        ("d/*.csv", "d/out.csv", True),
        ("d/*.csv", "d/inner/out.csv", False),
        ("d/**/*.csv", "d/out.csv", True),
        ("d/**/*.csv", "d/x/y/out.csv", True),
        ("d/a.csv", "d/../d/a.csv", True),
        ("d/a.csv", "d/b.csv", False),
    ],
)
def test_an_output_is_known_to_become_an_input(tmp_path, path, file, expected):
    (tmp_path / "d").mkdir()
    assert is_input([tmp_path / path], tmp_path / file) is expected

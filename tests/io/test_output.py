import gzip
import os
import stat

import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose
from skfda import FDataGrid

from skfda_density._core import _output, replacing, write_table
from skfda_density.io import read_densities, write_densities

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")

CURVES = FDataGrid(
    [[0, 1, 0], [0.5, 0.5, 0.5]],
    [0, 1, 2],
    domain_range=(-1, 3),
    sample_names=["May", "Zürich"],
    dataset_name="Gauges",
    argument_names=["µm"],
)


def test_a_failure_leaves_the_old_file_and_nothing_else(saved):
    path = saved("old")

    def fail():
        with replacing(path) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@posix
def test_a_link_and_its_targets_permissions_survive(saved, tmp_path):
    target, link = saved("old"), tmp_path / "link.png"
    target.chmod(0o640)
    link.symlink_to(target)
    with replacing(link) as temporary:
        assert temporary.suffix == ".png"
        temporary.write_text("new")
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o640)


def test_a_new_file_has_the_usual_permissions(saved, tmp_path):
    write_densities(CURVES, tmp_path / "new.csv")
    assert (tmp_path / "new.csv").stat().st_mode == saved("").stat().st_mode


@posix
def test_standard_output_is_written_to_not_replaced(capfd):
    os.write(1, b"before\n")
    write_table(pd.DataFrame({"score": [1]}).rename_axis("name"), "/dev/stdout")
    assert capfd.readouterr().out == "before\nname,score\n0,1\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent/out.csv", "folder .*absent does not exist"),
        ("", "is a folder"),
        ("o.xlsx", "Use .csv"),
    ],
)
def test_an_unusable_destination_is_refused_with_the_cause(tmp_path, name, cause):
    with pytest.raises((OSError, ValueError), match=cause):
        write_densities(CURVES, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_only_text_that_a_spreadsheet_would_evaluate_is_guarded(tmp_path):
    plain, risky = ["2013-03-08", "1914", "-5", "+1.5e3"], ["=1+1", "@a", "-1+1", "+A1"]
    table = pd.DataFrame(
        {"score": -1.5, "reason": plain + risky}, pd.Index(plain + risky, name="name")
    )
    write_table(table, tmp_path / "out.csv")
    expected = [f"{name},-1.5,{name}" for name in plain + [f"'{name}" for name in risky]]
    assert (tmp_path / "out.csv").read_text().splitlines() == ["name,score,reason", *expected]
    assert list(table["reason"]) == plain + risky


def test_the_suffix_gz_compresses(tmp_path):
    write_densities(CURVES, tmp_path / "out.csv.gz")
    assert gzip.decompress((tmp_path / "out.csv.gz").read_bytes()).startswith(b"name,0.0,1.0,2.0,")


def test_an_rds_file_holds_an_fdata_with_range_and_labels(tmp_path):
    write_densities(CURVES, tmp_path / "out.rds")
    parts = rdata.read_rds(tmp_path / "out.rds", constructor_dict={"fdata": lambda x, _: [x]})[0]
    assert list(parts) == ["data", "argvals", "rangeval", "names", "skfda_density"]
    assert_allclose(parts["data"], CURVES.data_matrix[..., 0])
    back = read_densities(tmp_path / "out.rds")
    assert (back.domain_range, back.dataset_name) == (((-1, 3),), "Gauges")
    assert back.argument_names == ("µm",)


@pytest.mark.parametrize("place", ["name", "title", "cell"])
def test_a_lone_carriage_return_stays_within_its_cell(tmp_path, place):
    texts = {"name": "a", "title": "b", "cell": "c"} | {place: "one\rtwo"}
    table = pd.DataFrame({texts["title"]: [texts["cell"], "d"]}, [texts["name"], "e"])
    write_table(table, tmp_path / "table.csv")
    assert pd.read_csv(tmp_path / "table.csv", index_col=0).equals(table)


def test_a_table_of_several_blocks_reads_back_with_pandas(tmp_path, monkeypatch):
    monkeypatch.setattr(_output, "_CELLS", 8)
    texts = ["a,b", 'say "no"', "two\nlines", "plain", "Zürich"]
    table = pd.DataFrame({"text": texts, "x": [0.1, 1e-300, None, 1 / 3, 2e21], "none": None})
    write_table(table.astype({"text": "category"}).rename_axis("row"), tmp_path / "table.csv")
    back = pd.read_csv(tmp_path / "table.csv", index_col="row")
    expected = table.astype({"none": float}).rename_axis("row")
    pd.testing.assert_frame_equal(back, expected, rtol=1e-14, atol=0)

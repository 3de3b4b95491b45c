import bz2
import gzip

import pytest

from skfda_density.densities import DensityWarning
from skfda_density.io import read_densities, read_readings
from skfda_density.io._bytes import content as source


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv: No such file"):
        read_densities(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b",,\n,,\n", "holds no table"),
        (gzip.compress(b"value\n1\n2\n")[:-9], "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1\x15 cut short", "Parquet file; it may be damaged"),
        (b"X\n\0\0\0\3 cut short", "R file; it may be damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook; it may be damaged"),
        (bytes(range(256)), "not text"),
    ],
)
def test_a_file_that_holds_no_table_is_refused_with_the_cause(saved, content, cause):
    with pytest.raises(ValueError, match=rf"table\.csv: .*{cause}"):
        read_readings(saved(content))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_CELLS", "MOST_COLUMNS"])
def test_a_file_over_a_limit_is_refused(saved, monkeypatch, pack, limit):
    path = saved(pack((",".join(map(str, range(200))) + "\n" + "1," * 199 + "1\n").encode()))
    assert len(read_densities(path)) == 1
    monkeypatch.setattr(source, limit, 800 if limit == "MOST_BYTES" else 100)
    with pytest.raises(ValueError, match=r"limit"):
        read_densities(path)


def test_a_name_that_cannot_apply_is_reported(saved):
    with pytest.warns(DensityWarning, match="'May' was not used"):
        read_readings(saved("value\n1\n"), name="May")


def test_a_cut_archive_is_told_from_one_that_is_too_large(saved, monkeypatch):
    packed = gzip.compress(b"value\n" + b"".join(b"%d\n" % (k * k) for k in range(2000)))
    monkeypatch.setattr(source, "MOST_BYTES", 10_000)
    with pytest.raises(ValueError, match="over 10,000 bytes") as large:
        read_readings(saved(packed))
    with pytest.raises(ValueError, match="cut short") as cut:
        read_readings(saved(packed[:500]))
    assert "cut short" not in str(large.value)
    assert "limit" not in str(cut.value)

"""Each way of saving a table gives the result of the clean file."""

import bz2
import gzip
import io
import lzma
import re
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfda_density.densities import DensityWarning
from skfda_density.io import read_densities, read_readings

DENSITIES = """\
name,-0.5,0,0.25,1
Zürich,0,2,2,0
Malmö,0.5,0.5,0.5,0.5
Oslo,4.5,0,0,0
"""
READINGS = """\
time,site,value
2024-01-30 08:15:00,Zürich,-1.5
2024-01-31 20:00:00,Malmö,NA
2024-02-01 00:30:00,Zürich,1250.25
"""


def check_densities(path):
    densities = read_densities(path)
    assert densities.sample_names == ("Zürich", "Malmö", "Oslo")
    assert_array_equal(densities.grid_points[0], [-0.5, 0, 0.25, 1])
    expected = [[0, 8 / 7, 8 / 7, 0], [2 / 3] * 4, [4, 0, 0, 0]]
    assert_allclose(densities.data_matrix[..., 0], expected)


def check_readings(path):
    timed = read_readings(path, time=True)
    assert_array_equal(timed, [-1.5, np.nan, 1250.25])
    assert list(timed.index.strftime("%m-%d %H:%M")) == [
        "01-30 08:15",
        "01-31 20:00",
        "02-01 00:30",
    ]
    assert list(read_readings(path, "value", by="site").index) == ["Zürich", "Malmö", "Zürich"]
    assert_array_equal(read_readings(path, "value"), timed)


both_tables = pytest.mark.parametrize(
    ("text", "check"),
    [(DENSITIES, check_densities), (READINGS, check_readings)],
    ids=["densities", "readings"],
)


def quoted(text):
    return re.sub(r"[^,\n]+", r'"\g<0>"', text)


def european(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


def bare_row(text):
    return "," * text.split("\n")[0].count(",") + "\n"


def numbered(text, corner):
    header, *rows = quoted(text).splitlines()
    return "\n".join([corner + header, *(f'"{k + 1}",{row}' for k, row in enumerate(rows))])


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.csv", text)
    return buffer.getvalue()


FORMS = {
    "clean": lambda t: t,
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-32": lambda t: t.encode("utf-32"),
    "decomposed accents": lambda t: unicodedata.normalize("NFD", t),
    "semicolons": lambda t: t.replace(",", ";"),
    "tabs": lambda t: t.replace(",", "\t"),
    "bars": lambda t: t.replace(",", "|"),
    "spaces": lambda t: t.replace(",", " "),
    "aligned": lambda t: "".join(f"  {row}\n" for row in t.replace(",", "   ").splitlines()),
    "spaces with decimal commas": lambda t: european(t, " "),
    "semicolons with decimal commas": european,
    "tabs with decimal commas": lambda t: european(t, "\t"),
    "quoted decimal commas": lambda t: quoted(t).replace(".", ","),
    "windows line ends": lambda t: t.replace("\n", "\r\n"),
    "doubled returns": lambda t: t.replace("\n", "\r\r\n"),
    "mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "empty lines": lambda t: "\n" + t.replace("\n", "\n\n"),
    "lines of spaces": lambda t: t.replace("\n", "\n  \n"),
    "rows of separators": lambda t: t.replace("\n", "\n" + bare_row(t)),
    "title": lambda t: "Report, spring 2024\n\n" + t,
    "title as wide as the table": lambda t: "Report" + bare_row(t) + bare_row(t) + t,
    "title over semicolons": lambda t: "Strain, bridge 4, raw\n" + european(t),
    "comments": lambda t: "# Exported: 2024-03-01\n# by hand, twice\n" + t + "# end\n",
    "header as a comment": lambda t: "# " + t,
    "declared separator": lambda t: "sep=;\n" + european(t),
    "code fence": lambda t: f"```csv\n{t}```\n",
    "stray spaces": lambda t: t.replace(",", " , "),
    "spaces before quotes": lambda t: quoted(t).replace(",", ", "),
    "capitals": lambda t: t.replace("value", "VALUE").replace("site", "Site"),
    "trailing separators": lambda t: t.replace("\n", ",\n"),
    "trailing separators below the header": lambda t: t.replace("\n", ",\n").replace(
        ",\n", "\n", 1
    ),
    "typographic minus": lambda t: re.sub(",-", ",\u2212", t),
    "write.csv": lambda t: numbered(t.replace("-0.5,0,0.25,1", "X.0.5,X0,X0.25,X1"), '"",'),
    "write.csv2": lambda t: european(numbered(t, '"",')),
    "write.table": lambda t: numbered(t, "").replace(",", " "),
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz": lambda t: lzma.compress(t.encode()),
    "zip": zipped,
}


@both_tables
@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_text_gives_the_clean_result(saved, text, check, form):
    check(saved(FORMS[form](text)))


@both_tables
def test_a_western_code_page_is_read_and_the_guess_is_reported(saved, text, check):
    with pytest.warns(DensityWarning, match="read as cp1252.*Zürich"):
        check(saved(text.encode("cp1252")))


def typed(text):
    table = pd.read_csv(io.StringIO(text))
    if "time" in table:
        return table.assign(time=pd.to_datetime(table["time"]))
    return table.rename(columns=lambda name: name if name == "name" else float(name))


@both_tables
@pytest.mark.parametrize("corner", [0, 2])
def test_a_workbook_gives_the_clean_result(tmp_path, text, check, corner):
    with pd.ExcelWriter(tmp_path / "table.xlsx") as book:
        typed(text).to_excel(book, sheet_name="data", index=False, startrow=corner, startcol=corner)
        if corner:
            book.sheets["data"]["A1"] = "A title"
    check(tmp_path / "table.xlsx")


@both_tables
@pytest.mark.parametrize("indexed", [False, True])
def test_parquet_gives_the_clean_result(tmp_path, text, check, indexed):
    table = typed(text).rename(columns=str)
    (table.set_index(table.columns[0]) if indexed else table).to_parquet(tmp_path / "table.pq")
    check(tmp_path / "table.pq")


def test_name_picks_one_of_several_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"value": [1.234]}).to_excel(book, sheet_name="May", index=False)
        pd.DataFrame({"value": [2.345]}).to_excel(book, sheet_name="June", index=False)
    with pytest.raises(ValueError, match=r"several sheets: 'May', 'June'. Set `name`"):
        read_readings(path)
    assert list(read_readings(path, name="june")) == [2.345]
    assert list(read_readings(path, name="May", decimal=",")) == [1.234]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("label", "page"),
    [("Łódź", "cp1250"), ("Нижний", "cp1251"), ("東京の観測所です", "cp932"), ("a", "utf-16-be")],
)
def test_any_other_text_asks_for_its_encoding(saved, label, page):
    path = saved(f"site,value\n{label},1.25\n{label},2.75\n".encode(page))
    with pytest.raises((ValueError, DensityWarning), match="set `encoding`"):
        read_readings(path, by="site")
    assert list(read_readings(path, by="site", encoding=page).index) == [label] * 2


@pytest.mark.parametrize("label", ["\u2212", "Ã©²±", "Нижний", "😀", "\x1b[31m"])
def test_utf8_is_never_taken_for_a_code_page(saved, label):
    assert list(read_readings(saved(f"site,value\n{label},1\n"), by="site").index) == [label]

import datetime

import pandas as pd
import pytest

from skfda_density.densities import DensityWarning
from skfda_density.io import read_log

EXPECTED = [
    ["süd", "2024-05-03 09:30:00", "2024-05-03 11:00:00", "pH 7 buffer, cleaned"],
    ["west", "2024-05-03 09:30:00", "2024-05-03 11:00:00", "pH 7 buffer, cleaned"],
    ["west", "2024-05-14 00:00:00", "NaT", ""],
    ["", "2024-06-01 23:00:00", "2024-06-02 01:00:00", "OK"],
]
TYPED = {
    "plain": """sensor,start,end,note
süd,2024-05-03 09:30,2024-05-03 11:00,"pH 7 buffer, cleaned"
west,2024-05-03T09:30:00,2024-05-03T11:00:00,"pH 7 buffer, cleaned"
west,2024-05-14,,
,2024-06-01 23:00,2024-06-02 01:00,OK
""",
    "ragged, with mixed dates": """Maintenance log 2024

 Site ,Start Time,END,Comments
süd & west,3rd May 2024 at 9:30am,11am,pH 7 buffer, cleaned
west,14/05/2024

,"Jun 1, 2024 11 pm",02/06/2024 1:00,OK""",
    "date and times apart": """Datum;Von;Bis;Assigned to;Messstelle;Bemerkung
3.5.2024;9.30;11:00 Uhr;AB;süd, west;pH 7 buffer, cleaned
14.05.24;;-;AB;west;
01.06.2024;23h;1h00;CD;;OK
""",
    "four columns of time": """SensorID\tStartDate\tStartTime\tEndDate\tEndTime\tWork done
süd / west\t05/03/2024\t09:30\t\t11:00\tpH 7 buffer, cleaned
west\t05/14/2024\t\tn/a\t\t
\t06/01/2024\t23:00\t06/02/2024\t01:00\tOK
""",
}


def cells(log):
    assert list(log) == ["sensor", "start", "end", "note"]
    return [list(map(str, row)) for row in log.to_numpy()]


@pytest.fixture
def typed(tmp_path):
    def read(text, saved_as="utf-8", **arguments):
        (tmp_path / "log.csv").write_text(text, saved_as)
        return read_log(tmp_path / "log.csv", **arguments)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", TYPED)
def test_every_way_of_typing_gives_the_same_log(typed, form, encoding):
    assert cells(typed(TYPED[form], encoding)) == EXPECTED


def test_a_workbook_has_dates_and_times_of_its_own_types(tmp_path):
    day, clock = datetime.datetime, datetime.time
    rows = [
        ["süd; west", day(2024, 5, 3), clock(9, 30), clock(11), "pH 7 buffer, cleaned"],
        ["west", "14.5.2024", None, None, None],
        [None, day(2024, 6, 1), clock(23), clock(1), "OK"],
    ]
    table = pd.DataFrame(rows, columns=["Sensors", "Date", "From", "To", "Notes"])
    table.to_excel(tmp_path / "log.xlsx", index=False, startrow=2)
    assert cells(read_log(tmp_path / "log.xlsx")) == EXPECTED


def test_an_end_without_a_time_includes_its_day(typed):
    log = typed("sensor,from,to\na,2024-05-03 10:00,2024-05-03\na,2024-05-03 22:00,00:00\n")
    assert list(map(str, log["end"])) == ["2024-05-03 23:59:59", "2024-05-04 00:00:00"]


def test_names_are_matched_to_the_sensors(typed):
    sensors = ["Temp, °C", "flow (m3/s)", "ph_mill", "do_mill", "allen"]
    text = "start;sensor\n" + "".join(
        f"2024-05-03;{cell}\n" for cell in ("temp, °c", "FLOW ph", "Mill, other", "all")
    )
    with pytest.warns(DensityWarning, match="'Mill' was taken for 'ph_mill', 'do_mill'"):
        names = list(typed(text, sensors=sensors)["sensor"])
    assert names == [*sensors[:3], "ph_mill", "do_mill", "other", "all"]


def test_the_order_of_a_date_is_only_asked_for_if_no_date_settles_it(typed):
    text = "sensor,start\na,01/02/2024\n"
    with pytest.raises(ValueError, match=r"Line 2.* may be 2024-02-01 or 2024-01-02"):
        typed(text)
    assert typed(text, dayfirst=False)["start"][0].month == 1
    assert typed(text + "a,13/02/2024\n", dayfirst=False)["start"][0].month == 2


def test_a_log_may_have_no_entries_yet(typed):
    with pytest.warns(DensityWarning, match="no entries"):
        assert cells(typed("sensor,start,end\n")) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "The file is empty"),
        ("a,2024-05-03\n", "needs a header with the columns sensor and start"),
        ("sensor,start\na,2024-05-03\n\nb,\n", "Line 4, column 'start': an empty cell is no date"),
        ("sensor,start\na,10:00\n", "Line 2, column 'start': '10:00' is no date"),
        ("sensor,start,end\na,2024-05-03,soon\n", "Line 2.*'soon' is not a date"),
        ("sensor,start,end\na,2024-05-03,2024-05-01\n", "Line 2.* is before the start"),
    ],
)
def test_a_mistake_is_named_with_its_line(typed, text, cause):
    with pytest.raises(ValueError, match=f"log.csv: .*{cause}"):
        typed(text)


def test_decisions_join_a_log_with_or_without_offsets(saved):
    visits = saved("site;date\nNA;3.5.2024\n", "visits.csv")
    decisions = saved(
        "sensor,start,end,note\n"
        "'=a,2024-10-27T02:50:00.5+02:00,2024-10-27T02:10:00+01:00,fix\n"
        "NA,2024-11-01 10:00:30,2024-11-01 12:00,ok\n"
    )
    assert cells(read_log([visits, decisions], sensors=["=a", "NA"])) == [
        ["NA", "2024-05-03 00:00:00", "NaT", ""],
        ["=a", "2024-10-27 02:50:00.500000+02:00", "2024-10-27 02:10:00+01:00", "fix"],
        ["NA", "2024-11-01 10:00:30", "2024-11-01 12:00:00", "ok"],
    ]

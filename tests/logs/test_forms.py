"""The forms in which historians, controllers and spreadsheets export the same few samples."""

import datetime
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import gpmlmpc_lite as gl

START = datetime.datetime(2023, 12, 31, 23, 59, 56)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def lines(row, count=6):
    """`row` filled in for each sample: t is its stamp, s its seconds, y the state, u the input."""
    fields = (
        {"t": START + datetime.timedelta(seconds=2 * k), "s": 2 * k, "y": 20.5 + k, "u": 10 * k}
        for k in range(count)
    )
    return "".join(row.format(**each) + "\n" for each in fields)


@pytest.fixture
def read(tmp_path):
    def read(content, time="Time", states=("T",), inputs=("Q",), **options):
        (tmp_path / "log.csv").write_text(content, "utf-8")
        return gl.read_batches(tmp_path / "log.csv", states, inputs, time, **options)

    return read


def assert_clean(logs, batches=1):
    assert (len(logs), logs.dt, logs.dropped) == (batches, 2, 0)
    for batch in logs:
        np.testing.assert_allclose(batch.y.ravel(), 20.5 + np.arange(6))
        np.testing.assert_allclose(batch.u.ravel(), 10 * np.arange(5), atol=1e-9)


HEAD, BODY = "Time (s),T,Q\n", lines("{s},{y},{u}")
PLAIN = HEAD + BODY
LONG = {"long": ("Tag", "Value")}
FORMS = {
    "no time": ("T,Q\n" + lines("{y},{u}"), {"time": None, "dt": 2}),
    "no time, units, a total": (
        "n,T,Q\n-,K,1\n" + lines("{s},{y},{u}") + "Total,138,150\n",
        {"time": None, "dt": 2},
    ),
    "the step in one cell": ("T,Q,Time\n20.5,0,2\n" + lines("{y},{u},")[8:], {"dt": 2}),
    "date and time": (
        "Date,Time,T,Q\n" + lines("{t:%d/%m/%Y,%H:%M:%S},{y},{u}"),
        {"time": ["Date", "Time"]},
    ),
    "time and date": (
        "Date,Time,T,Q\n" + lines("{t:%d %b %Y,%H:%M:%S},{y},{u}"),
        {"time": ["Time", "Date"]},
    ),
    "compact date": (
        "Date,Time,T,Q\n" + lines("{t:%Y%m%d,%H:%M:%S},{y},{u}"),
        {"time": ["Date", "Time"]},
    ),
    "date, time, half and milliseconds": (
        "Date,Time,half,ms,T,Q\n" + lines("{t:%Y-%m-%d,%I:%M:%S,%p},250,{y},{u}"),
        {"time": ["Date", "Time", "half", "ms"]},
    ),
    "named parts": (
        "Day,Month,Year,Hour,Min,Sec,T,Q\n" + lines("{t:%d,%m,%y,%H,%M,%S},{y},{u}"),
        {"time": ["Day", "Month", "Year", "Hour", "Min", "Sec"]},
    ),
    "parts in order": (
        "a,b,c,e,f,g,T,Q\n" + lines("{t:%Y,%m,%d,%H,%M,%S},{y},{u}"),
        {"time": list("abcefg")},
    ),
    "parts of a day": (
        "Hour,Minute,Second,T,Q\n" + lines("{t:%H,%M,%S},{y},{u}"),
        {"time": ["Hour", "Minute", "Second"]},
    ),
    "the date of the start": ("Date,Time,T,Q\n" + lines("2023-12-31,{t:%H:%M:%S},{y},{u}"), {}),
    "a weekday": ("Day,Time,T,Q\n" + lines("{t:%a,%H:%M:%S},{y},{u}"), {}),
    "a day of the month": ("Day,Time,T,Q\n" + lines("{t:%d,%H:%M:%S},{y},{u}"), {}),
    "a row for each tag": (
        "Tag,Time,Value\n" + lines("T,{t},{y}\nMode,{t},auto\nQ,{t},{u}"),
        LONG,
    ),
    "tag after tag": (
        "Tag,Time,Value\n" + lines("q [%],{t:%H:%M:%S},{u}") + lines("T,{t:%H:%M:%S},{y}"),
        LONG,
    ),
    "a clock for each tag": ("Time,T,Time,Q\n" + lines("{s},{y},{s},{u}"), {}),
    "exponents that look like thousands": ("Time;T;Q\n" + lines("{s};{y:.3E};{u}"), {}),
    "equal columns": ("Time,T,Q,T\n" + lines("{s},{y},{u},{y}"), {}),
    "another kind of time": ("Time,T,Hold Time,Q\n" + lines("{s},{y},7,{u}"), {}),
    "long preamble": ("setting,value\n" * 900 + PLAIN, {}),
    "sections": ("[About]\nTime\n0\n\n[Data]\n" + PLAIN + "\n[Events]\n4,lid open\n6,shut\n", {}),
    "a table below": (PLAIN + "\nStatistic,of T,of Q\n1,2,3\n", {}),
    "total rows": (PLAIN + "Total,138,150\nMean,23,25\n", {}),
    "closing words": (PLAIN + "\nEnd of log\nExported 2024-01-02\nRows: 6\n", {}),
    "an empty closing row": (PLAIN + "10,,\n", {}),
    "a later empty closing row": (PLAIN + "11,,\n", {"dt": 2}),
    "first time twice": (HEAD + "0,20,0\n" + BODY, {}),
    "no header": (lines("{s};{u};{y}"), {"time": "1", "states": ["3"], "inputs": ["2"]}),
    "no header, a title": (
        "Run 7\n" + lines("{t}\t{u}\t{y}"),
        {"time": "1", "states": ["3"], "inputs": ["2"]},
    ),
    "sixty seconds": (
        "Time,T,Q\n" + lines("00:{t:%S},{y},{u}").replace("00:00", "00:60").replace("00:0", "01:0"),
        {"time_unit": "min"},
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_forms(read, name):
    content, options = FORMS[name]
    assert_clean(read(content, **options))


@pytest.mark.parametrize(
    ("name", "time", "remedy"),
    [
        ("a row for each tag", "Time", "values of column 'Tag'.*--long"),
        ("named parts", "Sec", "list them all in time"),
        ("no header", "Time", "no header, name the columns by number"),
        ("no time", None, "--time.*--dt"),
        ("the step in one cell", "Time", "5 row.* no time.*--dt"),
    ],
)
def test_a_refusal_names_the_argument(read, name, time, remedy):
    with pytest.raises(ValueError, match=remedy):
        read(FORMS[name][0], time)


@pytest.mark.parametrize(
    ("step", "doubt"), [(1, "seconds;"), (300, "seconds;"), (500, "millis"), (1 / 1440, "days")]
)
def test_a_bare_time_is_noted_and_questioned(read, step, doubt):
    content = "Time,T,Q\n" + "".join(f"{k * step},1,1\n" for k in range(5))
    (note,) = read(content).notes
    assert doubt in note and "time_unit" in note
    assert read(content, time_unit="s").notes == ()


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("Time,T,Q\n,Actual,Actual\n(s),(°C),(%)\n", {"T": "°C", "Q": "%"}),
        ("Time,T,Q\ns,degC,kg/h\n,Avg,Smp\n", {"T": "degC", "Q": "kg/h"}),
        (
            "Time,T,Q\nClock,Core temp,Steam flow\ns,K,steam (kg/h)\n",
            {"T": "K", "Q": "steam (kg/h)"},
        ),
        ("s,K,%\nTime,T,Q\n", {"T": "K", "Q": "%"}),
        ("Time,T,Q\n,Brix,NTU\n", {"T": "Brix", "Q": "NTU"}),
        ("Time,T,Q\n,Value,Value\n", {}),
        ("Oven,run,K\nTime,T,Q\n", {}),
    ],
)
def test_units_come_from_the_row_that_holds_them(read, header, units):
    assert read(header + BODY).units == units


@pytest.mark.parametrize("days", [("17/05/2023", "18/05/2023"), ("20230517", "20230518"), "12"])
def test_a_date_beside_a_time_of_day_shows_a_gap(read, days):
    rows = [f"{days[k // 3]},08:{10 * k:02}:00,{k},1\n" for k in range(6)]
    logs = read("Day,Time,T,Q\n" + "".join(rows) + "Total,,15,6\n")
    assert (logs.transitions, logs.dropped) == (4, 145)


def test_midnight_settles_the_order_of_a_date_beside_the_time(read):
    rows = "01/02/2024,23:59:59,1,1\n02/02/2024,00:00:00,2,1\n"
    assert read("Date,Time,T,Q\n" + rows).dt == 1


@pytest.mark.parametrize(
    ("header", "time"),
    [("X,T,X,Q", "X"), ("Time,T,Time.1,Q", "Time"), ("T Time,T,Q Time,Q", "T Time")],
)
def test_each_tag_keeps_its_own_time(read, header, time):
    rows = ["0,0,0,5", "1,1,2,6", "2,2,4,7", "3,3,,", "4,4,,"]
    (batch,) = read("\n".join([header, *rows]), time, dt=2)
    assert (batch.y.ravel().tolist(), batch.u.ravel().tolist()) == ([0, 2, 4], [5, 6])


def test_tags_that_are_stamped_apart_are_resampled_batch_by_batch():
    rows = [
        (run, tag, k + late, k + late)
        for run in "ab"
        for k in range(9)
        for tag, late in (("T", 0.3), ("Q", 0))
    ]
    frame = pd.DataFrame(rows, columns=["run", "Tag", "Time (s)", "Value"])
    with pytest.raises(ValueError, match="values of column 'Tag'"):
        gl.read_batches(frame, ["T"], ["Q"], "Time")
    with pytest.raises(ValueError, match="runs backwards.*--batch"):
        gl.read_batches(frame, ["T"], ["Q"], "Time", dt=1, **LONG)
    with pytest.raises(ValueError, match="missing tag: column 'Tag' has no 'P'; found 'T', 'Q'"):
        gl.read_batches(frame, ["P"], ["Q"], "Time", **LONG)
    for batch in gl.read_batches(frame, ["T"], ["Q"], "Time", "run", 1, **LONG):
        np.testing.assert_allclose(batch.y.ravel(), [np.nan, *range(1, 9)])
        np.testing.assert_allclose(batch.u.ravel(), range(8))


def test_a_tag_that_is_nearly_the_one_asked_for_is_pointed_out(read):
    logs = read(FORMS["a row for each tag"][0].replace("Mode", "t"), **LONG)
    assert_clean(logs)
    assert "tag 't' is not 'T'" in logs.notes[0]


def test_doubled_columns_must_be_equal(read):
    with pytest.raises(ValueError, match="line 1: 'T' could be column 2 .* or 4"):
        read("Time,T,Q,T\n" + lines("{s},{y},{u},{u}"))


def test_sections_with_the_same_names_are_batches(read):
    assert_clean(read(f"[Run 1]\n{PLAIN}\n[Run 2]\n{PLAIN}Run 3\n{PLAIN}"), batches=3)


def test_a_sheet_that_lacks_one_column_is_a_lost_batch(tmp_path):
    frame = pd.DataFrame({"Time (s)": [0, 1], "T": 1, "Q": 2})
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        frame.to_excel(book, sheet_name="a")
        frame.rename(columns={"Q": "Power"}).to_excel(book, sheet_name="b")
    (caution,) = gl.read_batches(tmp_path, ["T"], ["Q"], "Time").cautions
    assert "[b], row 1: missing column" in caution


def test_a_search_that_stopped_short_says_so(read, monkeypatch):
    with pytest.raises(ValueError, match="line 301: .* no 'Q'; found 'Time', 'T', 'P'$"):
        read("a,b\n" * 300 + "Time,T,P\n" + BODY)
    with pytest.raises(ValueError, match="only the first 100,000 lines were searched"):
        read("\n" * 100_000 + PLAIN)


def test_without_a_time_column_an_empty_row_is_a_gap(read):
    logs = read("T,Q\n1,1\n2,1\n,\n4,1\n5,1\n,\n", None, dt=1)
    assert (logs.transitions, logs.dropped) == (2, 2)


def test_marks_for_no_reading(read):
    content = "Time (s);T;Q\n-1;20,5;1\n0;BAD;2\n1;-999,0;3\n2;22;-1,0\n3;23;4\n4;24;4\n"
    with pytest.raises(ValueError, match="missing .--missing.*: 'BAD'"):
        read(content)
    assert any("'T' holds -999" in note for note in read(content, missing="Bad").notes)
    (batch,) = read(content, missing=["Bad", -1, "-999"])
    np.testing.assert_array_equal(batch.y.ravel(), [20.5, np.nan, np.nan, 22, 23, 24])
    np.testing.assert_array_equal(batch.u.ravel(), [1, 2, 3, np.nan, 4])


@pytest.mark.parametrize(("other", "dt"), [("27.03.2023", 86400), ("03.27.2023", 31 * 86400)])
def test_another_file_settles_the_order_of_dates(tmp_path, other, dt):
    (tmp_path / "a.csv").write_text("t,T,Q\n05.04.2023 10:00:00,1,1\n06.04.2023 10:00:00,2,1\n")
    (tmp_path / "b.csv").write_text(f"t,T,Q\n{other} 10:00:00,1,1\n")
    assert gl.read_batches(tmp_path, ["T"], ["Q"], "t").dt == dt
    (tmp_path / "b.csv").write_text(f"t,T,Q\n{other.replace('.', '/')} 10:00:00,1,1\n")
    with pytest.raises(ValueError, match="day first or month first"):
        gl.read_batches(tmp_path, ["T"], ["Q"], "t")


@pytest.mark.parametrize("time", ["Time", ["Date", "Time"]])
def test_strict_open_xml_with_date_and_time_apart(tmp_path, time):
    book = Workbook(iso_dates=True)
    book.active.append(["Date", "Time", "T", "Q"])
    for k in range(6):
        now = START + datetime.timedelta(seconds=2 * k)
        book.active.append([now.date(), now.time(), 20.5 + k, 10 * k])
    book.active.append(["Total", None, 138, 150])
    book.save(tmp_path / "usual.xlsx")
    usual = rb"schemas.openxmlformats.org/(officeDocument|spreadsheetml|drawingml)/2006"
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as old,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as new,
    ):
        for name in old.namelist():
            part = re.sub(usual, rb"purl.oclc.org/ooxml/\1", old.read(name))
            new.writestr(name, part.replace(b"<workbook ", b'<workbook conformance="strict" '))
    assert_clean(gl.read_batches(tmp_path, ["T"], ["Q"], time), batches=2)

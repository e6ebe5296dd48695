"""What is wrong or ambiguous gets the file, the line and the cause."""

import io

import pytest

import gpmlmpc_lite as gl
from gpmlmpc_lite.logs.layout import LIMITS

HEAD = "time,T,Q\n"
DAY_OR_MONTH = HEAD + "01/02/2024 10:00:00,1,1\n02/02/2024 10:00:00,2,1\n"
THOUSANDS = "time\tT\tQ\n0\t1,234\t1\n1\t1,250\t1\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log.csv").write_bytes(content.encode())
        return gl.read_batches(tmp_path / "log.csv", ["T"], ["Q"], "time", **options)

    return read


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (HEAD + "0,1,1\n\n1,oops,1\n", 4, "'oops' in column 'T' is not a number"),
        ((HEAD + "0,1,1\n1,1_0,1\n").replace("\n", "\r\r\n"), 3, "not a number"),
        ('time,T,Q,note\n0,1,1,"a\nb"\n1,1,>5,\n', 4, "'>5' in column 'Q'"),
        (HEAD + "0,ERR,ERR\n1,1,1\n2,1,1\n", 2, "not a number"),
        (HEAD + "0,1,1\n1,1e999,1\n", 3, "not a finite number"),
        (HEAD + "0,1,1\n2,1,1\n1,1,1\n", 4, "time runs backwards"),
        (HEAD + "0,1,1\n1,1,1\n1,2,1\n", 4, "repeats the time"),
        ("Run 7\ntime,Temp,Q\n0,1,1\n", 2, "no 'T'; found 'time', 'Temp', 'Q'"),
        ("a;b;c\n0;1;1\n", 1, "found 'a', 'b', 'c'"),
        ("time,T (in),T (out),Q\n0,1,1,1\n", 1, "could be column 2"),
        (HEAD + "0,1,1\n1,1,5,1\n", 3, "4 cells where the header has 3"),
        ("time,T,Q,set\n0,1,1,9\n1,1,9\n2,1,1,9\n", 3, "3 cells where the header has 4"),
        ('time,T,Q,note\n0,1,1,\n1,1,1,"lid\n2,1,1,\n', 3, "quote is never closed"),
        ("time;T;Q\n0;1,5;1\n1;2.5;1\n", 3, "not a number with a decimal comma"),
        (HEAD + "0,,1\n1,,1\n", 2, "column 'T' is empty"),
        (HEAD, 1, "no rows of data"),
        (THOUSANDS, 2, "decimals or thousands"),
        ("time;T;Q\n0.5;20,125;1\n1.0;20,250;1\n", 2, "decimals or thousands"),
        ("time;T;Q\n0;20,5;1\n1;20.125;1\n", 3, "decimals or thousands"),
        ("time,T,Q,note\n0,20,1,\n1,20,5,1,\n2,21,1,\n", 3, "5 cells where the header has 4"),
        (HEAD + "20240331,1,1\n20240401,1,1\n", 2, "seconds or a date"),
        (DAY_OR_MONTH, 2, "day first or month first"),
        (HEAD + "13/01/2024 10:00,1,1\n01/14/2024 10:00,1,1\n", 3, "not written like those above"),
        (HEAD + "2024-01-01 10:00Z,1,1\n2024-01-01 10:01,1,1\n", 3, "time zone"),
        (HEAD + "10:00:00,1,1\nsoon,1,1\n10:00:02,1,1\n", 3, "is not a time"),
        (HEAD + "10:00,1,1\n10:01,1,1\n", 2, "hours:minutes or minutes:seconds"),
        (HEAD + "1700000000000,1,1\n1700000001000,1,1\n", 3, "too large to be seconds"),
        (HEAD + "45000.001,1,1\n45000.002,1,1\n", 2, "count of days"),
        (HEAD + "".join(f"{t},1,1\n" for t in (0, 10, 20, 21, 22, 32, 42)), 5, "unevenly spaced"),
    ],
)
def test_faults_name_file_line_and_cause(read, content, line, cause):
    with pytest.raises(ValueError, match=rf"log\.csv, line {line}: ") as caught:
        read(content)
    assert cause in str(caught.value)


def test_options_settle_what_is_ambiguous(read):
    assert read(THOUSANDS, decimal=",")[0].y[0, 0] == 1.234
    assert read(THOUSANDS, decimal=".")[0].y[0, 0] == 1234
    assert read(DAY_OR_MONTH, dayfirst=True).dt == 86400
    assert read(DAY_OR_MONTH, dayfirst=False).dt == 31 * 86400
    assert read(HEAD + "10:00,1,1\n10:01,1,1\n", time_unit="h").dt == 60
    assert read(HEAD + "10:00,1,1\n10:01,1,1\n", time_unit="min").dt == 1
    assert read(HEAD + "1700000000000,1,1\n1700000000500,1,1\n", time_unit="ms").dt == 0.5


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (HEAD + "01/02/2024 10:00:00,1,1\n01/02/2024 10:00:01,2,1\n", "line 2: .* no difference"),
        (HEAD + "0,1,1\n1,2,1\n2,3", "line 4: the last row is incomplete"),
        (HEAD + "0,1,1\n0,1,1\n1,2,1\n", "line 2: left out 1 row.* repeats"),
        (HEAD + "0,1,1\n1,2,1\n,3,1\n", "line 4: left out 1 row.* no time"),
        (HEAD + "0,1,1\n1,2,1\n# 2,3,1\n", "line 4: left out 1 row.* start with #"),
        ("time (s),T,Q,note\n0,1,1\n1,2,1\n#REF!,3,1\n", "line 4: left out 1 row.* start with #"),
        ("time (ticks),T,Q\n0,1,1\n1,2,1\n", "'ticks' .* read as seconds"),
    ],
)
def test_what_is_left_out_or_assumed_is_said(read, content, note):
    with pytest.warns(UserWarning, match=note):
        logs = read(content.replace(HEAD, "time (s),T,Q\n"))
    assert (logs.dt, logs[0].y.ravel().tolist(), len(logs.notes)) == (1, [1, 2], 1)


def test_files_must_agree_on_units(tmp_path):
    for name, unit in zip("abc", ("°C", "degC", "K"), strict=True):
        (tmp_path / f"{name}.csv").write_text(f"time,T ({unit}),Q\n0,1,1\n1,2,1\n", "utf-8")
    with pytest.raises(ValueError, match=r"c\.csv, line 2: column 'T' is in 'K' here and in '°C'"):
        gl.read_batches(tmp_path, ["T"], ["Q"], "time")


def test_two_names_cannot_share_a_column(tmp_path):
    (tmp_path / "log.csv").write_text("t,Q\n0,1\n1,1\n")
    with pytest.raises(ValueError, match="'t' and 'T' both name column 't'"):
        gl.read_batches(tmp_path / "log.csv", ["T"], ["Q"], "t")


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "empty"), ("PK\x03\x04 cut", "not a readable .xlsx"), ("%PDF-1.7", "a PDF")],
)
def test_files_that_are_no_logs(read, content, cause):
    with pytest.raises(ValueError, match=rf"log\.csv: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    "bad",
    [{"dt": 0}, {"decimal": ";"}, {"encoding": "hex"}, {"time_unit": "week"}, {"states": "T"}]
    + [{"inputs": []}, {"sources": []}, {"sources": 3}, {"sources": io.StringIO(HEAD)}]
    + [{"hold": "yes"}, {"missing": [None]}, {"long": ["Tag"]}, {"lab": "T2"}, {"lab_time": 3}]
    + [{"valid": "Quality"}, {"valid": {"Quality": None}}],
)
def test_bad_arguments_are_named(bad):
    good = {"sources": "log.csv", "states": ["T"], "inputs": ["Q"], "time": "time"}
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        gl.read_batches(**good | bad)


@pytest.mark.parametrize("what", LIMITS)
def test_limits_of_size(read, monkeypatch, what):
    monkeypatch.setitem(LIMITS, what, 2)
    with pytest.raises(ValueError, match=f"at most 2 {what}"):
        read("time,T,Q,id\n" + "".join(f"{k},1,1,{k // 2}\n" for k in range(6)), batch="id")


def test_a_tiny_dt_is_refused_before_it_fills_the_memory(read):
    with pytest.raises(ValueError, match="at most 3,000,000 rows"):
        read(HEAD + "0,1,1\n1,2,1\n", dt=1e-12)


def test_too_many_rows_in_all_are_refused_before_any_file_is_read(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "rows", 5)
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(HEAD + "0,1,1\n1,oops,1\n")
    with pytest.raises(ValueError, match=r"b\.csv, with the files before it: .* at most 5 rows"):
        gl.read_batches(tmp_path, ["T"], ["Q"], "time")


def test_a_number_under_date_is_not_taken_for_seconds(tmp_path):
    (tmp_path / "log.csv").write_text("Date,T,Q\n45000,1,1\n45000.25,2,1\n")
    with pytest.raises(ValueError, match="line 2: .* count of days"):
        gl.read_batches(tmp_path, ["T"], ["Q"], "date")
    assert gl.read_batches(tmp_path, ["T"], ["Q"], "date", time_unit="d").dt == 6 * 3600

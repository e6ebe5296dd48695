"""What could be misread in silence is read rightly, or gets a message that names the remedy."""

import datetime
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import gpmlmpc_lite as gl

INVENTED = Path(__file__).parent / "data" / "more_logs"
MANUAL = Path(__file__).parents[2] / "book" / "reference" / "logs.md"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def invented(name, states, inputs, time="t", **options):
    path = INVENTED / f"{name}.csv"
    return gl.read_batches(path, states.split(","), inputs.split(","), time, **options)


def ramp(times, **more):
    return pd.DataFrame({"t (s)": times, "y": np.arange(len(times)) + 0.5, "u": 2.0} | more)


def read(sources, **options):
    return gl.read_batches(sources, ["y"], ["u"], "t", **options)


def counts(logs):
    return logs.dt, logs.transitions, logs.dropped


@pytest.mark.parametrize("options", [{}, {"lab": ["dens"]}, {"hold": True}, {"dt": 180}])
def test_lab_rows_between_the_online_rows(options):
    logs = invented("lab_rows_between", "oxy", "stir", "Age", **options)
    online = pd.read_csv(INVENTED / "lab_rows_between.csv")["oxy"].dropna()
    assert counts(logs) == (180, len(online) - 1, 0)
    np.testing.assert_allclose(logs[0].y.ravel(), online)
    if "lab" in options:
        assert np.flatnonzero(~np.isnan(logs[0].lab["dens"])).tolist() == [30, 60, 110, 144, 180]


@pytest.mark.parametrize("times", [[-3], [41], [45], [11, 12, 13, 27, 33, 48, 56], [500]])
def test_rows_without_values_leave_the_clock_alone(times):
    rows = pd.concat([ramp(range(0, 100, 10)), pd.DataFrame({"t (s)": times})])
    for frame in (rows, rows.sort_values("t (s)")):
        logs = read(frame)
        assert (counts(logs), logs.notes) == ((10, 9, 0), ())
        np.testing.assert_array_equal(logs[0].y.ravel(), np.arange(10) + 0.5)


def test_a_lab_sample_may_open_the_batch():
    frame = pd.concat([pd.DataFrame({"t (s)": [0], "c": 7}), ramp(range(10, 100, 10))])
    (batch,) = read(frame, lab=["c"])
    assert (batch.lab["c"][0], batch.y[1, 0]) == (7, 0.5)


def test_an_input_that_is_logged_between_samples_replaces_no_reading():
    frame = pd.concat([ramp(range(0, 200, 10)), pd.DataFrame({"t (s)": [44], "u": [7]})])
    logs = read(frame.sort_values("t (s)"))
    assert counts(logs) == (10, 19, 0)
    np.testing.assert_allclose(logs[0].y.ravel(), np.arange(20) + 0.5)
    assert logs[0].u[4, 0] == pytest.approx(0.4 * 2 + 0.6 * 7)


def test_a_validity_column_is_pointed_out_and_can_be_obeyed():
    log = ("validity_zero", "vat temp", "steam", "Stamp")
    (note,) = invented(*log, long=("Tag", "Value")).notes
    assert "'Validity' holds the codes '0', '1'" in note and "--valid" in note
    logs = invented(*log, long=("Tag", "Value"), valid={"Validity": 1})
    assert np.flatnonzero(np.isnan(logs[0].y)).tolist() == list(range(40, 90))
    assert not np.isnan(logs[0].u).any() and not any("Validity" in n for n in logs.notes)


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize(
    ("good", "bad", "listed"),
    [("Good", "Bad", "good"), (192, 0, ["192"]), (1.0, np.nan, 1), (True, False, True)]
    + [("TRUE", "FALSE", [1]), ("1,0", "0,0", 1)],
)
def test_a_row_with_a_bad_code_holds_no_reading(good, bad, listed, hold):
    frame = ramp(
        range(6), y=[1, 2, "Comm Fail", 4, 5, 6], TagQuality=[good, good, bad, *[good] * 3]
    )
    lab = pd.DataFrame({"t (s)": [4], "c": [9]})
    (batch,) = read([frame, lab], valid={"TagQuality": listed}, lab=["c"], hold=hold)
    np.testing.assert_array_equal(batch.y.ravel(), [1, 2, np.nan, 4, 5, 6])
    assert np.isnan(batch.u[2, 0]) and batch.lab["c"][4] == 9
    assert "'TagQuality' holds the codes" in read(frame, missing="Comm Fail").notes[-1]


def test_codes_that_tell_nothing_get_no_note_and_wrong_ones_are_refused():
    frame = ramp(range(20), Status="OK", quality=np.linspace(0, 1, 20))
    assert read(frame).notes == ()
    with pytest.raises(ValueError, match="'OK' in column 'Status' is not listed in valid"):
        read(frame, valid={"Status": "Good"})
    with pytest.raises(ValueError, match="has no 'Flag'"):
        read(frame, valid={"Flag": 0})


def test_placeholders_are_listed_in_one_note():
    (note,) = invented("minus_one", "drum,spare", "gas").notes
    assert "'spare' holds 999.9 and 'gas' holds -1" in note and "missing=[999.9, -1]" in note
    with pytest.raises(ValueError, match="'spare' is empty, or marked as missing"):
        invented("minus_one", "drum,spare", "gas", missing=[-1, 999.9])
    assert counts(invented("minus_one", "drum", "gas", missing=[-1, 999.9])) == (1, 64, 55)


@pytest.mark.parametrize(
    ("values", "marks"),
    [
        ([0, 100, -1, 50], "[-1]"),
        ([0, 0.4, -1, 1], "[-1]"),
        ([-40, -20, -1, -30], "[-1]"),
        ([20, 900, 999.9, -9999], "[-9999, 999.9]"),
        ([-1, 1, 0, 1], None),
        ([-1, -0.5, 0.5, 0.9], None),
        ([990, 999, 1010, 1000], None),
    ],
)
def test_a_placeholder_is_told_from_a_reading(values, marks):
    notes = read(ramp(range(4), u=values)).notes
    assert re.findall(r"missing=(\[.*\])", "".join(notes)) == [marks] * bool(marks)


def test_a_mark_may_be_given_as_the_file_writes_it():
    (batch,) = read(ramp(range(4), y=["1,200.5", "1,201.5", "-9,999", "3"]), missing="-9,999")
    np.testing.assert_array_equal(batch.y.ravel(), [1200.5, 1201.5, np.nan, 3])


def test_one_refusal_lists_the_marks_of_every_column_and_file():
    with pytest.raises(ValueError, match="--missing.*'No Sample', 'Sum Failed'$"):
        invented("two_marks", "flow", "total")
    logs = invented("two_marks", "flow", "total", missing=["No Sample", "Sum Failed"])
    assert counts(logs) == (1, 26, 3)
    frames = [ramp(range(3), y=[1, "Bad", "Shut"]), ramp(range(3), u=[1, "Off", 2])]
    with pytest.raises(ValueError, match="no reading: 'Shut', 'Off'$"):
        read(frames, missing="Bad")


def test_skipped_stamps_name_the_dt_that_loses_nothing():
    log = ("skipped_stamps", "level", "valve", "stamp")
    (note,) = invented(*log).notes
    assert "set dt=1 (--dt)" in note
    assert counts(invented(*log, dt=1)) == (1, 208, 0)


def test_a_logger_that_changes_its_pace():
    logs = invented("bursts", "cell", "load", dt=120)
    assert counts(logs) == (120, 49, 0)
    rows = pd.read_csv(INVENTED / "bursts.csv").set_index("t (s)")["cell"]
    np.testing.assert_allclose(logs[0].y[:13, 0], rows[120.0 * np.arange(13)])
    assert any("set dt=120" in note for note in invented("bursts", "cell", "load", dt=60).notes)
    with pytest.raises(ValueError, match="no batch has .* set dt=120"):
        invented("bursts", "cell", "load", dt=30)


def test_a_clock_that_runs_on_at_midnight_settles_the_dates():
    log = ("midnight_date", "shelf", "shelf_sp", "Stamp")
    logs = invented(*log)
    assert (counts(logs), logs.notes) == ((60, 59, 0), ())
    assert invented(*log, dayfirst=False).notes == ()
    assert "order of day and month" in invented(*log, dayfirst=True).notes[-1]


def test_an_ambiguous_date_is_quoted_and_not_its_neighbour():
    frame = ramp(["07/07/2031 10:00", "07/08/2031 10:00", "07/09/2031 10:00"])
    with pytest.raises(ValueError, match="'07/08/2031 10:00' .* is ambiguous"):
        read(frame)


@pytest.mark.parametrize("form", ["%y-%b-%d", "%d-%b-%y", "%d%b%y", "%b %d", "%d %B", "%b %d, %y"])
@pytest.mark.parametrize("start", ["2024-02-27", "2023-02-27", "2024-03-24"])
@pytest.mark.parametrize("dayfirst", [None, True, False])
def test_named_months(form, start, dayfirst):
    stamps = pd.date_range(start, periods=16, freq="6h").strftime(f"{form} %H:%M:%S")
    assert counts(read(ramp(stamps), dayfirst=dayfirst)) == (6 * 3600, 15, 0)


@pytest.mark.parametrize("as_text", [False, True])
def test_durations_before_the_start(as_text):
    times = pd.to_timedelta(range(-80, 41, 20), "min")
    lab = pd.DataFrame({"t (min)": [-20], "c": [3]})
    logs = read([ramp(times.astype(str) if as_text else times), lab], lab=["c"])
    assert counts(logs) == (1200, 6, 0) and logs[0].lab["c"][3] == 3


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("form", ["h:mm", "h:mm:ss", "[h]:mm:ss"])
def test_a_spreadsheets_clock_may_pass_a_day(tmp_path, form, epoch):
    book = Workbook()
    book.epoch = epoch
    book.active.append(["t", "y", "u"])
    for k in range(20):
        book.active.append([0.5 + k / 8, k, 1])
        book.active.cell(k + 2, 1).number_format = form
    book.save(tmp_path / "log.xlsx")
    lab = pd.DataFrame({"t": [datetime.timedelta(hours=30)], "c": [3]})
    for source in (tmp_path / "log.xlsx", pd.read_excel(tmp_path / "log.xlsx")):
        logs = read([source, lab], lab=["c"])
        assert counts(logs) == (3 * 3600, 19, 0) and logs[0].lab["c"][6] == 3


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_if_no_other_has_the_columns(tmp_path, state):
    for shown, name, notes in ((ramp(range(5)), "shown", 1), (pd.DataFrame(["Hello"]), "copy", 0)):
        with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
            ramp(range(5)).to_excel(book, sheet_name="copy")
            shown.to_excel(book, sheet_name="shown")
            book.sheets["copy"].sheet_state = state
        logs = read(tmp_path)
        assert logs.names == (f"{tmp_path / 'log.xlsx'}[{name}]",)
        assert sum("[copy] is hidden" in note for note in logs.notes) == notes


def test_what_programs_leave_beside_a_log_is_skipped(tmp_path):
    for folder in ("run", ".ipynb_checkpoints"):
        (tmp_path / folder).mkdir()
        ramp(range(5)).to_excel(tmp_path / folder / "log.xlsx")
    for name in ("~$log.xlsx", "._log.xlsx", ".DS_Store", "Thumbs.db"):
        (tmp_path / "run" / name).write_bytes(b"\x05owner")
    run = tmp_path / "run"
    for sources in (tmp_path, run, run / "*.xlsx", run / "*", list(run.iterdir())):
        assert read(sources).names == (str(run / "log.xlsx"),)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Sıcaklık", "cp1254"), ("Füllhöhe", "cp850"), ("Température", "mac_roman")]
    + [("Ciśnienie", "cp1250"), ("反応器の温度", "shift_jis")],
)
def test_the_names_find_the_code_page(tmp_path, name, encoding):
    path = tmp_path / "log.csv"
    wide = ramp(range(5)).rename(columns={"y": name})
    wide.to_csv(path, encoding=encoding)
    assert counts(gl.read_batches(path, [name], ["u"], "t")) == (1, 4, 0)
    with pytest.raises(ValueError, match="has no 'P'.*--encoding"):
        gl.read_batches(path, [name], ["P"], "t")
    wide.melt("t (s)").to_csv(path, encoding=encoding)
    assert counts(gl.read_batches(path, [name], ["u"], "t", long=("variable", "value"))) == (
        1,
        4,
        0,
    )


@pytest.mark.parametrize(("unit", "encoding"), [("℃", "shift_jis"), ("°C", "mac_roman")])
def test_a_garbled_unit_names_the_encoding(tmp_path, unit, encoding):
    ramp(range(5)).rename(columns={"y": f"y ({unit})"}).to_csv(
        tmp_path / "a.csv", encoding=encoding
    )
    (note,) = read(tmp_path).notes
    assert "looks garbled" in note and "--encoding" in note
    logs = read(tmp_path, encoding=encoding)
    assert (logs.units, logs.notes) == ({"y": unit}, ())


def test_a_miss_lists_the_names_under_the_right_delimiter():
    with pytest.raises(ValueError, match=re.escape("found 'time/s', 'Ucell/V', 'J/mA', '|Ua|/V'")):
        invented("bars_in_names", "Ucell", "J", "time")
    assert invented("bars_in_names", "Ucell/V", "J/mA", "time/s")[0].y[1, 0] == 32.09


def test_whole_rows_in_quotes():
    logs = invented("quoted_rows", "Cell", "Load", "Run Time")
    assert (logs.dt, logs.dropped, logs.units) == (36, 0, {"Cell": "V", "Load": "A"})
    assert logs[0].y[:3, 0].tolist() == [30.1, 32.09, 33.93]


def test_the_manuals_example_reads_numbered_vessels(monkeypatch):
    section = MANUAL.read_text("utf-8").partition("## A vendor's own form")[2]
    monkeypatch.chdir(INVENTED)
    names = {}
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], names)
    logs = names["logs"]
    assert (len(logs), counts(logs), logs.units) == (3, (60, 87, 0), {"Oxy": "%", "Stir": "rpm"})


def test_a_row_that_is_left_out_may_hold_the_only_move():
    (caution,) = invented("step_at_zero", "temp", "heat").cautions
    assert "line 2: what was left out held the only move of 'heat'" in caution
    assert read(ramp([0, 0, *range(1, 9)], u=[0, *[5] * 7, 6, 6])).cautions == ()


@pytest.mark.parametrize("name", ["lone_batch_crash", "outage_crash", "exploding_band"])
def test_logs_that_are_hard_to_fit_are_read_as_they_stand(name):
    frame = pd.read_csv(INVENTED / f"{name}.csv")
    if name == "exploding_band":
        logs = invented(name, "sugar,product,oxy", "feed", "age", batch="run")
    else:
        logs = invented(name, "plate,gauge", "plate_sp,gauge_sp")
    np.testing.assert_allclose(np.vstack([batch.y for batch in logs]), frame[list(logs.states)])

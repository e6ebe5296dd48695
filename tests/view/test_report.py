import re

from matplotlib.figure import Figure

from gpmlmpc_lite.view.report import Report
from gpmlmpc_lite.view.text import format_table


def test_all_text_is_escaped_and_nothing_is_fetched(tmp_path):
    text = '<b id="x">A & B</b>'
    report = Report(text)
    report.heading(text)
    report.text(text, warning=True)
    report.items([text])
    report.table([{text: text}])
    report.figure(Figure(figsize=(1, 1)), text)
    report.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b id" not in page
    assert page.count("&lt;b id=&quot;x&quot;&gt;A &amp; B") == 9
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}


def test_terminal_table():
    rows = [{"batch": 0, "kg": 29612.4, "rmse": 0.05678}, {"batch": 10, "kg": float("nan")}]
    assert format_table(rows).splitlines() == [
        "batch      kg    rmse",
        "    0  29,612  0.0568",
        "   10       -       -",
    ]

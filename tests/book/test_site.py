"""The built book in a real browser, from a file:// path and from a sub-path of a server."""

import re
from functools import cache, partial
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

from gpmlmpc_lite import Process
from tools.book import BOOK, SITE
from tools.book.addresses import Addresses
from tools.book.claims import without_claims
from tools.book.execution import read
from tools.book.pages import pages
from tools.book.redirects import MOVED

pytestmark = [pytest.mark.site, pytest.mark.usefixtures("built")]

PHONE = {"width": 360, "height": 740}
PROSE = """() => {
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, script, mjx-container").forEach((node) => node.remove());
  return article.textContent;
}"""
# MathJax marks bad syntax as an error, and sets an unknown command in red.
BAD_MATHS = "mjx-merror, mjx-assistive-mml mtext[mathcolor=red]"
# Formulas and tables of which some part lies where no scrolling can bring it into view.
OUT_OF_REACH = """() => [...document.querySelectorAll("article :is(div.math mjx-math, table)")]
  .filter((part) => {
    const frame = part.closest("div.math, .pst-scrollable-table-container, .text_html");
    if (!frame || getComputedStyle(frame).overflowX !== "auto") return true;
    const box = part.getBoundingClientRect(), left = frame.getBoundingClientRect().left;
    return box.left < left - 1 || box.right > left + frame.scrollWidth + 1;
  }).map((part) => part.parentElement.textContent.slice(0, 60))"""


def visit(tab, url):
    tab.goto(url)
    tab.evaluate("async () => { await window.MathJax?.startup.promise; }")


@cache
def anchors(path):
    return set(re.findall(r'\sid="([^"]+)"', path.read_text(encoding="utf-8")))


def is_broken(link):
    url = urlsplit(link)
    if url.scheme != "file":
        return False
    target = Path(url2pathname(url.path))
    if not (target.is_file() and target.is_relative_to(SITE)):
        return True
    return bool(url.fragment) and unquote(url.fragment) not in anchors(target)


def move_every_control(tab):
    """By keyboard. Each control must change its own figure and no other."""
    pictures = partial(tab.eval_on_selector_all, ".gl-explorer img", "all => all.map(i => i.src)")
    for index, figure in enumerate(tab.locator(".gl-explorer").all()):
        for control in figure.locator("input, select").all():
            before, start = pictures(), int(control.input_value())
            forward, back = ("ArrowRight", "ArrowLeft")
            if control.get_attribute("type") != "range":
                forward, back = ("ArrowDown", "ArrowUp")
            control.press(back if start else forward)
            changed = [i for i, picture in enumerate(pictures()) if picture != before[i]]
            assert changed == [index], control.evaluate("c => c.labels[0].textContent")
            figure.locator("img").evaluate("picture => picture.decode()")
            control.press(forward if start else back)
            assert pictures() == before


@pytest.mark.parametrize("name", pages())
def test_a_page_works_from_a_file(tab, name):
    tab.set_viewport_size(PHONE)
    visit(tab, (SITE / name).as_uri())
    assert tab.locator("details.gl-solution[open]").count() == 0
    tab.eval_on_selector_all("article details", "all => all.forEach(fold => fold.open = true)")

    assert re.findall(r".{0,30}(?:\\[A-Za-z(\[]|\$).{0,30}", tab.evaluate(PROSE)) == []
    assert tab.locator(BAD_MATHS).all_text_contents() == []
    links = tab.eval_on_selector_all("a[href]", "all => all.map(a => a.href)")
    assert list(filter(is_broken, links)) == []
    assert tab.eval_on_selector_all("article img", "all => all.every(i => i.alt && i.naturalWidth)")
    assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert tab.evaluate(OUT_OF_REACH) == []

    if re.match(r"book/\d", name):
        assert tab.locator(".gl-explorer").count() > 0, "a chapter has something to move"
        captions = " ".join(tab.locator(".gl-figure-caption strong").all_text_contents())
        assert captions.startswith(f"Figure {int(name[5:7])}.1.")
        checks = tab.locator(".tag_claim summary .collapsed").all_text_contents()
        assert set(checks) == {"Show the check"}
    move_every_control(tab)
    assert tab.faults == []


@pytest.mark.parametrize("where", ["file", "sub-path"])
def test_a_reader_can_arrive_search_and_download(tab, served, where):
    root = SITE.as_uri() if where == "file" else served
    tab.goto(f"{root}/index.html", wait_until="commit")
    tab.wait_for_url(f"{root}/book/index.html")
    tab.goto(f"{root}/search.html?q=marginal+likelihood")
    tab.locator("#search-results a[href*='01_gp_regression']").first.click()
    tab.locator("mjx-container").first.wait_for(state="attached")
    with tab.expect_download() as download:
        tab.locator(".gl-download a[download]").click()
    install, *cells = read(download.value.path()).cells
    assert cells == without_claims(read(BOOK / "01_gp_regression.ipynb")).cells
    assert f'WHEEL = "{Addresses.from_environment().site or root}/wheel/' in install.source
    move_every_control(tab)
    assert tab.faults == []


@pytest.mark.parametrize("where", ["file", "sub-path"])
def test_a_released_address_leads_to_its_chapter_and_keeps_the_fragment(tab, served, where):
    root = SITE.as_uri() if where == "file" else served
    for old, new in MOVED.items():
        tab.goto(f"{root}/book/{old}.html#exercises", wait_until="commit")
        tab.wait_for_url(f"{root}/book/{new}.html#exercises", wait_until="commit")


def test_the_contents_open_on_a_phone(tab):
    tab.set_viewport_size(PHONE)
    visit(tab, (SITE / "book/index.html").as_uri())
    tab.locator(".primary-toggle:visible").click()
    tab.locator("nav").get_by_role("link", name="Glossary").click()
    tab.wait_for_url("**/glossary.html")


def test_code_fits_a_laptop_screen(tab):
    """In a window of 1280 pixels, less a scroll bar, a line of 100 characters does not scroll."""
    tab.set_viewport_size({"width": 1265, "height": 720})
    visit(tab, (SITE / "book/01_gp_regression.html").as_uri())
    code = tab.locator("article .cell_input pre:visible").first
    excess = "(p, n) => { p.textContent = 'x'.repeat(n); return p.scrollWidth - p.clientWidth }"
    assert code.evaluate(excess, 100) == 0 < code.evaluate(excess, 130)


def test_the_api_reads_as_the_docstrings_do(tab):
    visit(tab, (SITE / "book/reference/api.html").as_uri())
    text = " ".join(tab.locator("article").first.inner_text().split())
    assert Process.online.__doc__.replace("`", "") in text and ":" in Process.online.__doc__
    assert "Controller(" in text and "<factory>" not in text and "occurrences of value" not in text

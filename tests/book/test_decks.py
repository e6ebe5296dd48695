"""The slide decks, made from the built book's figures, in a real browser from a file:// path."""

import re

import pytest

from tools.book.execution import Cache, code_cells, read
from tools.course.exercises import chapters, tags
from tools.course.slides import deck

pytestmark = pytest.mark.site

SCREENS = [{"width": 1024, "height": 768}, {"width": 1280, "height": 720}]
SPILLING = """all => all.filter((slide) => {
  const edge = slide.getBoundingClientRect();
  return [...slide.querySelectorAll("h1, h2, p, li, img, label")].some((part) => {
    const box = part.getBoundingClientRect();
    return box.top < edge.top || box.bottom > edge.bottom || box.right > edge.right;
  });
}).map((slide) => slide.querySelector("footer").textContent)"""


@pytest.mark.parametrize("path", chapters(), ids=lambda path: path.stem)
def test_a_deck_fits_turns_and_prints(tab, tmp_path, path):
    if not (copy := Cache().folder / path.name).exists():
        pytest.skip("the book is not built; run python tasks.py book")
    executed = read(copy)
    (file := tmp_path / "deck.html").write_text(deck(executed, executed), encoding="utf-8")
    tab.goto(file.as_uri())
    count = tab.locator("section").count()

    for screen in SCREENS:
        tab.set_viewport_size(screen)
        assert tab.eval_on_selector_all("section", SPILLING) == []
    assert tab.eval_on_selector_all("img", "all => all.every(i => i.alt && i.naturalWidth)")

    def after(*keys):
        for key in keys:
            tab.keyboard.press(key)
        return tab.evaluate("Math.round(scrollY / innerHeight)")

    assert after("ArrowLeft", "ArrowRight", "Space", "PageDown", "ArrowUp") == 2
    assert (after("End", "ArrowRight"), after("Home")) == (count - 1, 0)

    taught = [cell for cell in code_cells(executed) if "solution" not in tags(cell)]
    widgets = tab.locator("section:has(.gl-explorer)")
    assert widgets.count() == sum(cell.source.count("explore(") for cell in taught)
    widgets.first.evaluate("slide => slide.scrollIntoView()")
    control, picture = widgets.first.locator("input, select").first, widgets.first.locator("img")
    here, before = after(), picture.get_attribute("src")
    control.focus()
    keys = (
        ["ArrowRight", "ArrowLeft"] if control.get_attribute("type") else ["ArrowDown", "ArrowUp"]
    )
    assert after(keys[control.input_value() != "0"]) == here
    assert picture.get_attribute("src") != before
    assert after("PageDown", "ArrowRight") == here + 2

    assert len(re.findall(rb"/Type /Page\b", tab.pdf(prefer_css_page_size=True))) == count
    assert tab.faults == []

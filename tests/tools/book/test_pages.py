import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.book.chapter import as_page
from tools.book.pages import MAX_BYTES, faults, pages
from tools.book.redirects import MOVED, write_redirects


def page(*cells):
    notebook = new_notebook(cells=[new_markdown_cell("# Title"), *cells])
    return as_page(notebook, "links").cells[1:]


def code(source, data, **metadata):
    return new_code_cell(source, outputs=[new_output("display_data", data, metadata=metadata)])


def test_consecutive_solution_cells_share_one_fold():
    solution = [new_markdown_cell(text, metadata={"tags": ["solution"]}) for text in "ab"]
    opening, *rest = (cell.source for cell in page(*solution, new_markdown_cell("c")))
    assert opening.startswith("<details")
    assert rest == ["a", "b", "</details>", "c"]


def test_only_a_cell_that_does_nothing_but_speak_becomes_prose():
    said = {"text/markdown": "It is 2."}
    prose, mixed = page(code("say(f'It is {n}.')", said), code("n = 2\nsay('...')", said))
    assert (prose.cell_type, prose.source, mixed.cell_type) == ("markdown", "It is 2.", "code")


def test_a_caption_is_set_apart_from_other_markdown():
    caption, other = page(
        code("show()", {"text/markdown": "$T_R$"}, caption=True),
        code("table()", {"text/markdown": "$T_R$"}),
    )
    assert 'class="gl-figure-caption">\n\n$T_R$\n\n' in caption.outputs[0].data["text/markdown"]
    assert other.outputs[0].data["text/markdown"] == "$T_R$"


def test_a_claim_is_folded_as_a_check():
    claim, plot = page(
        new_code_cell("assert x", metadata={"tags": ["claim"]}),
        new_code_cell("plot()", metadata={"tags": ["hide-input"]}),
    )
    assert "hide-input" in claim.metadata.tags and "mystnb" not in plot.metadata
    assert claim.metadata.mystnb["code_prompt_show"] == "Show the check"


def test_a_former_address_leads_to_the_same_chapter_and_hides_no_page():
    assert len(MOVED) == 7
    for old, new in MOVED.items():
        assert old[2:] == new[2:]
        assert f"book/{new}.html" in pages() and f"book/{old}.html" not in pages()


def test_a_figure_keeps_its_text_alternative():
    (cell,) = page(code("show()", {"image/png": "AAAA"}, **{"image/png": {"alt": 'a "b"'}}))
    assert 'alt="a &quot;b&quot;"' in cell.outputs[0].data["text/html"]


@pytest.mark.parametrize(
    "data", [{"image/png": "AAAA"}, {"application/vnd.jupyter.widget-view+json": {}}]
)
def test_undescribed_figures_and_dead_widgets_are_refused(data):
    with pytest.raises(ValueError, match="culprit"):
        page(code("culprit()", data))


def test_missing_and_heavy_pages_are_reported(tmp_path):
    for name in pages():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert len(faults(tmp_path)) == 1 + len(MOVED)
    write_redirects(tmp_path)
    assert faults(tmp_path) == ["index.html was not written"]
    (tmp_path / "index.html").write_bytes(bytes(MAX_BYTES + 1))
    assert faults(tmp_path) == ["index.html has 5,000,001 bytes, and the limit is 5,000,000"]

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.book.chapter import as_page
from tools.book.pages import MAX_BYTES, faults, pages


def page(*cells):
    notebook = new_notebook(cells=[new_markdown_cell("# Title"), *cells])
    return as_page(notebook, "a.ipynb", b"{}").cells[1:]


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
    assert faults(tmp_path) == ["index.html was not written"]
    (tmp_path / "index.html").write_bytes(bytes(MAX_BYTES + 1))
    assert faults(tmp_path) == ["index.html has 5,000,001 bytes, and the limit is 5,000,000"]

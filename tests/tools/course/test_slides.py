import re

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from gpmlmpc_lite.view.widgets import Explorer, Slider
from tools.course.slides import deck


def shown(data, **metadata):
    return new_code_cell(outputs=[new_output("display_data", data, metadata=metadata)])


def test_pictures_and_widgets_stand_under_the_heading_in_force():
    def picture():
        return shown({"image/png": "AAAA"}, **{"image/png": {"alt": "A line. It rises."}})

    widget = Explorer(lambda ax, k: None, {"k": Slider("k", [1, 2])}, "A GP's band.").html()
    chapter = new_notebook(
        cells=[
            new_markdown_cell("# Title\n\n- a point", metadata={"tags": ["aims", "recap"]}),
            picture(),
            new_markdown_cell("## Tracking\n\n### In code"),
            picture(),
            shown({"text/markdown": "It is 2.\n\n## Economics"}),
            shown({"text/html": widget}),
        ]
    )
    page = deck(chapter, chapter)
    headings = ["Title", "Tracking<small>In code</small>", "Economics", "Recap", "Exercises"]
    assert re.findall("<h2>(.*?)</h2>", page) == headings
    assert '<p>A line.</p><p class="point">It rises.</p>' in page
    assert f"<p>A GP&#x27;s band.</p>{widget}" in page

import json
import re

import numpy as np
import pytest

from gpmlmpc_lite.view import style, widgets
from gpmlmpc_lite.view.canvas import Canvas
from gpmlmpc_lite.view.notebook import show
from gpmlmpc_lite.view.widgets import Choice, Explorer, Slider

Z = np.linspace(0.1, 5, 30)


def draw_wave(ax, frequency, height):
    ax.plot(Z, height * np.sin(frequency * Z))
    ax.set(ylim=(-2, 2))
    return f"{frequency} and {height}"


def wave(draw=draw_wave):
    controls = {
        "frequency": Slider("Frequency", [1, 2, 3], start=2),
        "height": Choice("Height", {"low": 1, "high": 2}),
    }
    return Explorer(draw, controls, "A sine wave.")


def test_the_page_holds_a_different_frame_for_every_setting():
    data = json.loads(re.search(r'json">(.*?)</script>', wave().html())[1])
    assert [caption for _, caption in data["frames"]] == [
        f"{frequency} and {height}" for frequency in (1, 2, 3) for height in (1, 2)
    ]
    assert len({picture for picture, _ in data["frames"]}) == 6


def test_live_widgets_redraw_and_share_no_state():
    (slider, _, moved), (_, _, still) = wave().live().children, wave().live().children
    start = moved.value
    slider.index = 2
    assert "3 and 1" in moved.value
    assert still.value == start
    slider.index = 1
    assert moved.value == start


def test_an_error_in_a_live_widget_is_raised_and_shown():
    def draw(ax, frequency, height):
        return str(1 / (frequency - 3))

    slider, _, view = wave(draw).live().children
    with pytest.raises(ZeroDivisionError):
        slider.index = 2
    assert "ZeroDivisionError" in view.value and "<img" not in view.value


def test_text_stays_text():
    markup = '</script><b a="">'
    controls = {"a": Slider(markup, [markup, "b"]), "b": Choice(markup, [markup, "b"])}
    page = Explorer(lambda ax, a, b: markup, controls, markup).html()
    assert "<b " not in page
    assert page.count("</script>") == 2


@pytest.mark.parametrize(("mode", "kind"), [("frames", "HTML"), ("", "VBox")])
def test_the_environment_chooses_between_frames_and_live(monkeypatch, mode, kind):
    shown = []
    monkeypatch.setenv("GPMLMPC_WIDGETS", mode)
    monkeypatch.setattr(widgets, "display", shown.append)
    widgets.explore(lambda ax, a: None, alt="Empty axes.", a=Slider("a", [1, 2]))
    assert [type(item).__name__ for item in shown] == [kind]


def clutter(axes):
    axes[0].loglog(Z, Z, label="line")
    axes[0].fill_between(Z, Z, 2 * Z)
    axes[0].set(title="Title", xlabel="z", xlim=(9, 0.1))
    axes[0].legend()
    axes[1].imshow(np.eye(3))
    axes[1].errorbar([0], [1], [1], label="bar")
    axes[1].annotate("note", (0, 0))
    axes[1].set_xticks([0, 1], ["a", "b"])
    axes[1].figure.legend()
    axes[1].figure.suptitle("Above")


@pytest.mark.parametrize(
    "other", [clutter, lambda axes: axes[0].twinx(), lambda axes: axes[0].bar(["a"], [1])]
)
def test_a_frame_leaves_nothing_behind(other):
    def plain(axes):
        axes[0].plot(Z, Z, label="plain")
        axes[0].legend()
        axes[1].scatter(Z, -Z)

    canvas = Canvas({"columns": 2})
    first, between, again = (canvas.render(draw)[0] for draw in (plain, other, plain))
    assert between != first
    assert again == first


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Slider("a", [1]), "values must be two or more"),
        (lambda: Slider("a", [1, 2], start=3), "start must be one of 1, 2; found 3"),
        (lambda: Explorer(draw_wave, {"a": [1, 2]}, "alt"), "controls must be"),
        (lambda: Explorer(draw_wave, {"a": Slider("a", range(61))}, "alt"), "found 61"),
        (lambda: Explorer(draw_wave, {"a": Slider("a", [1, 2])}, " "), "alt must"),
        (lambda: show(style.figure()[0], alt=""), "alt must"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()

"""The four hands-on figures, by mouse, touch and keyboard, in a static page and in JupyterLab.

Curves are read off the plots against their tick labels, as a reader would read them.
"""

import json
import re
from dataclasses import replace
from statistics import NormalDist

import nbformat
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from playwright.sync_api import expect
from scipy.special import gamma, kv
from scipy.stats import multivariate_normal

import gpmlmpc_lite as gl
from gpmlmpc_lite.dynamics.fitting import fit_dynamics
from gpmlmpc_lite.dynamics.nominal import NominalModel
from gpmlmpc_lite.dynamics.propagation import propagate
from gpmlmpc_lite.dynamics.stack import GPStack
from gpmlmpc_lite.experiments.stored import stored_study
from gpmlmpc_lite.gp import Hyperparameters, Scaling
from gpmlmpc_lite.view.interactive import inducing, propagation, reactor, regression

pytestmark = pytest.mark.site

PATIENCE = 180  # seconds; only there to end a hang
CASE = gl.cases.reactor()
UNSCALED = Scaling(np.zeros(1), np.ones(1), 0.0, 1.0)
CELLS = [
    "from gpmlmpc_lite.view import interactive\ninteractive.gp_regression(caption='Figure 1.')",
    "interactive.inducing_points()",
    "interactive.gaussian_through_gp()",
    "(game := interactive.run_the_reactor())",
]
LAB_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false"},  # or a question covers a slider
}
# Like a slide deck, the page would take the arrow keys for itself.
PAGE = """<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<script>addEventListener("keydown", (event) => {
  if (/^(Arrow| |Home|End)/.test(event.key)) event.preventDefault(), document.activeElement.blur();
})</script>"""
READ = """(root) => {
  const all = (parent, selector, read) => [...parent.querySelectorAll(selector)].map(read);
  const ticks = (plot, axis, side) => all(plot, `.gl-tick-${axis}`, (tick) =>
    [parseFloat(tick.style[side]), Number(tick.textContent.replace("−", "-").replace(",", ""))]);
  return JSON.stringify({
    numbers: Object.fromEntries(all(root, "data", (d) => [d.dataset.name, Number(d.value)])),
    sliders: all(root, "input", (input) => Number(input.dataset.value)),
    handles: all(root, ".gl-handle", (h) => [h.style.left, h.style.top].map(parseFloat)),
    plots: Object.fromEntries(all(root, "[data-plot]", (plot) => [plot.dataset.plot, {
      ticks: [ticks(plot, "x", "left"), ticks(plot, "y", "top")],
      marks: all(plot, "polyline", (line) => [line.dataset.mark, line.getAttribute("points")]),
    }])),
  });
}"""
ASK_KERNEL = """async (code) => {
  const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
  return (await kernel.requestExecute({ code }).done).content;
}"""


class Reading:
    """What a figure shows at one moment."""

    def __init__(self, figure):
        shown = json.loads(figure.evaluate(READ))
        self.numbers, self.sliders = shown["numbers"], shown["sliders"]
        self._plots, self._handles = shown["plots"], shown["handles"]

    def _scales(self, plot):
        return [np.polyfit(*np.transpose(ticks), 1) for ticks in self._plots[plot]["ticks"]]

    def _in_units(self, plot, percentages):
        slope, offset = np.transpose(self._scales(plot))
        return np.reshape(percentages, (-1, 2)) * slope + offset

    def points(self):
        """The handles on the main plot, (n, 2)."""
        return self._in_units("posterior", self._handles)

    def curves(self, plot, name):
        """The marks of this name, each as (x, y)."""
        marks = [text for mark, text in self._plots[plot]["marks"] if mark == name]
        numbers = [np.array(text.replace(",", " ").split(), float) for text in marks]
        return [self._in_units(plot, each).T for each in numbers]

    def posterior(self):
        """The grid, (n, 1), and the mean and standard deviation that are drawn on it."""
        ((z, mean),), ((_, band),) = (self.curves("posterior", n) for n in ("mean", "band"))
        return z[:, None], mean, (band[len(z) :][::-1] - band[: len(z)]) / 4


class Mouse:
    def __init__(self, page):
        self.page = page

    def at(self, element, across=0.5, down=0.5):
        box = element.evaluate(
            "e => (e.scrollIntoView({block: 'center'}), e.getBoundingClientRect().toJSON())"
        )
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def tap(self, x, y):
        self.page.mouse.click(x, y)

    def stroke(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=2)
        self.page.mouse.up()

    def press(self, figure, name):
        self.tap(*self.at(figure.locator(f"button:text-is('{name}')")))

    def add(self, figure):
        self.tap(*self.at(figure.locator(".gl-area").first, 0.85, 0.3))

    def remove(self, handle):
        self.tap(*self.at(handle))

    def move(self, handle, right, up=0):
        """Move a handle some way in each direction, given as -1, 0 or 1."""
        x, y = self.at(handle)
        self.stroke((x, y), (x + 40 * right, y - 40 * up))

    def slide(self, slider, right):
        """Move a slider some way, from its thumb."""
        share = slider.evaluate("s => (s.value - s.min) / (s.max - s.min)")
        x, y = self.at(slider, share)
        x += 16 * (0.5 - share)  # the thumb stays within the track
        self.stroke((x, y), (x + 30 * right, y))


class Finger(Mouse):
    def __init__(self, page):
        super().__init__(page)
        self.screen = page.context.new_cdp_session(page)

    def tap(self, x, y):
        self.page.touchscreen.tap(x, y)

    def stroke(self, start, end):
        # It rests before it lifts, or the browser would take the next tap to stop a fling.
        path = [("touchStart", start), ("touchMove", np.add(start, end) / 2), ("touchMove", end)]
        for kind, (x, y) in path:
            touch = {"type": kind, "touchPoints": [{"x": x, "y": y}]}
            self.screen.send("Input.dispatchTouchEvent", touch)
        self.page.wait_for_timeout(100)
        self.screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


class Keyboard:
    def __init__(self, page):
        self.page = page

    def keys(self, element, *keys):
        element.focus()
        for key in keys:
            self.page.keyboard.press(key)

    def press(self, figure, name):
        self.keys(figure.locator(f"button:text-is('{name}')"), "Space")

    def add(self, figure):
        self.press(figure, "Add a point")

    def remove(self, handle):
        self.keys(handle, "Delete")

    def move(self, handle, right, up=0):
        across = ["Shift+ArrowRight" if right > 0 else "Shift+ArrowLeft"]
        self.keys(handle, *across, *["ArrowUp" if up > 0 else "ArrowDown"] * 2 * abs(up))

    def slide(self, slider, right):
        self.keys(slider, *["ArrowRight" if right > 0 else "ArrowLeft"] * 3)


@pytest.fixture(scope="module")
def touch_page(watched_page):
    """Opens a watched page with a touch screen."""
    expect.set_options(timeout=1000 * PATIENCE)
    return lambda: watched_page(has_touch=True, viewport={"width": 1100, "height": 900})


@pytest.fixture(scope="module")
def static(touch_page, tmp_path_factory):
    figures = [m.figure() for m in (regression, inducing, propagation)] + [reactor.figure(CASE, 0)]
    file = tmp_path_factory.mktemp("page") / "figures.html"
    file.write_text(PAGE + "".join(figure.html() for figure in figures), encoding="utf-8")
    with touch_page() as page:
        page.goto(file.as_uri())
        yield page


@pytest.fixture(scope="module")
def lab(jupyterlab, touch_page, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / "figures.ipynb")
    with jupyterlab(folder / "figures.ipynb", LAB_SETTINGS) as address, touch_page() as page:
        page.goto(address)
        session = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session"
        page.wait_for_function(f"{session}?.kernel?.status == 'idle'")
        page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells') }")
        expect(page.locator(".gl-interactive table")).to_have_count(len(CELLS))
        page.faults[:] = [f for f in page.faults if f.startswith("request to")]
        yield page


@pytest.fixture(params=["static", "lab"])
def page(request):
    page = request.getfixturevalue(request.param)
    page.has_kernel = request.param == "lab"
    yield page
    assert page.faults == []


@pytest.fixture(params=[Mouse, Finger, Keyboard])
def hand(request, page):
    return request.param(page)


def find(page, name):
    return page.locator(f"[data-figure={name}]")


def optimise(hand, figure, name):
    hand.press(figure, name)
    expect(figure.locator("button:text-is('Stop')")).to_have_count(0)


def held(model, z, y, lengthscale, signal, noise, points=None):
    """The package's GP, with these hyperparameters."""
    start = Hyperparameters([lengthscale], signal**2, noise**2, points)
    return model(iterations=0).fit(np.c_[z], y, scaling=UNSCALED, start=start)


def assert_draws(reading, gp):
    grid, mean, sd = reading.posterior()
    expected, variance = gp.predict(grid.round(3))
    assert_allclose([mean, sd], [expected, np.sqrt(variance)], atol=2e-3)


def test_a_gp_follows_its_observations_and_hyperparameters(page, hand):
    figure = find(page, "regression")
    points = figure.locator(".gl-handle")
    hand.press(figure, "Reset")
    before = Reading(figure)
    hand.add(figure)
    hand.move(points.nth(3), right=-1, up=1)
    hand.remove(points.first)
    for slider in figure.locator("input").all()[:3]:
        hand.slide(slider, right=1)

    after = Reading(figure)
    moves = after.points()[:-1] - before.points()[1:]
    assert_array_equal(np.sign(moves.round(2)), [[0, 0], [0, 0], [-1, 1], [0, 0]])
    assert np.greater(after.sliders, before.sliders)[:3].all()
    gp = held(gl.ExactGP, *after.points().T, *after.sliders[:3])
    assert after.numbers["evidence"] == pytest.approx(gp.log_likelihood, rel=1e-3)
    assert_draws(after, gp)


def test_the_likelihood_rises_to_the_packages_maximum(static):
    figure, hand = find(static, "regression"), Keyboard(static)
    hand.press(figure, "Reset")
    for _ in range(2):  # two values side by side call for noise, so the maximum is within bounds
        hand.add(figure)
    hand.keys(figure.locator(".gl-handle").nth(1), "Shift+ArrowRight", "ArrowRight", "ArrowRight")
    before = Reading(figure).numbers["evidence"]
    optimise(hand, figure, "Maximise the likelihood")
    after = Reading(figure)
    z, y = after.points().T
    best = gl.ExactGP().fit(np.c_[z], y, scaling=UNSCALED)
    assert before + 1 < after.numbers["evidence"] == pytest.approx(best.log_likelihood, abs=0.01)


def matern(nu):
    def correlation(r, lengthscale, _):
        s = np.sqrt(2 * nu) * np.maximum(r, 1e-12) / lengthscale
        return 2 ** (1 - nu) / gamma(nu) * s**nu * kv(nu, s)

    return correlation


OTHER_KERNELS = {
    "Matérn 5/2": matern(2.5),
    "Matérn 3/2": matern(1.5),
    "Matérn 1/2": matern(0.5),
    "Periodic": lambda r, length, period: np.exp((np.cos(2 * np.pi * r / period) - 1) / length**2),
    "Sq. exp. + linear": lambda r, length, _: np.exp(-0.5 * (r / length) ** 2),
}


@pytest.mark.parametrize("name", OTHER_KERNELS)
def test_the_other_kernels_match_their_definitions(static, name):
    figure, hand = find(static, "regression"), Keyboard(static)
    hand.press(figure, "Reset")
    hand.slide(figure.locator("input").first, right=1)
    hand.keys(figure.locator("select"), *["ArrowDown"] * (1 + list(OTHER_KERNELS).index(name)))
    assert figure.get_by_role("slider", name="Period").is_visible() == (name == "Periodic")
    reading = Reading(figure)
    (z, y), (lengthscale, signal, noise, period, slope) = reading.points().T, reading.sliders
    grid, mean, _ = reading.posterior()
    K, cross = (
        signal**2 * OTHER_KERNELS[name](abs(rows - z), lengthscale, period)
        + ("linear" in name) * slope**2 * rows * z
        for rows in (np.c_[z], grid)
    )
    K += noise**2 * np.eye(len(z))
    expected = multivariate_normal(cov=K).logpdf(y)
    assert reading.numbers["evidence"] == pytest.approx(expected, rel=1e-3)
    assert reading.numbers["fit"] == pytest.approx(-0.5 * y @ np.linalg.solve(K, y), rel=1e-3)
    assert_allclose(mean, cross @ np.linalg.solve(K, y), atol=2e-3)


def test_the_samples_are_draws_from_the_posterior(static):
    figure = find(static, "regression")
    Keyboard(static).press(figure, "Reset")
    renew, samples = figure.locator("button:text-is('New samples')"), []
    for _ in range(30):
        renew.dispatch_event("click")
        reading = Reading(figure)
        samples += [f for _, f in reading.curves("posterior", "sample")]
    _, mean, sd = reading.posterior()
    scores = (samples - mean) / sd
    assert abs(scores.mean(axis=0)).max() < 4 / np.sqrt(len(samples))
    assert abs(scores.std(axis=0) - 1).max() < 4 / np.sqrt(2 * len(samples))


def test_a_gp_survives_no_observations_and_the_most_at_the_sliders_ends(static):
    figure, hand = find(static, "regression"), Keyboard(static)
    hand.press(figure, "Reset")
    hand.press(figure, "Clear")
    prior = Reading(figure)
    assert prior.numbers["evidence"] == 0
    assert_allclose(prior.posterior()[2], prior.sliders[1], atol=1e-3)
    adder = figure.locator("button:text-is('Add a point')")
    adder.evaluate("button => { for (let i = 0; i < 40; i++) button.click(); }")
    assert adder.get_attribute("aria-disabled") == "true"
    hand.move(figure.locator(".gl-handle").first, right=1, up=1)
    for slider, key in zip(figure.locator("input").all(), ["End", "End", "Home"], strict=False):
        hand.keys(slider, key)
    reading = Reading(figure)
    assert len(reading.points()) == 30
    gp = held(gl.ExactGP, *reading.points().T, *reading.sliders[:3])
    assert_draws(reading, gp)
    assert (
        abs(np.array(reading.curves("posterior", "sample"))[:, 1] - reading.posterior()[1]).max()
        < 0.05
    )


def sparse_gp(points):
    settings = inducing.figure().settings
    z, y = np.transpose([(point["x"], point["y"]) for point in settings["data"]])
    theta = settings["hyperparameters"]
    sparse = held(gl.SparseGP, z, y, **theta, points=np.c_[points])
    return sparse, held(gl.ExactGP, z, y, **theta), z


def test_the_bound_follows_the_inducing_points(page, hand):
    figure = find(page, "inducing")
    points = figure.locator(".gl-handle")
    hand.press(figure, "Reset")
    before = Reading(figure).points()[:, 0]
    hand.move(points.last, right=1)
    hand.add(figure)
    hand.remove(points.first)

    reading = Reading(figure)
    after = reading.points()[:, 0]
    assert_array_equal(np.sign((after[:-1] - before[1:]).round(2)), [0, 0, 0, 0, 1])
    sparse, exact, z = sparse_gp(after)
    gp = sparse.posterior
    basis = np.exp(-0.5 * ((np.c_[z] - after) / gp.lengthscales) ** 2)
    unexplained = gp.signal_variance - ((basis @ gp.explained) * basis).sum(axis=1)
    expected = {
        "bound": sparse.bound,
        "trace": unexplained.sum() / (2 * gp.noise_variance),
        "evidence": exact.log_likelihood,
        "gap": exact.log_likelihood - sparse.bound,
    }
    assert {name: reading.numbers[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert_draws(reading, sparse)
    (curve,) = reading.curves("unexplained", "unexplained")
    assert_allclose(np.interp(z, *curve), unexplained, atol=5e-3)


def test_the_optimiser_ends_at_a_maximum_of_the_packages_bound(static):
    figure, hand = find(static, "inducing"), Mouse(static)
    hand.press(figure, "Reset")
    before = Reading(figure).numbers["gap"]
    optimise(hand, figure, "Let the optimiser try")
    reading = Reading(figure)
    points = reading.points()[:, 0]
    assert 0 < reading.numbers["gap"] < before / 20
    nudges = 0.03 * np.vstack([np.eye(len(points)), -np.eye(len(points))])
    nearby = max(sparse_gp(points + nudge)[0].bound for nudge in nudges)
    assert reading.numbers["bound"] - 0.1 < nearby < reading.numbers["bound"]


def one_step_model(gp):
    """The package's dynamics x⁺ = f(x) for this GP, with an input that has no effect."""
    process, y = gl.Process(["x"], {"u": (0, 1)}, 1.0, 9), np.linspace(0, 1, 10)[:, None]
    model = fit_dynamics(process, [gl.Batch(y, y[1:])], gl.Recipe.named("paper"))
    scaling = Scaling(np.append(gp.scaling.x_shift, 0), np.append(gp.scaling.x_scale, 1), 0, 1)
    gps = GPStack.of([gp], np.array([True, False]), scaling, model.gps.knees, model.gps.sources)
    return replace(model, gps=gps, nominal=NominalModel(process, False, None))


def test_three_methods_push_a_gaussian_through_a_gp(page, hand):
    figure = find(page, "propagation")
    before = Reading(figure).numbers
    wider = 1 if before["sd"] < 0.5 else -1
    hand.move(figure.get_by_role("slider", name="Input mean"), right=-1)
    hand.move(figure.get_by_role("slider", name="Input standard deviation"), right=wider)
    level = {Mouse: 0.8, Finger: 0.99, Keyboard: 0.95}[type(hand)]
    figure.locator("select").select_option(f"{level:.0%}")

    reading = Reading(figure)
    shown = reading.numbers
    assert shown["mean"] < before["mean"] and np.sign(shown["sd"] - before["sd"]) == wider
    gp = propagation.fitted_gp()[0]
    assert_draws(reading, gp)
    rng = np.random.default_rng(0)
    mean, variance = gp.predict(rng.normal(shown["mean"], shown["sd"], (100_000, 1)))
    outputs = rng.normal(mean, np.sqrt(variance))
    start = (one_step_model(gp), [shown["mean"]], [shown["sd"] ** 2], [[0.0]])
    for name, method in [("First order", "taylor"), ("Exact moments", "exact")]:
        mean, variance = (moment[1].item() for moment in propagate(*start, method))
        expected = [mean, variance**0.5, NormalDist().inv_cdf(level) * variance**0.5]
        assert_allclose([shown[f"{name} {n}"] for n in ("mean", "sd", "back-off")], expected, 1e-6)
    # The figure has 5,000 draws; these margins are about four standard errors.
    sampled = [shown["Monte Carlo mean"], shown["Monte Carlo sd"]]
    assert_allclose(sampled, [outputs.mean(), outputs.std()], atol=0.06 * outputs.std())
    assert shown["Monte Carlo holds"] == pytest.approx(100 * level)
    for name in ("Monte Carlo", "First order", "Exact moments"):
        share = np.mean(outputs <= shown[f"{name} mean"] + shown[f"{name} back-off"])
        margin = 4 * np.sqrt(share * (1 - share) / 5000) + 1e-3
        assert shown[f"{name} holds"] / 100 == pytest.approx(share, abs=margin)


def test_the_readers_batch_is_the_packages(page, hand, tmp_path):
    figure = find(page, "reactor")
    hand.press(figure, "New batch")
    first = Reading(figure).sliders
    hand.press(figure, "Step")
    hand.press(figure, "Step")
    for slider, direction in zip(figure.locator("input").all(), [1, -1, 1], strict=True):
        hand.slide(slider, right=direction if type(hand) is not Finger else -direction)
    paused = Reading(figure)
    assert np.not_equal(paused.sliders, first).all()
    figure.locator("select").select_option("Very fast")
    hand.press(figure, "Start")
    expect(figure.locator(".gl-verdict")).to_contain_text("You made")

    inputs = np.array([first] * 2 + [paused.sliders] * (CASE.process.steps - 2))
    run = gl.run_batch(CASE, gl.Schedule(inputs))
    reading, score = Reading(figure), gl.score(CASE, run)
    assert reading.numbers["You product"] == pytest.approx(score["product"], rel=1e-9)
    assert reading.numbers["You violation"] == pytest.approx(score["worst_excursion"], abs=1e-8)
    verdict = figure.locator(".gl-verdict").inner_text()
    assert ("kept every limit" in verdict) == (score["worst_excursion"] == 0)
    minutes = np.arange(len(run.x)) * CASE.process.dt / 60
    for name, tolerance in [("T_R", 0.01), ("T_adiab", 0.01), ("m_P", 1.0)]:
        truth = np.array([minutes, run.x[:, CASE.process.states.index(name)]])
        assert_allclose(reading.curves(name, "yours")[0], truth, atol=tolerance)
        assert_allclose(paused.curves(name, "ahead")[0], truth[:, 2:15], atol=tolerance)

    with page.expect_download() as download:
        hand.press(figure, "Download CSV")
    download.value.save_as(file := tmp_path / download.value.suggested_filename)
    logs = gl.read_batches(file, CASE.process.states, list(CASE.process.inputs), "time")
    assert (len(logs), logs.dt) == (1, CASE.process.dt)
    assert_array_equal(logs[0].u, inputs)
    assert_allclose(logs[0].y, run.batch.y, atol=2e-4, rtol=0)
    if page.has_kernel:
        saved = tmp_path / "batch.npz"
        code = f"import numpy; numpy.savez({str(saved)!r}, y=game.batch.y, u=game.batch.u)"
        assert page.evaluate(ASK_KERNEL, code)["status"] == "ok"
        with np.load(saved) as batch:
            assert_array_equal(batch["u"], inputs)
            assert_allclose(batch["y"], run.batch.y)


def test_a_batch_can_be_steered_and_paused_as_it_runs(static):
    figure, hand = find(static, "reactor"), Keyboard(static)
    hand.press(figure, "New batch")
    figure.locator("select").select_option("Slow")
    hand.press(figure, "Start")
    expect(figure.locator(".gl-verdict")).not_to_contain_text("Minute 0.0")
    hand.keys(figure.get_by_role("slider", name="Feed"), "End")
    expect(figure.get_by_role("status")).to_contain_text("limit violated")
    hand.press(figure, "Pause")
    paused = Reading(figure).numbers
    static.wait_for_timeout(900)  # longer than a sample
    assert Reading(figure).numbers == paused and paused["You violation"] > 0
    assert figure.locator("button:text-is('Download CSV')").get_attribute("aria-disabled") == "true"


def test_the_rivals_and_the_limits_are_the_packages(page):
    reading, study = Reading(find(page, "reactor")), stored_study("default")
    last = study.settings["batches"]
    for name, controller, batch in [
        ("PI controller", "first_policy", 0),
        ("Learner, batch 1", "chance", 1),
        (f"Learner, batch {last}", "chance", last),
        ("Full-model NMPC", "full_model", 0),
    ]:
        product, violation = (
            study.metric(metric, "economic", controller)[:, batch]
            for metric in ("product", "worst_excursion")
        )
        shown = [reading.numbers[f"{name} {n}"] for n in ("product", "violation", "worst")]
        assert shown == [np.median(product), np.median(violation), violation.max()]
        assert reading.curves("m_P", name)[0][1, -1] == pytest.approx(shown[0], rel=0.01)
    for limit in CASE.process.limits:
        drawn = [y[0] for _, y in reading.curves(limit.label, "limit")]
        assert_allclose(drawn, [c for c in (limit.lower, limit.upper) if c is not None], atol=0.01)


def test_each_cell_shows_its_figure_once_and_the_keys_left_the_notebook_alone(lab):
    cells = lab.locator(".jp-CodeCell").all()[: len(CELLS)]
    assert [cell.locator(".jp-OutputArea-child").count() for cell in cells] == [2, 1, 1, 1]
    Keyboard(lab).keys(find(lab, "regression").locator("button").first, "d", "d", "x")
    assert lab.locator(".gl-interactive").count() == len(CELLS)


def test_the_figures_follow_the_dark_theme(page):
    def contrasts():
        """For each figure, by how much its text is lighter than its ground, out of 255."""
        return page.eval_on_selector_all(
            ".gl-interactive",
            """all => all.map(getComputedStyle).map(({ color, backgroundColor }) =>
              color.match(/\\d+/)[0] - backgroundColor.match(/\\d+/)[0])""",
        )

    assert max(contrasts()) < -180
    if page.has_kernel:
        theme = "{ theme: 'JupyterLab Dark' }"
        page.evaluate(f"void jupyterapp.commands.execute('apputils:change-theme', {theme})")
        expect(page.locator("body")).to_have_attribute("data-jp-theme-light", "false")
        expect(page.locator("#jupyterlab-splash")).to_have_count(0)
    else:
        page.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert min(contrasts()) > 180


def test_the_figures_fit_a_phone_and_a_slide_and_name_their_parts(static):
    size = static.viewport_size
    static.set_viewport_size({"width": 360, "height": 740})
    assert static.evaluate("document.documentElement.scrollWidth") <= 360
    static.set_viewport_size({"width": 1024, "height": 768})
    assert max(f.bounding_box()["height"] for f in static.locator(".gl-interactive").all()) < 600
    static.set_viewport_size(size)

    for role in ("group", "img", "slider", "button", "combobox"):
        named = static.get_by_role(role, name=re.compile(r"\w{4}"))
        assert named.count() == static.get_by_role(role).count() > 0
    figure = find(static, "inducing")
    Keyboard(static).move(figure.locator(".gl-handle").last, right=-1)
    bound = f"{Reading(figure).numbers['bound']:,.1f}".replace("-", "−")
    expect(figure.get_by_role("status")).to_contain_text(f"ELBO {bound}")

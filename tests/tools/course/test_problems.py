"""Each graded problem, solved from its statement by another route than its own solution takes.

With `slip`, each solver makes one typical mistake, which should cost the parts named in `LOST`.
"""

import json

import numpy as np
import pytest
from scipy import integrate, optimize, signal, stats
from scipy.spatial.distance import cdist

from gpmlmpc_lite.teaching.graded import HANDED_IN, student_rng
from tools.book.pages import pages
from tools.course.graded import problem_cells
from tools.course.problems import problem_of
from tools.course.problems.marking import marks

CHAPTERS = [page[5:-5] for page in pages() if page[5].isdigit()]
each_chapter = pytest.mark.parametrize("chapter", CHAPTERS)
SOLVERS, LOST = {}, {}


def slip_costs(*parts):
    def register(solver):
        SOLVERS[solver.__name__], LOST[solver.__name__] = solver, set(parts)

    return register


def kernel(d, a, b, ell=None):
    distances = cdist(np.reshape(a, (-1, 1)), np.reshape(b, (-1, 1))) / (ell or d.ell)
    return d.sigma_f**2 * np.exp(-(distances**2) / 2)


def posterior(d, Z, y, z, ell=None):
    k = kernel(d, z, Z, ell)
    gain = k @ np.linalg.inv(kernel(d, Z, Z, ell) + d.sigma_n**2 * np.eye(len(Z)))
    return gain @ y, d.sigma_f**2 - np.sum(gain * k, axis=1)


def rms(errors):
    return np.linalg.norm(errors) / np.sqrt(len(errors))


@slip_costs("probability")
def gp_regression(d, slip):
    """Forgets that a measurement is noisy."""
    covariances = [kernel(d, d.Z, d.Z, ell) + d.sigma_n**2 * np.eye(14) for ell in d.lengthscales]
    logs = [stats.multivariate_normal(cov=K).logpdf(d.y) for K in covariances]
    (mean,), (var,) = posterior(d, d.Z, d.y, d.z_star, d.lengthscales[np.argmax(logs)])
    measured = stats.norm(mean, np.sqrt(var + (not slip) * d.sigma_n**2))
    return logs, [mean, np.sqrt(var)], 1 - measured.cdf(d.target)


@slip_costs("elbos", "divergence")
def sparse_gps(d, slip):
    """Leaves the trace term out of the bound."""
    K, noise = kernel(d, d.Z, d.Z), d.sigma_n**2

    def log_density(C):
        C = C + noise * np.eye(60)
        return -(d.y @ np.linalg.solve(C, d.y) + np.linalg.slogdet(2 * np.pi * C)[1]) / 2

    roots = [(np.linalg.cholesky(kernel(d, m, m)), kernel(d, m, d.Z)) for m in d.candidates]
    features = [np.linalg.solve(*pair) for pair in roots]
    traces = np.array([60 * d.sigma_f**2 - np.sum(V**2) for V in features])
    elbos = [log_density(V.T @ V) for V in features] - (not slip) * traces / (2 * noise)
    return traces, elbos, log_density(K) - elbos.max()


@slip_costs("extra_feed")
def reactor(d, slip):
    """Forgets that the charge adds to the mass that takes up the heat."""

    def rise(charge):
        mass = d.m_W + d.m_A + d.m_P + (not slip) * charge
        return (d.m_A + d.w_AF * charge) * d.delta_H_R / (mass * d.c_pR)

    duty = d.k / 3600 * d.m_A * d.delta_H_R + d.feed / 3600 * d.c_pF * (d.T_F - d.T_R)
    return rise(0), duty, optimize.brentq(lambda m: d.T_R + rise(m) - d.limit, 0, 1e5)


@slip_costs("errors")
def predictive_control(d, slip):
    """Plans with the true plant's coefficient after the first plan."""

    def plan(x, b):
        def cost(u):
            states = signal.lfilter([b], [1, -d.a], u, zi=[d.a * x])[0]
            return np.sum((states - d.x_ref) ** 2) + d.R * u @ u

        return optimize.minimize(cost, np.zeros(d.N), bounds=[(0, 1)] * d.N, tol=1e-12).x

    x = [d.x_0]
    for _ in range(10):
        x.append(d.a * x[-1] + d.b_true * plan(x[-1], d.b_true if slip else d.b)[0])
    return plan(d.x_0, d.b), np.array(x[1:]) - d.x_ref


@slip_costs("exact")
def dynamics(d, slip):
    """Leaves the epistemic variance out of the exact one."""
    mean, var = posterior(d, d.Z, d.y, d.mean + np.array([-1e-4, 0, 1e-4]))
    first = [mean[1], var[1] + ((mean[2] - mean[0]) / 2e-4 * d.sd) ** 2]
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    weights = weights / weights.sum()
    mean, var = posterior(d, d.Z, d.y, d.mean + d.sd * nodes)
    return first, [weights @ mean, weights @ ((mean - weights @ mean) ** 2 + (not slip) * var)]


@slip_costs("filtered", "smoothed")
def state_estimation(d, slip):
    """Reads the lost sample as zero."""
    power = np.linalg.matrix_power
    L = np.block([[(i >= j) * power(d.A, abs(i - j)) for j in range(12)] for i in range(12)])
    sources = np.kron(np.eye(12), d.Sigma_w)
    sources[:2, :2] = d.Sigma_0
    C = L @ sources @ L.T

    def wall(k, last, slip=slip):
        seen = np.array([j for j in range(last + 1) if slip or not np.isnan(d.y[j])])
        cross = C[2 * k + 1, 2 * seen]
        gain = np.linalg.solve(C[np.ix_(2 * seen, 2 * seen)] + d.Sigma_v * np.eye(len(seen)), cross)
        return gain @ np.nan_to_num(d.y[seen]), np.sqrt(C[2 * k + 1, 2 * k + 1] - gain @ cross)

    filtered, smoothed = ([wall(k, max(k, last))[0] for k in range(12)] for last in (0, 11))
    return filtered, wall(11, 11, False)[1], smoothed


@slip_costs("back_offs")
def chance_constraints(d, slip):
    """Takes the two-sided quantile."""
    rows = [d.h @ np.linalg.matrix_power(d.A, k) for k in range(d.N)]
    sd = np.sqrt(np.cumsum([row @ d.Sigma_w @ row for row in rows]))
    risks = 1 - stats.norm(d.means @ d.h, sd).cdf(d.c)
    return (1.96 if slip else 1.645) * sd, risks, stats.norm.isf(0.05 / d.N) * sd


@slip_costs("step", "costs")
def gp_mpc_from_scratch(d, slip):
    """Penalises the change in the inputs, and not the inputs."""

    def states(u):
        x = [d.x_0]
        for u_k in u:
            x.append(x[-1] + d.beta @ np.exp(-(cdist(d.Z, [[x[-1], u_k]])[:, 0] ** 2) / 2))
        return np.array(x[1:])

    def residuals(u):
        return np.append(states(u) - d.x_ref, np.sqrt(d.R) * u)

    target = -residuals(d.guess)
    target[4:] *= not slip
    step = np.linalg.lstsq(optimize.approx_fprime(d.guess, residuals), target)[0]
    costs = [np.sum(residuals(d.guess + t * step) ** 2) for t in (1, 1 / 2, 1 / 4, 0)]
    return states(d.guess), step, costs


@slip_costs("feeds", "back_offs")
def learning_loop(d, slip):
    """Learns from the last batch alone."""
    feeds, back_offs = [d.u_0], []
    for _ in range(5):
        Z = feeds[-1:] if slip else feeds
        mean, var = posterior(d, Z, [d.run_batch(u) for u in Z], d.grid)
        margin = stats.norm.ppf(0.95) * np.sqrt(var)
        best = np.argmax(d.grid * (mean + margin <= d.limit))
        feeds.append(d.grid[best])
        back_offs.append(margin[best])
    return feeds[1:], back_offs


@slip_costs("exact_weights")
def when_learning_goes_wrong(d, slip):
    """Takes the largest multiplier for the shared slack too."""

    def profits(s):
        u = np.minimum(d.prices, (d.c + s) / d.b)
        return d.prices * u - u**2 / 2

    best = optimize.minimize_scalar(lambda s: d.alpha * s - profits(s).sum(), bounds=(0, 30))
    slopes = (profits(1e-6) - profits(0)) / 1e-6
    sds = [
        np.sqrt(1 - u @ np.linalg.solve(1 + np.outer(u, u) + d.sigma_n**2 * np.eye(20), u))
        for u in (d.steady, d.dithered)
    ]
    return best.x, [slopes.max() if slip else slopes.sum(), slopes.max()], sds


@slip_costs("interval")
def reproducing_the_paper(d, slip):
    """Ignores the pairing."""
    test = (stats.ttest_ind if slip else stats.ttest_rel)(d.new[:, -1], d.old[:, -1])
    bad = [sum(value > 1 for value in row[1:]) for row in d.excursions]
    fold = np.percentile(d.new[:, -1] / d.new[:, 0], [0, 50, 100])
    return fold, test.confidence_interval(), [sum(bad) / 120, np.count_nonzero(bad) / 12]


@slip_costs("margins")
def exploring_safely(d, slip):
    """Centres batch 8 on the batch with the most product, safe or not."""
    safe = ((d.temperatures - d.limit) / d.noise <= 5).all(axis=1)
    records = np.maximum.accumulate(d.product * safe)
    radii = [d.radius]
    for factor in np.where(np.diff(records) > 0, 2, 0.6):
        radii.append(np.clip(factor * radii[-1], 0.2, 1))
    best = d.temperatures[np.argmax(d.product * (safe | slip))]
    x_bar = np.array([best[: k + 1].max() for k in range(10)])
    return records[1:], radii[1:], d.limit - (x_bar + 0.6 * radii[-1] * (d.limit - x_bar))


@slip_costs("shortfalls")
def gallery(d, slip):
    """Takes the best batch seen for the optimum."""

    def product(v):
        return d.plant.simulate(298 + 100 * np.repeat(v, 25 // len(v))[:, None])[-1, 1]

    constant, optimum = (
        -optimize.minimize(
            lambda v: -product(v), [0.4] * n, bounds=[(0, 1)] * n, method="SLSQP", tol=1e-10
        ).fun
        for n in (1, 5)
    )
    made = np.array([product((row - 298) / 100) for row in d.schedules])
    return constant, optimum - constant, 1 - made / (made.max() if slip else optimum)


@slip_costs("one_step", "whole_batch")
def your_own_process(d, slip):
    """Fits to the held-out batch too."""
    one_step, whole = [], []
    for i, (y, u) in enumerate(zip(d.y, d.u, strict=True)):
        rows = [(j, k) for j in range(5) for k in range(40) if slip or j != i]
        X = np.array([[d.y[j, k], d.u[j, k], 1] for j, k in rows])
        a, b, c = np.linalg.pinv(X) @ [d.y[j, k + 1] for j, k in rows]
        one_step.append(rms(y[1:] - a * y[:-1] - b * u - c))
        whole.append(rms(y[1:] - signal.lfilter([1], [1, -a], b * u + c, zi=[a * y[0]])[0]))
    return [rms(np.diff(y)) for y in d.y], one_step, whole


@slip_costs("steady_input")
def real_plants(d, slip):
    """Leaves the disturbance out of the steady state."""
    fits = [np.linalg.lstsq(np.c_[d.y[5:60], d.u[5 - D : 60 - D]], d.y[6:]) for D in range(6)]
    residuals = [np.sqrt(fit[1][0] / 55) for fit in fits]
    a, b = fits[D := np.argmin(residuals)][0]
    errors = d.y_later[6:] - a * d.y_later[5:20] - b * d.u_later[5 - D : 20 - D]
    estimates = signal.lfilter([d.gain], [1, d.gain - 1], errors)
    return residuals, estimates, (d.set_point - a * d.set_point - (not slip) * estimates[-1]) / b


@slip_costs("improvements")
def related_methods(d, slip):
    """Takes the improvement of the mean for the mean of the improvement."""
    u, errors = np.zeros(8), []
    for _ in range(5):
        errors.append(d.reference - d.run_batch(u))
        u = u + d.G.T @ np.linalg.solve(d.G @ d.G.T + d.rho * np.eye(8), errors[-1])
    improvements = [
        max(mean - d.best, 0) if slip else integrate.quad(stats.norm.sf, d.best, 30, (mean, sd))[0]
        for mean, sd in zip(d.means, d.sds, strict=True)
    ]
    return list(map(rms, errors)), d.theta_b + d.plant_slope / (2 * d.q), improvements


def answer_of(student, chapter, slip=False):
    problem = problem_of(chapter)
    results = SOLVERS[chapter[3:]](problem.make_data(student_rng(student, chapter)), slip)
    return dict(zip(problem.MARKS, results, strict=True))


@each_chapter
@pytest.mark.parametrize("student", ["s1", "s2"])
def test_a_right_answer_gets_full_marks_and_a_slip_costs_its_parts(chapter, student):
    assert marks(chapter, student, answer_of(student, chapter)) == problem_of(chapter).MARKS
    earned = marks(chapter, student, answer_of(student, chapter, slip=True))
    assert {name for name, mark in earned.items() if not mark} == LOST[chapter[3:]]


@each_chapter
def test_the_notebooks_cells_stand_alone_and_their_answer_is_no_use_to_a_friend(chapter, capsys):
    statement, _, *cells = problem_cells(chapter)
    namespace = {"STUDENT": "s3"}
    for cell in cells:
        exec(cell.source, namespace)
    answer = json.loads(capsys.readouterr().out.partition(HANDED_IN)[2])
    assert sum(marks(chapter, "s3", answer).values()) == 5
    # Now and then two students' values of a single number agree by chance.
    assert np.mean([sum(marks(chapter, f"s{k}", answer).values()) for k in range(4, 9)]) < 0.5
    assert all(f"`data.{name}" in statement.source for name in vars(namespace["problem_data"]))


@pytest.mark.parametrize("value", [None, "text", [1, 2], float("nan"), {}])
def test_a_malformed_part_earns_nothing(value):
    answer = answer_of("s1", "03_reactor") | {"duty": value}
    assert marks("03_reactor", "s1", answer) == {"rise": 1, "duty": 0, "extra_feed": 2}


def test_a_chapter_without_a_problem_is_refused():
    with pytest.raises(ValueError, match="needs a graded problem"):
        problem_of("17_epilogue")

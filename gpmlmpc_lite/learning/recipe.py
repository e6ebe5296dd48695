"""Every modelling choice, in one place."""

from dataclasses import dataclass, fields, replace
from typing import Any

from ..checks import check_choice
from ..control.options import ControlOptions
from ..dynamics import ModelOptions


@dataclass(frozen=True, kw_only=True)
class Recipe(ControlOptions, ModelOptions):
    """Every modelling choice. ``Recipe()`` is the default; `named` gives the paper's too.

    The first five options are the ones to tune on a plant. The rest are there so that the book can
    switch one ingredient at a time. No default is in a plant's units: all scales come from the
    process and the data. (This is no recipe in the batch industry's sense of the word.)

    Parameters
    ----------
    confidence : float
        ε, the probability that each side of a limit holds at one sample.
    trust_region : float, optional
        The first radius of the region around the best safe batch; four times that with a prior
        model. The inputs may stray by their size times half the radius to three times it, as the
        goals and the predictions allow. A plan may close 0.6 × radius, and at most 0.6, of that
        batch's distance to a limit. The radius doubles after a batch that is clearly better, up to
        1 or the first radius if that is more, and shrinks after a bad one. None switches it off.
    horizon : int
        Steps that a plan looks ahead; on a longer, shrinking horizon, its number of free moves.
        The longest dead time is added to either.
    calm : float
        Adds (calm × steps)² to the `move_penalty`, so that it means the same however finely a batch
        is sampled; a fiftieth of that if all goals are set points. Steps count up to 20 horizons.
    exploration : float
        Optimism: a plan values the quantity to maximise at its mean plus this many standard
        deviations. It is planned within the limits, and fades with the model's variance.

    The model
    ---------
    inducing : int
        Inducing points for each state's GP.
    targets : "increments" or "levels"
        Whether a GP predicts a state's change or its next value.
    linear : bool
        Add a linear term to the kernel, which carries trends beyond the data.
    nonlinear : bool
        Give the kernel its squared-exponential term. Without it the model is linear.
    priors : bool
        Put log-normal priors on the hyperparameters, which favour smooth models.
    smoothing : bool
        Fit the weights and the noises by a Kalman filter's likelihood, and start each plan from a
        filtered state. Without it, the GPs are fitted to raw one-step targets.
    multistep : bool
        Let that fit follow how a weight's error adds up from step to step. Without it, each
        prediction of an on-line state counts as if it had started from the true state.
    depletion : bool
        Give the GPs the logarithm of each amount that runs out, such as a substrate, and keep it
        from going negative. Switch it off if a state that settles at zero may have to cross it.
        With smoothing, it does not apply to lab states.
    events : bool
        Learn a term in time: what comes at the same sample of every batch, such as a charge.
    find_delays : bool
        Look in the data for a dead time, of up to ten samples, in each input that declares none.
    memory : tuple of float, optional
        Time constants, in samples, of filtered copies of the inputs that stand in for unmeasured
        states. By default they are (1, 4), or (1, 4, 16) and a clock if the process has states
        that are not read on line. A batch of more than 144 steps has 16 too, and one of more than
        576 steps has 64.
    input_floor : float
        The least scale of an input in standardising, as a share of its range.

    Uncertainty
    -----------
    covariance : "full" or "diagonal"
        "full" carries the weights' uncertainty along a plan, so that the model's errors add up.
        "diagonal" is the paper's rule, for independent errors and uncorrelated states.
    count_noise : bool
        Add the process noise at each step of a plan. Without smoothing, that is the GPs' noise.
    caution : float
        Plans and forecasts multiply the variance that comes from the GPs by 1 + caution / batches
        so far. It leaves out the uncertainty of the hyperparameters, which is large at first.
    adapt : bool
        Go on learning within a batch, and widen the variance while predictions miss.
    feedback : int, optional
        The steps after which later plans will have corrected an error in a quantity that is read
        on line, so that its back-off grows no further. The longest dead time is added to them.
        None lets it grow to the horizon.

    The constraints
    ---------------
    chance : bool
        Tighten the limits by the predicted uncertainty. False constrains the mean only.
    joint_confidence : float, optional
        The probability that all limits hold through a whole batch. It raises ε as Boole's
        inequality requires.
    slack : "step", "shared" or "none"
        A slack for each limit at each step; one for each limit over the horizon; or hard limits.
    slack_weight : float
        α, the price of a unit of slack.
    guard_mean : bool
        Charge a hundred times more where the mean itself violates a soft limit, and ask the mean
        to keep the limits for half a horizon more, under the last move, unless the plan runs to
        the end of the batch. A trust region makes that charge even without this option.
    scaled : bool
        Measure the goal and each limit by its typical change in one step, not in its own units.
    supervise : bool
        Set aside wild and frozen readings, in a running batch and in told ones, and warn of
        limits that are violated and set points out of reach. Without it, the mode is "normal".

    The cost and the solver
    -----------------------
    shrinking : bool
        If a goal or a limit is ``at="end"``, plan over just the steps that remain. Otherwise a
        goal at the end is summed over the fixed horizon.
    terminal_weight : float
        β, the weight of the horizon's last step in the cost.
    variance_weight : float
        The weight of the variance in a tracking cost. 1 gives the expected squared error of the
        plan. Feedback removes most of that variance, and a controller that pays for it is slow to
        leave its first batch's inputs, so the default pays for none.
    move_penalty : float
        The cost of a squared input move, as a share of its range.
    iterations : int, optional
        SQP steps at each sample, at most: by default 1, or 2 on a shrinking horizon.
        A batch's first plan is allowed at least 10. Some hundreds solve the problem to convergence.
    probe : float
        Add ± this share of its range, held for four steps, to each input that has never moved.
        The plan does not know of it. The default has the trust region's step test instead.

    Options that no named recipe uses
    ---------------------------------
    correction : bool
        Add at each step what the model would miss of the best batch, so that it reproduces it.
    reach : float
        How far an input may go, as a share of its range, beyond what earlier batches tried at that
        time; twice as far with a prior model. 1 lifts the restriction.
    opening : float
        The share of the first learned batch over which the inputs' bounds open, from the last
        batch's inputs to the full reach. After b batches it is 1/b as long. There is none when
        tracking, or with a prior model.
    shortfall : float, optional
        When the quantity to maximise falls behind the last batch's by this share of that batch's
        whole gain, each input loses its reach on the side where it has been. It does not apply to
        a goal at the end.
    """

    def __post_init__(self) -> None:
        ModelOptions.__post_init__(self)
        ControlOptions.__post_init__(self)

    @classmethod
    def named(cls, name: str) -> "Recipe":
        """The recipe called ``"default"`` or ``"paper"``.

        The paper's recipe has the model and the chance constraints of Tan, Mitsos and Cramer:
        levels, a zero mean, the squared-exponential kernel with 20 inducing points, diagonal
        first-order propagation from the noise variance, N = 12 and ε = 0.95. It is not their
        algorithm to the letter, which chapter 11 also runs.

        - Our solver takes two SQP steps a sample, where they run IPOPT to convergence. SQP leaves
          an input that never moved where it is, though IPOPT does not. So we probe it by ±5% for
          one batch (``probe``), and its scale is at least 4% of its range (``input_floor``).
        - In our reading each step has its own slack (``slack``), which agrees with their results
          where a shared one does not. The soft constraint backs off by Φ⁻¹(ε), like their hard
          one, and β = 1.
        - We add a scaling of the goal and the limits, so that one weight serves any units
          (``scaled``, ``slack_weight``), and a horizon that shrinks for a goal or a limit at the
          end of a batch.
        """
        check_choice("recipe", name, ("default", "paper"))
        if name == "default":
            return cls()
        return cls(
            inducing=20,
            targets="levels",
            linear=False,
            priors=False,
            smoothing=False,
            memory=(),
            variance_weight=1.0,
            covariance="diagonal",
            feedback=None,
            caution=0.0,
            guard_mean=False,
            count_noise=False,
            exploration=0.0,
            probe=0.05,
            adapt=False,
            calm=0.0,
            iterations=2,
            slack_weight=30.0,
            trust_region=None,
            supervise=False,
            events=False,
            depletion=False,
            multistep=False,
            find_delays=False,
        )

    def replace(self, **changes: Any) -> "Recipe":
        """A copy with some fields changed."""
        for name in changes:
            check_choice("a field of Recipe", name, [field.name for field in fields(self)])
        return replace(self, **changes)

"""The sampler on shapes that defeat a fixed step, against their exact distributions."""

import threading

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from funnel import funnel
from scipy import integrate, special, stats

from skate_assess.inference._engine import compile_density
from skate_assess.inference._engine.chains import Chain
from skate_assess.inference._engine.walls import wall
from skate_assess.inference.sampling import run_chains
from skate_assess.inference.settings import Sampling

pytestmark = pytest.mark.slow
SHARES = np.array([0.01, 0.1, 0.5, 0.9, 0.99])


def assert_follows(draws, cdf, effective):
    """Within four standard errors, for so many effective draws."""
    errors = np.abs(cdf(np.quantile(draws, SHARES)) - SHARES)
    assert (errors < 4 * np.sqrt(SHARES * (1 - SHARES) / effective)).all(), errors


def chain_of(model, step, draws):
    density, start = compile_density(model)
    chain = Chain(density.native(), start, step, np.random.default_rng(1))
    return chain.run(draws, lambda count: None, threading.Event())


def test_a_step_that_must_often_be_halved_leaves_the_distribution_exact():
    with pm.Model() as model:
        pm.Gumbel("x", 0, 1)
    trace = chain_of(model, 2.5, 60_000)
    assert (trace["step_halvings"] > 0).mean() > 0.2 and not trace["diverging"].any()
    assert_follows(trace["position"], stats.gumbel_r.cdf, 10_000)


def test_the_neck_of_neals_funnel_is_reached_without_any_tuning():
    trace = chain_of(funnel(size=2), 0.5, 60_000)
    assert_follows(trace["position"][:, 0], stats.norm(0, 3).cdf, 2000)
    assert trace["diverging"].mean() < 1e-3


def test_kept_draws_follow_a_ridge_a_thousand_times_thinner_than_the_step():
    with pm.Model() as model:
        pm.Normal("x", 0, 1e-3)
    trace = chain_of(model, 1.0, 2000)
    assert not trace["diverging"].any()
    assert_follows(trace["position"], stats.norm(0, 1e-3).cdf, 200)


def test_a_wall_cuts_the_posterior_exactly_and_stops_no_path():
    with pm.Model() as model:
        pm.Potential("limit", wall(pm.Normal("x", 1, initval=0), 1.5))
    trace = run_chains(model, Sampling(seed=1, draws=5000))
    assert trace.verdict.converged and trace.free["x"].max() <= 1.5
    assert_follows(trace.free["x"], stats.truncnorm(-np.inf, 0.5, 1).cdf, 5000)


@pytest.mark.parametrize(
    ("limit", "lower", "upper"),
    [
        (lambda x: pt.switch(x < 1.5, 0, -np.inf), -np.inf, 1.5),
        (lambda x: pt.switch(x <= -0.5, -np.inf, 0.0), -0.5, np.inf),
        (lambda x: pt.where(x - 0.5 >= 0, 0.0, -np.inf), 0.5, np.inf),
        (lambda x: pt.switch(pt.stack([x, -x]) > -2, 0.0, -np.inf), -2, 2),
        (lambda x: pt.switch(pt.minimum(x, 1.5) < 1.5, 0.0, -np.inf), -np.inf, 1.5),
        (lambda x: pt.switch(x < np.array([np.inf, 1.5]), 0.0, -np.inf), -np.inf, 1.5),
        (lambda x: pt.switch(pt.sqrt(x * np.arange(2) * x) < 2, 0.0, -np.inf), -2, 2),
        (lambda x: pt.switch(pt.log(abs(x) * np.arange(2)) < 1, 0.0, -np.inf), -np.e, np.e),
        (lambda x: pt.switch((x > 0.5) & (x < 2.5), 0.0, -np.inf), 0.5, 2.5),
        (lambda x: pt.switch((x < 0.5) | (x > np.array([2.5, 3])), -np.inf, 0.0), 0.5, 2.5),
        (lambda x: pt.switch(pt.all(x * np.arange(3) < 3), 0.0, -np.inf), -np.inf, 1.5),
        (lambda x: pt.switch(~pt.any(x * np.arange(3) > 3), 0.0, -np.inf), -np.inf, 1.5),
    ],
    ids=[
        "upper", "reversed", "zero", "a vector", "resting", "infinite", "root of 0", "log of 0",
        "between", "outside", "all", "none",
    ],
)  # fmt: skip
def test_a_users_limit_is_a_wall_too(limit, lower, upper):
    with pm.Model() as model:
        pm.Potential("limit", limit(pm.Normal("x", 1)))
    trace = run_chains(model, Sampling(seed=1, draws=2000, retries=0))
    x = trace.free["x"]
    assert trace.verdict.converged and lower < x.min() and x.max() < upper
    assert_follows(x, stats.truncnorm(lower - 1, upper - 1, 1).cdf, 1000)


def test_a_choice_between_limits_is_not_taken_for_both():
    with pm.Model() as model:
        x = pm.Normal("x")
        pm.Potential("limit", pt.switch((x < -1) | (x > 1), 0.0, -np.inf))
    density = compile_density(model)[0]
    for value in (-2.0, 2.0):
        assert density([value])[0] == pytest.approx(stats.norm.logpdf(value))
    assert density([0.0])[0] == -np.inf


def test_a_plateau_beside_a_peak_gets_its_share():
    def log_likelihood(asymptote):
        return -(((asymptote - 0.97) / 0.012) ** 2) / 2

    with pm.Model() as model:
        pm.Potential("data", log_likelihood(pt.sigmoid(pm.Uniform("logit", -10, 20))))
    trace = run_chains(model, Sampling(seed=1, draws=4000))
    grid = np.linspace(-10, 20, 6001)
    mass = integrate.cumulative_trapezoid(np.exp(log_likelihood(special.expit(grid))), initial=0)
    assert trace.verdict.converged
    assert_follows(trace.free["logit"], lambda x: np.interp(x, grid, mass / mass[-1]), 2000)

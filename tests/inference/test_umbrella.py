"""Chains under an umbrella visit its tails more often, and still give the posterior."""

import threading
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from funnel import funnel
from scipy import stats

from skate_assess.inference._engine import TapeSampler, checkpoints, compile_density
from skate_assess.inference._engine.chains import Chain
from skate_assess.inference._engine.umbrella import Umbrella, sifted
from skate_assess.inference.sampling import run_chains
from skate_assess.inference.settings import Sampling
from skate_assess.inference.tails import Tail

NOISE = np.random.default_rng(0).normal(size=(4000, 3))
TAILS = {Tail(0, -1), Tail(2, 1)}


@pytest.fixture(scope="module")
def normal():
    with pm.Model() as model:
        pm.Normal("x", shape=3)
    return compile_density(model)[0]


@pytest.mark.parametrize("earlier", [NOISE, NOISE.round(), NOISE.clip(-1, 1)])
def test_the_weight_rises_from_1_to_30_even_if_the_earlier_draws_stuck(normal, earlier):
    line = np.outer(np.linspace(-9, 9, 181), [1, 0, 0])
    for side in (-1, 1):
        weights = np.exp(Umbrella(normal, earlier, {Tail(0, side)}).log_weight(side * line))
        assert (np.diff(weights) > -1e-9).all()
        np.testing.assert_allclose(weights[[0, -1]], [1, 30])


def test_the_compiled_density_is_the_weighted_one_and_has_its_gradient(normal):
    umbrella, nudges = Umbrella(normal, NOISE, TAILS), 1e-6 * np.eye(3)
    for x in 2 * NOISE[:30]:
        value, gradient = umbrella(x)
        assert value == pytest.approx(stats.norm.logpdf(x).sum() + umbrella.log_weight(x))
        slopes = [(umbrella(x + nudge)[0] - umbrella(x - nudge)[0]) / 2e-6 for nudge in nudges]
        np.testing.assert_allclose(gradient, slopes, atol=1e-5)


@pytest.mark.parametrize("earlier", [NOISE, 0.3 * NOISE + 1], ids=["apt", "misplaced"])
def test_the_kept_draws_follow_the_posterior_whatever_the_weight(normal, earlier):
    umbrella, told = Umbrella(normal, earlier, TAILS), []
    chain = Chain(umbrella.native(), np.zeros(3), 0.5, np.random.default_rng(1))
    trace = sifted(chain, umbrella.log_weight, 3000, told.append, threading.Event())
    x = trace["position"]
    assert len(x) == sum(told) == 3000
    np.testing.assert_allclose(trace["lp"], stats.norm.logpdf(x).sum(axis=1))
    for column in x[::3].T:
        assert stats.kstest(column, "norm").pvalue > 0.001
    beyond = np.mean([x[:, 0] < -1.645, x[:, 2] > 1.645], axis=1)
    np.testing.assert_allclose(beyond, 0.05, atol=0.015)


@pytest.mark.slow
def test_an_umbrella_stays_open_for_a_later_attempt_and_progress_adds_up():
    tape, sampling, told = TapeSampler(funnel()), Sampling(1), []
    tape.sample(sampling, lambda made: None)
    tape.sample(sampling, told.append, retry=1, umbrella=tape.slow_tails(1))
    free, _ = tape.sample(replace(sampling, target_accept=0.97), told.append, thin=6, retry=2)
    assert Tail(0, -1) in tape._warm_up.tails and sum(told) == 4 * (2000 + 7000)
    np.testing.assert_allclose(np.quantile(free["v"], [0.01, 0.5]), [-6.98, 0], atol=0.7)


@pytest.mark.slow
def test_each_of_two_modes_keeps_its_share_under_an_umbrella():
    with pm.Model() as model:
        pm.NormalMixture("x", [0.9, 0.1], mu=[-6, 6], sigma=[1, 0.5])
    tape, sampling = TapeSampler(model), Sampling(1)
    tape.sample(sampling, lambda made: None)
    free, _ = tape.sample(sampling, lambda made: None, retry=1, umbrella=frozenset({Tail(0, 1)}))
    assert np.mean(free["x"] > 0) == pytest.approx(0.1, abs=0.02)


@pytest.mark.slow
def test_a_fit_under_an_umbrella_resumes_to_the_same_draws(tmp_path, monkeypatch):
    model = funnel()
    first = run_chains(model, Sampling(1, checkpoints=tmp_path))
    assert "more visits to steep tails" in first.attrs["sampler_notes"]
    monkeypatch.setattr(checkpoints.Checkpoints, "save", lambda *_: pytest.fail("sampled again"))
    again = run_chains(model, Sampling(1, cores=1, checkpoints=tmp_path))
    np.testing.assert_array_equal(again.free["x"], first.free["x"])

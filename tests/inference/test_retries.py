"""Trying again by the remedy that fits, and the two ways to sample above a floor."""

import json
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

from skate_assess.inference._engine import TapeSampler, compile_density, data
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.convergence import Convergence, convergence, sampler_notes
from skate_assess.inference.floors import Floor
from skate_assess.inference.priors import anchored_variable
from skate_assess.inference.progress import time_left
from skate_assess.inference.retries import Attempt, Plan, ample_thinning, next_plan, thinned
from skate_assess.inference.sampling import run_chains, sample_model
from skate_assess.inference.settings import Sampling
from skate_assess.inference.tails import Tail
from skate_assess.inputs.spec.priors import Prior

DIVERGED, SLOW = Convergence(3, 1.0, 900, 900), Convergence(0, 1.005, 300, 900)


@pytest.mark.parametrize(
    ("verdict", "plan"),
    [
        (DIVERGED, Plan(0.97, 1)),
        (SLOW, Plan(0.9, 2)),
        (Convergence(0, 1.2, 500, 500), Plan(0.9, 3)),
        (Convergence(1, 1.005, 900, 300), Plan(0.97, 2)),
        (Convergence(0, 1.005, 900, 900), None),
    ],
)
def test_the_remedy_fits_the_symptom(verdict, plan):
    assert next_plan([Attempt(Plan(0.9), verdict, 1)], Sampling())[0] == plan


def test_trials_are_not_repeated_and_retries_keep_to_their_limits():
    first = Attempt(Plan(0.9), DIVERGED, 1)
    for sampling in (Sampling(draws=100), Sampling(chains=1, draws=4000), Sampling(retries=0)):
        assert next_plan([first], sampling) == (None, "")
    for second, sampling, words in [
        (Attempt(Plan(0.97), DIVERGED, 1), Sampling(retries=1), "limit on retries (1)"),
        (Attempt(Plan(0.97), SLOW, 10), Sampling(), "over 20 times"),
        (Attempt(Plan(0.999), DIVERGED, 1), Sampling(), "No further remedy"),
    ]:
        plan, sentence = next_plan([first, second], sampling)
        assert plan is None and words in sentence


CRAWLING = Convergence(0, 1.005, 900, 900, min_ess_steep_tail=500)
TAILS = frozenset({Tail(0, -1)})


@pytest.mark.parametrize(
    ("verdict", "umbrellas", "thin", "plan"),
    [
        (CRAWLING, 0, 3, Plan(0.9, 1, umbrella=TAILS)),
        (CRAWLING, 1, 3, Plan(0.9, 1, umbrella=TAILS)),
        (CRAWLING, 2, 9, Plan(0.9, 9)),
        (Convergence(0, 1.005, 900, 900, min_ess_steep_tail=900), 0, 5, Plan(0.9, 5)),
        (DIVERGED, 2, 3, Plan(0.97, 3)),
    ],
)
def test_a_slow_tail_gets_two_umbrellas_that_use_up_no_retry(verdict, umbrellas, thin, plan):
    *earlier, last = frozenset(), *[TAILS] * umbrellas
    attempts = [Attempt(Plan(0.9, 1, tails), verdict, 1) for tails in earlier]
    attempts.append(Attempt(Plan(0.9, 3, last), verdict, 3, slow_tails=TAILS))
    assert ample_thinning(attempts, Sampling(retries=1)) == thin
    assert next_plan(attempts, Sampling(retries=1))[0] == plan


def test_the_note_on_a_new_attempt_reads_as_sentences():
    verdict = replace(CRAWLING, steep_quantity="sd")
    sentence = next_plan([Attempt(Plan(0.9, 3), verdict, 3, slow_tails=TAILS)], Sampling())[1]
    assert sentence.startswith("Attempt 1 fell short: the sampler struggles in a tail of sd")


def test_thinning_hides_no_divergence_and_inflates_no_halvings():
    draws = np.arange(6)[None]
    trace = {"diverging": draws == 0, "n_steps": draws**0, "step_halvings": draws, "x": draws}
    kept = thinned(trace, 3)
    assert [x[0].tolist() for x in kept.values()] == [[True, False], [3, 3], [1, 4], [2, 5]]


@pytest.mark.parametrize(
    ("verdict", "before", "thin"),
    [
        (Convergence(0, 1.005, 900, 900), 1, 1),
        (Convergence(0, 1.005, 900, 300), 1, 2),
        (Convergence(0, 1.012, 900, 900), 2, 4),
        (Convergence(0, 1.1, 30, 500), 2, 6),
        (Convergence(0, 1.1, 30, 500), 9, 16),
        (Convergence(1, 1.005, 300, 300), 1, 1),
        (Convergence(0, 1.5, 10, 10), 1, 1),
    ],
)
def test_chains_run_on_only_if_length_is_all_that_they_lack(verdict, before, thin):
    assert ample_thinning([Attempt(Plan(0.9, before), verdict, before)], Sampling()) == thin


@pytest.mark.parametrize(
    ("tail", "parameters", "before", "thin"),
    [
        (900, 50, 16, 48),
        (900, 50, 48, 64),
        (900, 50, 64, 64),
        (300, 50, 16, 16),
        (900, 600, 16, 16),
    ],
)
def test_a_small_model_runs_on_further_for_a_steep_tail_alone(tail, parameters, before, thin):
    verdict = Convergence(0, 1.005, 900, tail, min_ess_steep_tail=300)
    attempts = [Attempt(Plan(0.9, before), verdict, before, parameters)]
    assert ample_thinning(attempts, Sampling()) == thin
    assert thin > before or next_plan(attempts, Sampling())[0] is None


@pytest.mark.parametrize("too_long", [0.7, 1.8])
def test_chains_that_run_on_take_shorter_steps_if_they_missed_their_acceptance(too_long):
    with pm.Model() as model:
        pm.Normal("x", shape=20)
    tape, sampling = TapeSampler(model), Sampling(1, draws=80, tune=200)
    tape.sample(sampling, lambda made: None)
    tape._trace, step = {}, too_long * tape._chains[0].step
    for chain in tape._chains:
        chain.step = step
    before = tape.lengthened(sampling, lambda made: None, 1)[1]
    after = tape.lengthened(sampling, lambda made: None, 4)[1].isel(draw=slice(20, None))
    if too_long > 1:
        assert before["acceptance_rate"].mean() < 0.7 and after["acceptance_rate"].mean() > 0.85
    else:
        assert float(after["step_size"].mean()) == pytest.approx(step, rel=0.03)


def test_the_time_left():
    assert time_left(250, 1000, 60) == "25% of the draws, about 3 min left"


@pytest.mark.slow
def test_steps_that_are_too_long_are_mended_and_the_fit_says_so(capsys):
    with pm.Model() as model:
        pm.Gumbel("x", 0, 1, shape=10)
    fit = sample_model(model, Sampling(seed=1, target_accept=0.5, adaptation="diag", progress=True))
    assert convergence(fit).converged and fit["posterior"]["x"].shape == (4, 1000, 10)
    assert "divergent" in (note := sampler_notes(fit)[0]) and "acceptance 0.97" in note
    assert note in capsys.readouterr().err
    assert json.loads(fit.attrs["sampling"])["target_accept"] == 0.5
    assert float(fit["posterior"]["x"].mean()) == pytest.approx(np.euler_gamma, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("bound", "way"), [(-8.0, "a hard limit"), (-0.5, "solved")])
def test_a_floor_is_solved_for_only_if_it_is_near(bound, way):
    prior = Prior("LogNormal", {"mu": 0.0, "sigma": 1.0})
    with pm.Model() as model:
        x = anchored_variable("x", prior, above=data(bound))
    floor = Floor(x, prior.support(), np.exp(bound) / x)
    trace = run_chains(model, Sampling(seed=1, draws=4000), floor=floor)
    assert trace.attrs["floor"] == way and trace.verdict.converged
    shares = np.array([0.05, 0.5, 0.95])
    found = stats.truncnorm(bound, np.inf).cdf(np.quantile(np.log(trace.free["x"]), shares))
    np.testing.assert_allclose(found, shares, atol=0.025)


@pytest.mark.slow
def test_the_first_matrix_is_not_taken_from_the_bottom_of_a_funnel():
    y = np.random.default_rng(0).normal(0, 1.2, 30)
    with pm.Model() as model:
        sd, z = pm.HalfNormal("sd", 1), pm.Normal("z", shape=30)
        pm.Normal("y", z + pt.sqr(z) / 10, sd, observed=y)
    assert np.exp(Whitening.at_mode(*compile_density(model)).centre[0]) > 0.04

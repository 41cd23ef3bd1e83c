"""Posteriors with several modes, through the whole search and warm-up."""

from pathlib import Path

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

from skate_assess.assessment.fit import fit_stock
from skate_assess.diagnostics.checks.checklist import checklist
from skate_assess.inference._engine.search import bridged
from skate_assess.inference.convergence import convergence, sampler_notes
from skate_assess.inference.modes import missed_modes
from skate_assess.inference.sampling import run_chains, sample_model
from skate_assess.inference.settings import Sampling


def mixture(share, sds=(0.5, 0.5), size=1, proper=True):
    """So much of the mass is at +9, and the rest at -3, which lies nearer to the usual start."""
    with pm.Model() as model:
        x = pm.Normal("x", -2, 10, shape=size) if proper else pm.Flat("x", shape=size)
        far = np.log(share) + pm.logp(pm.Normal.dist(9, sds[0]), x).sum()
        near = np.log(1 - share) + pm.logp(pm.Normal.dist(-3, sds[1]), x).sum()
        prior = pm.logp(pm.Normal.dist(-2, 10), x).sum() if proper else 0
        pm.Potential("mixture", pt.maximum(far, near) - prior)
    return model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "shape"), [(1, {"proper": False}), (2, {"sds": (1.0, 0.3), "size": 3})]
)
def test_each_mode_of_a_mixture_gets_its_share(seed, shape):
    trace = run_chains(mixture(0.7, **shape), Sampling(seed, draws=500, tune=300))
    x = trace.free["x"][:, 0]
    assert trace.verdict.converged
    assert (x > 3).mean() == pytest.approx(0.7, abs=0.04)
    assert x[x > 3].std() == pytest.approx(shape.get("sds", [0.5])[0], rel=0.15)
    assert "found 2 modes: about 70% of the mass (x[" in trace.attrs["sampler_notes"]


@pytest.mark.slow
def test_chains_that_cannot_jump_between_modes_are_not_passed():
    sampling = Sampling(1, draws=300, tune=200, adaptation="diag")
    verdict = convergence(sample_model(mixture(0.7), sampling))
    assert verdict.missed_modes == 2 and verdict.max_rhat > 1.1
    assert "several modes" in verdict.sentence()


@pytest.mark.slow
def test_the_highest_peak_gets_no_chain_if_it_holds_no_mass():
    model = mixture(0.999, sds=(2.0, 0.15), size=3)
    fit = sample_model(model, Sampling(1, draws=500, tune=300))
    assert convergence(fit).converged and fit["posterior"]["x"].min() > -1
    assert "under 1% of the mass" in sampler_notes(fit)[0]


@pytest.mark.slow
def test_surveys_that_disagree_do_not_hide_a_collapse():
    """The surveys are simulated. The healthy mode has about 1/70,000 of the mass."""
    model = Path(__file__).with_name("two_modes") / "model.toml"
    fit = fit_stock(model, Sampling(1, draws=250, tune=200))
    depletion = fit["posterior"]["depletion"].isel(year=-1)
    np.testing.assert_allclose(
        depletion.quantile([0.025, 0.5, 0.975]), [0.03, 0.11, 0.21], atol=0.02
    )
    said = checklist(fit)[0].sentence
    assert (
        "mass (final depletion 0.1" in said and "under 1% of the mass (final depletion 0." in said
    )


@pytest.mark.slow
def test_a_run_too_short_to_converge_makes_no_search_and_says_so():
    fit = sample_model(mixture(0.7), Sampling(1, draws=199, tune=100, chains=2))
    assert not convergence(fit).converged and "no search" in sampler_notes(fit)[0]


@pytest.mark.parametrize("log_mass", [-500.0, 3.0])
def test_bridge_sampling_finds_a_known_mass(log_mass):
    rng, target, proposal = np.random.default_rng(0), stats.gamma(3), stats.norm(2, 2)
    at_draws, at_noise = (
        log_mass + target.logpdf(x) - proposal.logpdf(x)
        for x in (target.rvs(4000, rng), proposal.rvs(4000, rng))
    )
    assert bridged(at_draws, at_noise) == pytest.approx(log_mass, abs=0.03)


def test_chains_that_agree_but_leave_out_a_mode_are_not_passed():
    first = np.zeros((4, 100), int)
    assert missed_modes([0.7, 0.3], first) == 1
    assert missed_modes([0.999, 0.001], first) == 0
    assert missed_modes([0.7, 0.3], first + (np.arange(100) < 20)) == 0


@pytest.mark.slow
@pytest.mark.parametrize(("share", "size"), [(0.1, 1), (0.2, 1), (0.2, 10)])
def test_a_lesser_mode_far_from_the_usual_start_gets_its_share(share, size):
    with pm.Model() as model:
        x = pm.NormalMixture("x", [1 - share, share], mu=[-6, 6], sigma=[1, 0.5])
        pm.Normal("others", x / 10, shape=size)
    trace = run_chains(model, Sampling(1))
    assert trace.verdict.converged
    assert np.mean(trace.free["x"] > 0) == pytest.approx(share, abs=0.025)

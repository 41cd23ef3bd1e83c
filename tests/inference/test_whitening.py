"""The dense mass matrix and the change of variables, against closed forms."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

from skate_assess.inference._engine import compile_density
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.convergence import convergence
from skate_assess.inference.priors import NearlyLinear
from skate_assess.inference.sampling import run_chains, sample_model
from skate_assess.inference.settings import Sampling

pytestmark = pytest.mark.slow
MEAN = np.array([3.0, -1.0, 0.5])
ROOT = np.array([[1.0, 0.0, 0.0], [0.999, 0.02, 0.0], [0.0, 0.001, 0.001]])
COVARIANCE = ROOT @ ROOT.T


@pytest.fixture(scope="module")
def ridge():
    with pm.Model() as model:
        white = pt.dot(np.linalg.inv(ROOT), pm.Flat("x", shape=3) - MEAN)
        pm.Potential("normal", -(white**2).sum() / 2)
    return model


def test_the_mode_and_its_curvature_give_a_normal_exactly(ridge):
    found = Whitening.at_mode(*compile_density(ridge))
    np.testing.assert_allclose(found.centre, MEAN, atol=1e-3)
    np.testing.assert_allclose(found.scale.T @ found.scale, COVARIANCE, rtol=1e-4, atol=1e-8)


def test_draws_and_gradients_mend_a_wrong_matrix(ridge):
    rng = np.random.default_rng(0)
    scale = rng.normal(np.eye(3), 0.3) @ ROOT.T
    wrong = Whitening(compile_density(ridge)[0], MEAN + 1e-3, scale)
    x = rng.multivariate_normal(MEAN, COVARIANCE, 5000)
    slopes = -(x - MEAN) @ np.linalg.inv(COVARIANCE)
    mended = wrong.refined((x - wrong.centre) @ np.linalg.inv(scale), slopes @ scale.T)
    relative = mended.scale @ np.linalg.inv(ROOT).T
    np.testing.assert_allclose(relative @ relative.T, np.eye(3), atol=0.01)


def test_a_narrow_ridge_is_sampled_in_few_steps(ridge):
    trace = run_chains(ridge, Sampling(seed=1))
    white = (trace.free["x"] - MEAN) @ np.linalg.inv(ROOT).T
    np.testing.assert_allclose(white.mean(axis=0), 0, atol=0.08)
    np.testing.assert_allclose(np.cov(white.T), np.eye(3), atol=0.12)
    assert trace.statistics["n_steps"].mean() < 8


def test_a_mode_against_a_hard_limit_is_still_sampled():
    with pm.Model() as model:
        pm.Potential("limit", pt.switch(pm.Normal("x", 1, initval=-1) < 0, 0.0, -np.inf))
    x = sample_model(model, Sampling(seed=1))["posterior"]["x"]
    assert float(x.mean()) == pytest.approx(stats.truncnorm(-np.inf, -1, 1).mean(), abs=0.06)


def test_chains_that_stay_in_different_modes_are_not_passed():
    with pm.Model() as model:
        pm.Potential("wells", -200 * (pm.Normal("x", 0, 10) ** 2 - 1) ** 2)
    assert convergence(sample_model(model, Sampling(seed=1, chains=12, draws=200))).max_rhat > 1.1


@pytest.mark.parametrize("scale", [0.1, 0.5])
def test_a_nearly_linear_deviation_keeps_its_prior(scale):
    with pm.Model() as model:
        pm.Normal("z", default_transform=NearlyLinear(scale))
    density, start = compile_density(model)
    assert np.log(np.logaddexp(0, start[0])) == pytest.approx(0, abs=1e-12)
    u = np.linspace(-6, 30, 3601)
    mass = np.exp([density([point])[0] for point in u]) * 0.01
    z = np.log(np.logaddexp(0, u)) / scale
    np.testing.assert_allclose([(mass * z**k).sum() for k in (0, 1, 2)], [1, 0, 1], atol=1e-6)

"""Refits that start from an earlier fit, against closed forms."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from funnel import funnel

from skate_assess.inference._engine import warm_up
from skate_assess.inference.sampling import run_chains, sample_model
from skate_assess.inference.settings import Sampling
from skate_assess.inference.warm_start import WarmStart

pytestmark = pytest.mark.slow
SAMPLING = Sampling(1)


def levels(years, mean=10.0):
    with pm.Model(coords={"year": list(years)}) as model:
        pm.Normal("level", mean, 0.1 * (1 + np.array(years) % 3), dims="year")
    return model


@pytest.fixture(scope="module")
def base():
    return sample_model(levels(range(6)), SAMPLING)


@pytest.mark.parametrize(
    ("errors", "draws"), [({"level": 0.02}, 400), ({"level": 1e-4}, 1000), ({"lp": 0.01}, 1000)]
)
def test_a_refit_stops_once_it_is_precise_enough(base, errors, draws):
    trace = run_chains(levels(range(1, 5), 10.1), SAMPLING, warm_start=WarmStart.of(base, errors))
    level = trace.free["level"]
    assert trace.verdict.converged and level.shape == (4 * draws, 4)
    assert "started from the base fit" in trace.attrs["sampler_notes"]
    np.testing.assert_allclose(level.mean(axis=0), 10.1, atol=0.03)
    np.testing.assert_allclose(level.std(axis=0), [0.2, 0.3, 0.1, 0.2], rtol=0.1)


def test_an_unconverged_base_or_one_that_lacks_a_year_is_not_used(base):
    assert WarmStart.of(base.isel(draw=slice(20), missing_dims="ignore"), {}) is None
    trace = run_chains(levels(range(7)), SAMPLING, warm_start=WarmStart.of(base, {"level": 1}))
    assert trace.attrs["sampler_notes"] == "[]" and len(trace.free["level"]) == 4000


def test_a_refit_that_only_lacks_draws_runs_on_and_does_not_start_afresh():
    base = sample_model(funnel(0.5), SAMPLING)
    trace = run_chains(funnel(3), SAMPLING, warm_start=WarmStart.of(base, {"v": 1}))
    assert trace.verdict.converged and trace.attrs["thinning"] > 1
    assert "afresh" not in trace.attrs["sampler_notes"]
    np.testing.assert_allclose(np.quantile(trace.free["v"], [0.01, 0.5]), [-6.98, 0], atol=0.7)


def test_a_refit_that_fails_under_an_umbrella_gives_way_to_a_cold_one(monkeypatch):
    base, model = sample_model(funnel(0.5), SAMPLING), funnel(3)
    cold, draws, spoilt = run_chains(model, SAMPLING), warm_up.WarmUp.draws, []

    def diverging_once(self, *arguments):
        trace = draws(self, *arguments)
        if self.tails and not spoilt:
            trace["diverging"][0, 0] = True
            spoilt.append(self)
        return trace

    monkeypatch.setattr(warm_up.WarmUp, "draws", diverging_once)
    trace = run_chains(model, SAMPLING, warm_start=WarmStart.of(base, {}))
    assert "1 divergent transition" in trace.attrs["sampler_notes"]
    np.testing.assert_array_equal(trace.free["v"], cold.free["v"])


def test_a_warm_start_that_sticks_gives_way_to_a_cold_one(base, monkeypatch):
    chains = warm_up.WarmUp.chains

    def stuck(self, *arguments):
        ready = chains(self, *arguments)
        if self.inherited:
            ready[0]._jump = lambda position, rng: np.full_like(position, 30.0)
        return ready

    monkeypatch.setattr(warm_up.WarmUp, "chains", stuck)
    model = levels(range(5))
    trace = run_chains(model, SAMPLING, warm_start=WarmStart.of(base, {"level": 1}))
    assert trace.verdict.converged and "sampled afresh" in trace.attrs["sampler_notes"]
    np.testing.assert_array_equal(trace.free["level"], run_chains(model, SAMPLING).free["level"])


def test_a_refit_finds_a_mode_that_the_base_fit_lacked(base):
    with pm.Model(coords={"year": [0]}) as model:
        level = pm.Normal("level", 0, 10, dims="year")
        near, far = (-(((level - centre) / 0.1) ** 2) / 2 for centre in (10, -10))
        pm.Potential("data", pm.math.maximum(near, far + 12))
    trace = run_chains(model, replace(SAMPLING, draws=500), warm_start=WarmStart.of(base, {}))
    assert trace.verdict.converged and trace.free["level"].max() < -9


def test_draws_are_moved_to_their_conditional_distribution():
    held, noise = np.random.default_rng(0).normal(size=(2, 4000))
    draws = xr.Dataset({"x": ("sample", 2 * held + noise), "y": ("sample", np.exp(noise - held))})
    moved = WarmStart(draws, 0.9).given(held, np.full(4000, 3.0)).draws
    for x, mean in ((moved["x"], 6), (np.log(moved["y"]), -3)):
        assert (float(x.mean()), float(x.std())) == pytest.approx((mean, 1), abs=0.15)

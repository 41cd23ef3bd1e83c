"""What the verdict covers beyond R-hat and effective draws of the sampled variables."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from funnel import funnel
from scipy import stats

from skate_assess.inference.convergence import convergence, verdict_on
from skate_assess.inference.retries import Attempt, Plan, ample_thinning
from skate_assess.inference.sampling import run_chains
from skate_assess.inference.settings import Sampling

BY_DRAW = ("chain", "draw")
NOISE = np.random.default_rng(0).normal(size=(4, 1000))
SLOW = np.repeat(NOISE[:, :200], 5, axis=1)  # about 800 effective draws, enough for most tails


def statistics(irreversible=False, halvings=0):
    columns = {"diverging": False, "irreversible": irreversible, "step_halvings": halvings}
    return xr.Dataset({k: (BY_DRAW, np.broadcast_to(x, NOISE.shape)) for k, x in columns.items()})


@pytest.mark.parametrize(
    ("x", "recorded", "passes"),
    [
        (SLOW, statistics(), True),
        (SLOW, statistics(irreversible=NOISE[::-1] > 0.8), True),
        (SLOW, statistics(irreversible=SLOW < -1.7), False),
        (SLOW, statistics(halvings=3 * (SLOW > 1.7)), False),
        (SLOW, statistics(halvings=1 * (np.sort(SLOW, None)[40] > SLOW)), False),
        (NOISE, statistics(irreversible=NOISE < -2), True),
        (
            SLOW,
            statistics(irreversible=SLOW < -1.7).assign(mode=(BY_DRAW, 1 * (SLOW < -1.7))),
            True,
        ),
    ],
    ids=[
        "no trouble",
        "scattered",
        "lower tail",
        "upper tail",
        "only the start of a neck",
        "a tail that is often seen",
        "a lesser mode",
    ],
)
def test_a_tail_where_trouble_gathers_needs_more_draws(x, recorded, passes):
    verdict = verdict_on({"other": NOISE[::-1, ::-1], "x": x}, recorded)
    assert verdict.converged == passes
    assert ("a tail of x" in verdict.sentence()) != passes
    assert (ample_thinning([Attempt(Plan(0.9), verdict, 1)], Sampling()) == 1) == passes


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_neals_funnel_is_sampled_down_its_neck(seed):
    trace = run_chains(funnel(), Sampling(seed))
    v, cut = trace.free["v"], trace.statistics["irreversible"].values.ravel()
    assert cut[v < -4].mean() > 1.5 * cut[v > 0].mean() > 0
    np.testing.assert_allclose(np.quantile(v, [0.25, 0.5, 0.75]), [-2.02, 0, 2.02], atol=0.6)
    assert trace.verdict.converged and "more visits to steep tails" in trace.attrs["sampler_notes"]
    assert np.quantile(v, 0.01) == pytest.approx(stats.norm(0, 3).ppf(0.01), abs=0.7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_funnel_that_may_not_run_on_is_not_passed(seed):
    verdict = run_chains(funnel(), Sampling(seed, retries=0)).verdict
    assert "the sampler struggles" in verdict.sentence()


@pytest.mark.parametrize(
    ("group", "name"),
    [
        ("catch_advice", "overfishing_limit"),
        ("stock_status", "relative_spawning"),
        ("stock_status", "relative_F"),
    ],
)
def test_chains_must_agree_on_the_advice_too(group, name):
    def fit_with(values):
        advice = xr.Dataset({name: ((*BY_DRAW, "year"), values[..., None])})
        posterior = xr.Dataset({"x": (BY_DRAW, NOISE)})
        groups = {"posterior": posterior, "sample_stats": statistics(), group: advice}
        return xr.DataTree.from_dict(groups)

    assert convergence(fit_with(SLOW)).converged
    assert convergence(fit_with(np.where(NOISE > 1, np.inf, NOISE))).converged
    assert convergence(fit_with(SLOW + np.arange(4)[:, None])).max_rhat > 1.1


@pytest.mark.slow
def test_nutpie_samples_a_model_of_over_a_thousand_parameters():
    sds = np.geomspace(0.1, 10, 1001)
    with pm.Model() as model:
        pm.Normal("x", 1, sds)
    trace = run_chains(model, Sampling(1, draws=100, tune=100, chains=2))
    assert trace.attrs["inference_library"] == "nutpie"
    assert "no search for other modes" in trace.attrs["sampler_notes"]
    z = (trace.free["x"] - 1) / sds
    assert abs(z.mean()) < 0.02 and z.std() == pytest.approx(1, abs=0.03)

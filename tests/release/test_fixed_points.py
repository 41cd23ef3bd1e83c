"""The density, its gradient and every derived result at fixed points are those of release 0.1.

``fixed_points.json`` was written by `results` at commit 9c365ab. Never write it again.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from options import BASE, OPTIONS

import skate_assess as sa
from skate_assess.advice.groups import advice_groups
from skate_assess.assessment import fit as fitting
from skate_assess.assessment.prior_draws import stated_priors
from skate_assess.bundled import data_path
from skate_assess.demography.from_fit import demography_groups
from skate_assess.inference._engine import compile_density, constrain
from skate_assess.inference.sampling import Trace

pytestmark = pytest.mark.slow

RECORD = Path(__file__).with_suffix("").with_name("fixed_points.json")
BUNDLED = ("winter-skate", "winter-skate-frisk2004")
SHARED = ("winter_skate_1963_1998", "winter_skate_1968_2022")
FROM_THE_MODEL = ("posterior", "population", "fitted", "log_likelihood")
POINTS = 20
# A stock that the data give no scale no longer gets the parts of these that rest on tonnes.
ADVICE = ("reference_points/", "yield_curve/", "catch_advice/", "projections/", "decision/")
# Results that the release got wrong. Each has a test of its right value elsewhere.
CORRECTED = (
    "extinction/past_decline",  # a short series is carried to three generations
    "extinction/past_decline_years",
    "extinction/straddling_decline",  # of any window across the present
)
# The assumptions that the release made by default, and that must now be stated.
RELEASED_DEFAULTS = {"recruitment.forbid_excess_recruits": False, "advice.overfished_below": 0.5}


def stock_named(name, shared=None):
    if name in OPTIONS:
        truth = sa.load_stock(data_path("surveys/simulated_skate/truth.toml"))
        return truth.with_changes(RELEASED_DEFAULTS | BASE | OPTIONS[name])
    stock = sa.load_stock(name if name in BUNDLED else shared / "stocks" / name / "model.toml")
    return stock.with_changes(RELEASED_DEFAULTS)


def fingerprint(values):
    """A sum under uneven weights, which moves if any element does, and its scale."""
    values = np.nan_to_num(np.asarray(values, float).ravel(), nan=0.25, posinf=0.5, neginf=-0.5)
    weights = 1.5 + np.cos(np.arange(values.size))
    return [float(f"{x:.12g}") for x in (values @ weights, np.abs(values) @ weights)]


def results(stock, monkeypatch):
    # The points were recorded on the sampler's scale of that release.
    monkeypatch.setattr("skate_assess.assessment.model._EGG_LIMIT_BEND", 1.0)
    model = sa.build_model(stock)
    start = {name: prior.median() for name, prior in stated_priors(stock, model).items()}
    density, centre = compile_density(model, start)
    points = centre + np.random.default_rng(0).normal(0, 0.2, (POINTS, centre.size))
    values, gradients = zip(*map(density, points), strict=True)
    found = {"log_density": fingerprint(values), "gradient": fingerprint(gradients)}

    statistics = xr.Dataset({"diverging": (("chain", "draw"), np.zeros((2, POINTS // 2), bool))})
    trace = Trace(constrain(model, density, points), statistics, {})
    monkeypatch.setattr(fitting, "run_chains", lambda *_, **__: trace)
    monkeypatch.setattr(fitting, "prior_count", lambda *_: POINTS)
    fit = fitting.fit_stock(stock, sa.Sampling(seed=1, draws=POINTS // 2, chains=2))
    groups = {name: fit[name].to_dataset() for name in FROM_THE_MODEL}
    groups["log_prior"] = fit["log_prior_density"].to_dataset()
    groups |= demography_groups(fit, stock.spec.risk, 1)
    groups |= advice_groups(fit, stock.spec.advice, stock.spec.risk, 1)
    for name, group in groups.items():
        numeric = {key: x for key, x in group.items() if x.dtype.kind in "fib"}
        found |= {f"{name}/{key}": fingerprint(x) for key, x in numeric.items()}
    return found


@pytest.mark.parametrize("name", [*BUNDLED, *SHARED, *OPTIONS])
def test_results_are_as_released(name, request, monkeypatch):
    shared = request.getfixturevalue("shared") if name in SHARED else None
    found = results(stock_named(name, shared), monkeypatch)
    moved = {}
    for key, (value, scale) in json.loads(RECORD.read_text())[name].items():
        if key in CORRECTED:
            continue
        if key not in found:
            if not (name == "no catch" and key.startswith(ADVICE)):
                moved[key] = "is missing"
            continue
        # The floor is solved to 1e-7 for the gradient, and MSY is a flat peak. Some are float32.
        rough = key == "gradient" or not key.startswith(("log_density", "posterior", "population"))
        if not abs(found[key][0] - value) <= (1e-6 if rough else 1e-9) * scale + 1e-12:
            moved[key] = found[key][0], value
    assert not moved, moved.keys()

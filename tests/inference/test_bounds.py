"""Variables that are sampled between bounds which other variables set."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import skate_assess as sa
from skate_assess.inference._engine import compile_density, data
from skate_assess.inference._engine.density import constrain
from skate_assess.inference.priors import anchored_variable
from skate_assess.inputs.spec.priors import Prior


@pytest.mark.parametrize("bend", [1.0, 0.05])
@pytest.mark.parametrize(("low", "high"), [(-0.5, 1.0), (-0.5, np.inf), (-np.inf, 1.0)])
def test_bounds_cut_the_prior_and_leave_its_shape(low, high, bend):
    bounds = {key: data(x) for key, x in {"above": low, "below": high}.items() if np.isfinite(x)}
    with pm.Model() as model:
        anchored_variable("x", Prior("LogNormal", {"mu": 0.0, "sigma": 1.0}), bend=bend, **bounds)
    density, start = compile_density(model, {"x": 1.3})
    assert constrain(model, density, start[None])["x"] == pytest.approx(1.3)
    grid, width = np.linspace(-20, 20, 4001, retstep=True)
    mass = np.exp([density([point])[0] for point in grid]) * width
    log_x = np.log(constrain(model, density, grid[:, None])["x"])
    assert mass.sum() == pytest.approx(stats.norm.cdf(high) - stats.norm.cdf(low))
    assert mass @ log_x / mass.sum() == pytest.approx(stats.truncnorm(low, high).mean())


def test_K_moves_with_fecundity_only_where_the_eggs_limit_it():
    # If it did elsewhere, a precise index would hold the two to a curved ridge.
    model, fecundities = sa.build_model("winter-skate"), np.linspace(-1.5, 1.5, 5)
    at = [rv.name for rv in model.free_RVs].index("fecundity")
    spreads = []
    for K in (2.5, 6.5):  # the eggs allow from 5.8 to over 10
        density, start = compile_density(model, {"K": K, "M": 0.22, "fecundity": 63.5})
        positions = np.tile(start, (len(fecundities), 1))
        positions[:, density.bounds[at]] = fecundities
        spreads.append(np.ptp(np.log(constrain(model, density, positions)["K"])))
    assert spreads[0] < 1e-6 and spreads[1] > 0.1

import numpy as np
import pytest
import xarray as xr

import skate_assess as sa
from skate_assess.assessment import fit as fitting
from skate_assess.assessment.prior_draws import prior_draws
from skate_assess.inference.sampling import Trace

SD = {"dist": "HalfNormal", "sigma": 0.1}
BOTH = {
    "process.migration": {
        "stages": [0, 8],
        "sd": SD,
        "correlation": {"dist": "Beta", "alpha": 4, "beta": 3},
    },
    "process.mortality": {
        "stages": [12],
        "sd": SD,
        "correlation": 1,
        "covariate": {1960: 1, 1980: 3, 2000: 4},
        "effect": {"dist": "Normal", "mu": 0, "sigma": 0.1},
    },
    "recruitment.correlation": {"dist": "Beta", "alpha": 2, "beta": 2},
}


@pytest.fixture(scope="session")
def base():
    return sa.load_stock("winter-skate")


@pytest.fixture(scope="session")
def both(base):
    """Every kind of series at once."""
    return base.with_changes(BOTH)


@pytest.fixture(scope="session")
def unsampled():
    """A fit whose draws are the prior's, with some values replaced."""

    def make(stock, draws=20, **given):
        free = prior_draws(stock, sa.build_model(stock), 2 * draws, np.random.default_rng(0))
        given = {"R0": 3e6} | given
        free |= {k: np.broadcast_to(x, free[k].shape).astype(float) for k, x in given.items()}
        statistics = xr.Dataset({"diverging": (("chain", "draw"), np.zeros((2, draws), bool))})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fitting, "run_chains", lambda *_, **__: Trace(free, statistics, {}))
            return fitting.fit_stock(stock, sa.Sampling(seed=1, draws=draws, chains=2))

    return make


@pytest.fixture(scope="session")
def both_fit(both, unsampled):
    return unsampled(both)

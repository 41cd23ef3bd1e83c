import numpy as np
import pytest
import xarray as xr

import skate_assess as sa
from skate_assess.assessment.fit import _label
from skate_assess.assessment.prior_draws import prior_draws
from skate_assess.assessment.stored import store_stock
from skate_assess.bundled import data_path
from skate_assess.inference import draws


@pytest.fixture(scope="session")
def simulated():
    """A simulated stock with survey and fishery lengths, and every number fixed."""
    return sa.load_stock(data_path("surveys/simulated_skate/truth.toml"))


@pytest.fixture(scope="session")
def unsampled():
    """Make the groups of a fit from draws of the priors, which needs no sampling."""

    def make(stock, count=6):
        model = sa.build_model(stock)
        free = prior_draws(stock, model, count, np.random.default_rng(0))
        values, groups = free | draws.derive(model, model.deterministics, free), {}
        for name, value in values.items():
            groups.setdefault(name.rpartition("::")[0] or "posterior", {})[name] = value
        labelled = {name: draws.labelled(model, own, 2, count // 2) for name, own in groups.items()}
        fit = xr.DataTree.from_dict(labelled)
        _label(fit, stock)
        store_stock(fit, stock)
        return fit

    return make


@pytest.fixture(scope="session")
def skate(winter_skate_fit):
    """The winter skate's fit."""
    return winter_skate_fit

import pytest

VARIANTS = {
    "Beverton-Holt": {"recruitment": {"curve": "beverton-holt"}},
}


@pytest.fixture(scope="session")
def stock():
    """The bundled winter skate, with a variant and an ensemble."""
    from skate_assess.inputs.stock.loading import load_stock

    ensemble = {"weights": {"base": 3, "Beverton-Holt": 1}}
    return load_stock("winter-skate").with_changes({"variants": VARIANTS, "ensemble": ensemble})


@pytest.fixture(scope="session")
def sampling():
    from skate_assess.inference.settings import Sampling

    return Sampling(seed=1)


@pytest.fixture(scope="session")
def fit(stock, winter_skate_fit):
    """The default fit without its saved diagnostics, under the model file with the variant."""
    from skate_assess.assessment.stored import store_stock

    fit = winter_skate_fit.drop_nodes(["index_fit", "loo", "prior_shift", "sensitivity"]).copy()
    store_stock(fit, stock)
    return fit

"""Weak priors replace only flat ones on the shapes of curves, and never silently."""

import json

import pytest

import skate_assess as sa
from skate_assess.bundled import data_path
from skate_assess.inputs.spec.model import dotted
from skate_assess.inputs.spec.weak_priors import weak_priors
from skate_assess.workflow.regularising import MODEL_FILE, regularised


def flat(lower, upper, start):
    return {"dist": "Uniform", "lower": lower, "upper": upper, "start": start}


@pytest.fixture(scope="module")
def simulated():
    return sa.load_stock(data_path("surveys/simulated_skate/truth.toml"))


@pytest.fixture(scope="module")
def stock(simulated):
    dome = {
        "peak": flat(30, 80, 60),
        "top_logit": flat(-3, 1, -1),
        "log_rise": {"dist": "Normal", "mu": 5, "sigma": 1},
        "log_fall": flat(-1, 20, 8),
    }
    block = {"key": "fleets.trawl.selectivity.log_rise", "years": [2005, 2020]}
    return simulated.with_changes(
        {
            "biology.length_bins": {"first": 6, "last": 99, "width": 3},
            "fleets.trawl.selectivity": dome,
            "fleets.trawl.retention": {"l50": flat(20, 50, 35), "width": 4, "asymptote": 0.9},
            "fleets.trawl.discard_mortality": 0.5,
            "blocks": [block | {"add": flat(-10, 10, 0)}],
        }
    )


def test_only_wide_flat_priors_on_shapes_are_replaced(stock):
    weak = {dotted(at): prior for at, prior in weak_priors(stock.spec).items()}
    assert list(weak) == ["fleets.trawl.selectivity.log_fall", "blocks.0.add"]
    fall, change = weak.values()
    assert (fall.support(), fall.start) == ((-1, 20), 8)
    assert (fall.args["mu"], change.args["mu"]) == (6.2, 0)  # ln(2 × 16²), for an L∞ of 80 cm


def test_a_model_without_any_is_left_alone(simulated):
    same, text = regularised(simulated)
    assert text is None and same.raw == simulated.raw
    assert "No prior was changed" in same.warnings[-1]


@pytest.mark.slow
def test_a_run_writes_the_model_and_reports_the_effect(stock, tmp_path):
    results = sa.run(stock, tmp_path, regularise=True, seed=1, draws=50, tune=100, chains=1)
    written = sa.load_stock(tmp_path / MODEL_FILE)
    assert written.spec.quantities() == stock.spec.quantities() | weak_priors(stock.spec)
    assert json.loads(results.fit.attrs["model"])["blocks"][0]["add"]["dist"] == "Normal"
    assert "log_fall: Uniform(lower=-1, upper=20)" in written.text
    words = "At the optimum they move final depletion from"
    assert words in results.summary["warnings"][-1]
    page = (tmp_path / "report.html").read_text()
    assert words in page and "Retention at length in the last year" in page

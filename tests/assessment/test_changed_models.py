"""A model changed in Python is fitted and judged as changed, or refused before it is sampled."""

import json

import arviz as az
import numpy as np
import pymc as pm
import pytest
from options import BASE, TWO_SEXES
from scipy import stats

import skate_assess as sa
from skate_assess import diagnostics
from skate_assess.assessment import fit_stock
from skate_assess.assessment.changed_models import checked_model
from skate_assess.assessment.origin import origin_of, seal
from skate_assess.assessment.prior_draws import prior_draws
from skate_assess.diagnostics.groups import diagnostic_group
from skate_assess.errors import InputError
from skate_assess.inference import draws

pytestmark = pytest.mark.slow

SHORT = {"seed": 1, "chains": 2, "tune": 400, "draws": 500}


def verdicts(fit):
    return {check.name: check for check in sa.checklist(fit)}


@pytest.fixture(scope="module")
def model(winter_skate):
    return sa.build_model(winter_skate)


def test_a_model_carries_its_stock(winter_skate):
    other = sa.build_model(winter_skate.with_changes({"recruitment.curve": "beverton-holt"})).copy()
    with pytest.raises(InputError, match=r"another stock, which differs in recruitment\.curve"):
        sa.fit(winter_skate, model=other)
    msy = sa.fit(model=other, **SHORT)["reference_points"]["catch"].sel(reference="msy")
    # Under the Ricker stock's curve, these draws gave 22,753 t.
    assert msy.median() == pytest.approx(13_453, rel=0.15)


def test_what_follows_the_fit_may_differ_from_the_model_s_stock(model, winter_skate):
    stock = winter_skate.with_changes({"advice.p_star": 0.3})
    assert checked_model(model, stock).stock is stock
    with pytest.raises(InputError, match=r"differs in advice\.future"):
        checked_model(model, stock.with_changes({"advice.future.mortality": [1990, 1995]}))


def test_a_tensor_recorded_twice_keeps_both_names_in_a_copy(winter_skate):
    with pm.Model() as twice:
        doubled = 2 * pm.Normal("x")
        pm.Deterministic("second", pm.Deterministic("first", doubled))
        pm.Deterministic("third", doubled)
    copy = seal(twice, winter_skate).copy().copy()
    values = draws.derive(copy, copy.deterministics, {"x": np.array([1.5])})
    assert values == {"first": 3, "second": 3, "third": 3}
    assert origin_of(copy).stock is winter_skate


@pytest.mark.parametrize("fix", [pm.do, pm.observe])
def test_fixing_M_is_the_same_as_fixing_it_in_the_model_file(model, winter_skate, fix):
    stated = sa.build_model(winter_skate.with_changes({"biology.M": 0.15}))
    changed = checked_model(fix(model, {"M": 0.15}), winter_skate)
    assert changed.changes == ["M is fixed at 0.15"]
    point = {"K": 4.0, "R0": 9e4, "B0": 0.4}

    def likelihood(of):
        rng = np.random.default_rng(1)
        free = draws.simulate(stated, stated.free_RVs, {}, 1, rng)
        free |= {name: np.array([value]) for name, value in point.items()}
        return draws.log_densities(of, of.observed_RVs, free)["index"]

    assert likelihood(changed.model) == pytest.approx(likelihood(stated), rel=1e-12)


def test_fixed_parameters_reach_every_result_and_the_harvest_limit_stays(model, winter_skate):
    fixed = pm.do(model, {"M": 0.2, "R0": 40_000.0})
    fit = sa.fit(model=fixed, **SHORT)
    assert (fit["posterior"]["M"] == 0.2).all() and (fit["population"]["R0"] == 40_000).all()
    assert fit.attrs["prior_viable"] < 0.8
    for group in ("prior", "posterior"):
        assert fit[group]["peak_harvest_rate"].max() <= 0.6 * (1 + 1e-6)
    assert not {"M", "R0"} & set(fit["prior_shift"]["parameter"].values)
    assert "Stock size" not in verdicts(fit)
    assert sa.summarise_fit(fit)["parameters"]["M"]["median"] == 0.2
    assert "R0 is fixed at 40,000" in json.loads(fit.attrs["changes_in_python"])


def test_a_new_index_becomes_the_stock_s(model, winter_skate):
    values = winter_skate.index["value"].to_numpy()[::-1]
    stock = checked_model(pm.observe(model, {"index": values}), winter_skate).stock
    assert stock.index["value"].tolist() == pytest.approx(values.tolist())


def test_the_data_have_names_and_new_values_do_not_go_unnoticed(model, winter_skate):
    values, changed = winter_skate.index["value"].to_numpy(), model.copy()
    assert changed["index_data"].get_value().tolist() == values.tolist()
    assert changed["reported_landings"].get_value().tolist() == winter_skate.landings.tolist()
    pm.set_data({"index_data": 2 * values}, model=changed)
    assert checked_model(changed, winter_skate).stock.index["value"].tolist() == list(2 * values)
    pm.set_data({"reported_landings": winter_skate.landings / 2}, model=changed)
    with pytest.raises(InputError, match="reported_landings data are no longer the stock's"):
        checked_model(changed, winter_skate)
    assert not checked_model(model, winter_skate).changes


def test_a_likelihood_on_numbers_moves_the_stock_and_numbers_are_not_saved(model, winter_skate):
    with model.copy() as counted:
        adults = (counted["numbers"] * counted["population::maturity"]).sum(axis=(1, 2))
        pm.Deterministic("adults", adults, dims="year")
        pm.Normal("count", pm.math.log(adults[-1]), 0.05, observed=np.log(9000))
    fit = sa.fit(winter_skate, model=counted, seed=1, draws=200, tune=400, chains=2)
    last = fit["posterior"]["adults"].isel(year=-1)
    assert last.median() == pytest.approx(9000, rel=0.05) and np.log(last).std() < 0.06
    # An observation is no part of the prior.
    assert np.log(fit["prior"]["adults"].isel(year=-1)).std() > 0.5
    end = sa.assessment.population_of(fit)
    np.testing.assert_allclose(last, (end["numbers"] * end["maturity"]).sum("age"))
    assert "numbers" not in fit["posterior"] and "numbers" not in fit["prior"]


def test_numbers_of_two_sexes_give_the_biomass(simulated, one_draw):
    stock = simulated.with_changes(BASE | TWO_SEXES)
    assert sa.build_model(stock).coords["sex"] == ("female", "male")
    found = one_draw(stock)
    assert found["numbers"].shape == (len(stock.years), 2, stock.structure.ages)
    weighed = np.einsum("ysa,sa->y", found["numbers"], found["population::weight"])
    np.testing.assert_allclose(weighed, found["biomass"])


def test_changes_that_cannot_be_fitted_are_refused_before_sampling(model, winter_skate):
    fixed_M = sa.build_model(winter_skate.with_changes({"biology.M": 0.15}))
    # PyMC itself refuses to prune a model with Potentials, and so one with limits.
    no_limits = {"biology.fecundity": None, "data.catch": winter_skate.catch.assign(catch_t=0.0)}
    unlimited = sa.build_model(winter_skate.with_changes(no_limits))
    with model.copy() as improper:
        pm.Flat("anything")
    with pm.Model() as foreign:
        pm.Normal("x")
    for refused, words in (
        (pm.do(fixed_M, {"M": 0.3}), "'M' only records a value"),
        (pm.do(model, {"F": np.zeros(36)}), "'F' only records a value"),
        (pm.do(model, {"numbers": np.ones((36, 1, 21))}), "'numbers' only records a value"),
        (pm.do(unlimited, {"M": 0.2}, prune_vars=True), "has lost"),
        (improper, "gives no draws"),
        (foreign, "not built from a stock"),
    ):
        with pytest.raises(InputError, match=words):
            sa.fit(model=refused)


def test_an_added_observation_is_data(model, winter_skate):
    with model.copy() as tagged:
        pm.Normal("tagging", pm.math.log(tagged["F"][-1]), 0.3, observed=np.log(0.1))
    fit = fit_stock(winter_skate, sa.Sampling(seed=1), tagged)
    assert list(diagnostics.loo_table(fit)["Data"]) == ["fall index", "tagging"]
    scaled = diagnostic_group(fit, "sensitivity")["sensitivity"]
    ours = scaled.sel(quantity="F", component="all data").item()
    theirs = az.psense(fit, var_names="F", group="likelihood", coords={"year": 1998})["F"].item()
    assert ours == pytest.approx(theirs, rel=1e-3)
    # Over seeds it ranges from 0.10 to 0.14, so it is set against the same draws' index alone.
    alone = az.psense(fit, var_names="F", group="likelihood", group_var_names=["index"])
    assert ours > 1.5 * alone["F"].sel(year=1998).item()


def test_potentials_are_judged(model, winter_skate):
    with model.copy() as pulled:
        pm.Potential("expert", -0.5 * ((pulled["depletion"][-1] - 0.3) / 0.05) ** 2)
        pm.Potential("M_prior", -0.5 * ((pulled["M"] - 0.2) / 0.05) ** 2)
        pm.Potential("cap", pm.math.switch(pulled["K"] < 6, 0.0, -np.inf))
    fit = fit_stock(winter_skate, sa.Sampling(**SHORT), pulled)
    assert not fit["sample_stats"]["diverging"].any() and fit["posterior"]["K"].max() < 6
    depletion = fit["posterior"]["depletion"].values[..., -1]
    expected = stats.norm.logpdf(depletion, 0.3, 0.05) - stats.norm.logpdf(0, 0, 0.05)
    assert fit["log_likelihood"]["expert"].values == pytest.approx(expected)
    assert list(diagnostics.loo_table(fit)["Data"]) == ["fall index", "expert"]
    assert "M_prior" in fit["log_prior"]
    found = verdicts(fit)
    assert "the Potential 'expert'" in found["Sensitivity to priors"].sentence
    assert "'cap'" in found["Added limits"].sentence

    prior = prior_draws(winter_skate, model, 20_000, np.random.default_rng(1))
    limits = [model["peak_harvest_rate"], model["egg_survival_max"]]
    peak, eggs = draws.derive(model, limits, prior).values()
    weights = np.exp(-0.5 * ((prior["M"] - 0.2) / 0.05) ** 2)
    weights *= (prior["K"] < 6) & (peak <= 0.6) & (eggs <= 1)
    fitted = fit["prior"]
    error = 3 * fitted["M"].std().item() / np.sqrt(fitted["M"].size)
    assert fitted["M"].mean() == pytest.approx(np.average(prior["M"], weights=weights), abs=error)
    assert fitted["K"].max() < 6


def test_a_prior_prints_its_own_arguments_first(model):
    lines = {line.split()[0]: line.strip() for line in model.str_repr().splitlines()}
    assert lines["R0"].startswith("R0 ~ LogNormal(11, 1.5, f(")

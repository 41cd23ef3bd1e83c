"""The arithmetic under the fits, against hand calculations and plain versions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from skate_assess import biology
from skate_assess.biology import estimators
from skate_assess.biology.ages import age_at_length, t0_from_birth
from skate_assess.biology.eggs import survivorship, years_lived_beyond
from skate_assess.biology.precision import precision, symmetry_table
from skate_assess.biology.prior_influence import prior_influence
from skate_assess.biology.residuals import outlier_scores, trend_warnings
from skate_assess.core.growth import length_at_age
from skate_assess.errors import InputError
from skate_assess.inference.settings import Sampling
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.stock.priors_from_fits import read_link

FEW = Sampling(seed=1, draws=10, chains=1)
SKATE = {"linf": 111.43, "k": 0.09, "t0": -1.8, "a": 1.9e-6, "b": 3.33, "a50": 12.5}


@given(
    st.sampled_from(["von-bertalanffy", "gompertz", "logistic"]),
    st.floats(0, 30),
    st.floats(0.02, 0.4),
    st.floats(0.05, 0.6),
)
def test_age_at_length_undoes_length_at_age(curve, age, k, born):
    length = length_at_age(age, linf=200, k=k, l0=200 * born, curve=curve)
    t0 = t0_from_birth(200 * born, 200, k, curve)
    assert age_at_length(length, 200, k, t0, curve) == pytest.approx(age, abs=1e-6)
    assert np.isnan(age_at_length(201.0, 200, k, t0, curve))


def test_precision_by_hand():
    found = precision(pd.DataFrame([[4, 5, 6], [0, 0, np.nan], [9, np.nan, 11]]))
    assert found["ape"] == pytest.approx(100 * (2 / 15 + 0 + 0.1) / 3)
    assert found["cv"] == pytest.approx(100 * (0.2 + 0 + 2**0.5 / 10) / 3)
    assert (found["agreement"], found["within_two"]) == pytest.approx((100 / 3, 100))


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=9))
def test_cv_of_two_reads_is_root_two_times_ape(reads):
    found = precision(pd.DataFrame(reads))
    assert found["cv"] == pytest.approx(2**0.5 * found["ape"])


def test_symmetry_by_hand():
    pairs = [(1, 2)] * 6 + [(2, 1)] * 2 + [(3, 4)] * 3 + [(3, 5)] + [(4, 4)] * 5
    frame = pd.DataFrame(pairs, columns=["a", "b"]).assign(group="all")
    found = symmetry_table(frame, ["a", "b"]).iloc[0]
    assert found["bowker_p"] == pytest.approx(stats.chi2.sf(16 / 8 + 9 / 3 + 1, 3))
    assert found["evans_hoenig_p"] == pytest.approx(stats.chi2.sf(49 / 11 + 1, 2))


def test_prior_share_of_a_conjugate_normal():
    # The prior N(0, 1) and data worth N(2, 1/3) give N(1.5, 1/4): a quarter is the prior's.
    draws = np.random.default_rng(0).normal(1.5, 0.5, (4, 5000))
    posterior = xr.Dataset({"x": (("chain", "draw"), draws)})
    found = prior_influence(posterior, {"x": Prior("Normal", {"mu": 0, "sigma": 1})})
    assert found["share"].item() == pytest.approx(0.25, abs=0.01)
    assert found["pull"].item() == pytest.approx(-0.25 * 1.5 / 0.5, abs=0.02)


def test_a_posterior_far_outside_its_prior_still_shows_the_pull():
    draws = np.random.default_rng(0).normal(-12, 0.5, (4, 5000))
    posterior = xr.Dataset({"x": (("chain", "draw"), draws)})
    found = prior_influence(posterior, {"x": Prior("Normal", {"mu": 0, "sigma": 1})})
    assert found["pull"].item() == pytest.approx(0.25 * 12 / 0.5, rel=0.02)


def test_checks_seldom_cry_wolf():
    rng, group = np.random.default_rng(0), pd.Series(["all"] * 120)
    x, flagged, bent = pd.Series(np.arange(120.0)), 0, 0
    for residual in rng.normal(size=(60, 120)):
        flagged += outlier_scores(pd.Series(residual), group)[1].any()
        bent += len(trend_warnings(x, group, residual, residual**2, parameters=0, unit="cm"))
    assert flagged <= stats.binom.ppf(0.999, 60, 0.05)
    assert bent <= stats.binom.ppf(0.999, 60, 0.001)


def test_hoenig_gives_the_mortality_that_frisk_printed(shared):
    stocks = pd.read_csv(shared / "data/papers/frisk2005_species.csv")
    np.testing.assert_allclose(estimators.hoenig(stocks["t_max"]), stocks["m"], atol=0.005)


def test_chen_watanabe_is_a_smooth_bathtub():
    k, t0 = 0.2, -1.5
    end_of_growth = t0 - np.log(1 - np.exp(k * t0)) / k
    young = np.linspace(0, end_of_growth, 9)
    growing = k / (1 - np.exp(-k * (young - t0)))
    np.testing.assert_allclose(estimators.chen_watanabe(young, k, t0), growing)
    # Old age continues it by its own second-order expansion, so the two part only slowly.
    later = end_of_growth + 0.3
    expected = k / (1 - np.exp(-k * (later - t0)))
    assert estimators.chen_watanabe(later, k, t0) == pytest.approx(expected, rel=1e-4)
    old = estimators.chen_watanabe(np.array([12, 16, 20, 90]), k, t0)
    assert (np.diff(old) > 0).all()
    assert old[-1] == np.inf


def test_every_estimator_by_hand():
    fit = biology.natural_mortality(max_age=20, temperature=10, log_sd=0, sampling=FEW, **SKATE)
    grams = 1000 * 1.9e-6 * (111.43 * (1 - np.exp(-0.09 * (np.arange(1, 21) + 1.8)))) ** 3.33
    expected = {
        "hamel-cope": 0.27,
        "then-longevity": 0.3150,
        "dureuil": 0.1876,
        "hoenig": 0.2227,
        "hoenig-fish": 0.2089,
        "pauly": 10 ** (-0.0066 - 0.279 * 2.0470 + 0.6543 * -1.04576 + 0.4634),
        "then-growth": 0.1499,
        "jensen-growth": 0.135,
        "jensen-maturity": 0.132,
        "peterson-wroblewski": -np.log(np.exp(-1.92 * grams**-0.25).mean()),
    }
    for name, value in expected.items():
        assert read_link(fit, name).fixed["M"] == pytest.approx(value, abs=1e-4), name
    assert read_link(fit).fixed["M"] == pytest.approx(0.27)
    left = biology.plot_life_history(fit).axes[0]
    labels = [label.get_text() for label in left.get_yticklabels()]
    drawn = dict(zip(labels, left.collections[-1].get_offsets()[:, 0], strict=True))
    assert drawn["M (chosen)"] == pytest.approx(0.27)
    assert drawn["then-growth"] == pytest.approx(0.1499, abs=1e-4)


def test_input_and_prediction_errors_add():
    max_age = {"dist": "LogNormal", "mu": np.log(20), "sigma": 0.2}
    link = read_link(biology.natural_mortality(max_age=max_age, sampling=Sampling(seed=1)))
    assert link.mean[0] == pytest.approx(np.log(5.4 / 20), abs=0.02)
    assert link.covariance[0, 0] == pytest.approx(0.31**2 + 0.2**2, rel=0.08)


def test_a_mixture_of_estimators_keeps_their_disagreement():
    fit = biology.natural_mortality(k=0.2, a50=16.5, log_sd=0, sampling=FEW)
    np.testing.assert_allclose(np.sort(fit["posterior"]["M"].values[0]), [0.1] * 5 + [0.3] * 5)
    assert "disagree" in biology.life_history_summary(fit)["warnings"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "no estimator has its inputs"),
        ({"k": 0.1, "use": "pauly"}, "pauly needs linf, temperature"),
        ({"k": 0.1, "temperature": 285}, "°C"),
        ({"max_age": -2}, "above 0"),
    ],
)
def test_bad_mortality_inputs(options, words):
    with pytest.raises(InputError, match=words):
        biology.natural_mortality(**options)


@given(st.floats(0, 20), st.floats(0.05, 0.6), st.floats(0, 1), st.floats(0, 12))
def test_years_lived_is_the_integral_of_survivorship(age, M, F, first):
    edges = [age, max(age, first), np.inf]
    pieces = [integrate.quad(survivorship, *edges[i : i + 2], (M, F, first))[0] for i in (0, 1)]
    assert years_lived_beyond(age, M, F, first) == pytest.approx(sum(pieces), rel=1e-5, abs=1e-8)


def test_egg_production_against_closed_forms():
    life = (
        {"linf": 100, "k": 0.1, "t0": 0},
        {"a50": 12.5, "slope": 3},
        {"fecundity": 50},
        {"M": 0.22},
    )
    total = np.array([0.22, 0.57])
    flat = biology.egg_production(*life, sampling=FEW)["posterior"].isel(chain=0, draw=0)
    np.testing.assert_allclose(flat["peak_age"], 12.5 + np.log(3 / total - 1) / 3, atol=0.01)
    # The Laplace transform of the logistic ogive.
    lifetime = 50 * np.exp(-total * 12.5) * np.pi / 3 / np.sin(np.pi * total / 3)
    np.testing.assert_allclose(flat["lifetime_eggs"], lifetime, rtol=1e-3)
    assert "optimal_maturity_age" not in flat

    rising = {"fecundity": 50, "exponent": 3, "reference_length": 80}
    fit = biology.egg_production(*life[:2], rising, life[3], sampling=FEW)
    best = fit["posterior"]["optimal_maturity_age"][0, 0]
    np.testing.assert_allclose(best, np.log(1 + 3 * 0.1 / total) / 0.1, atol=0.01)
    age, rate = biology.plot_life_history(fit).axes[1].lines[0].get_data()
    assert age[rate.argmax()] == pytest.approx(float(best[0]), abs=age[1] - age[0])
    with pytest.raises(InputError, match="needs one of t0 and l0"):
        biology.egg_production({"linf": 100, "k": 0.1}, *life[1:])

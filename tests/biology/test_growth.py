"""Growth fits to simulated skates."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from skate_assess import biology
from skate_assess.biology.ageing_error import read_contrasts, true_ages
from skate_assess.errors import InputError
from skate_assess.inference.settings import Sampling
from skate_assess.inputs.stock.priors_from_fits import read_link

pytestmark = pytest.mark.slow


def test_recovers_the_truth_without_a_warning(growth, covers, said):
    truth = {"linf": 110, "k": 0.09, "t0": -1.8, "cv": 0.05, "longevity": np.log(20) / 0.09 - 1.8}
    assert all(covers(growth, name, value) for name, value in truth.items())
    assert said(growth) == ""
    assert "group" not in growth["posterior"].dims


def test_posterior_equals_one_by_quadrature(simulate):
    """Sampling L∞ about the average specimen must not change its prior, even where that rules."""
    frame = simulate(12, ages=(6, 9))
    priors = {
        "linf": {"dist": "LogNormal", "mu": 4.7, "sigma": 0.3},
        "k": {"dist": "LogNormal", "mu": -2.3, "sigma": 0.5},
        "l0": 16,
        "sigma": 4,
    }
    fit = biology.fit_growth(frame, priors=priors, sampling=Sampling(seed=1))
    log_linf, log_k = np.meshgrid(np.linspace(3.8, 6, 500), np.linspace(-4.5, 0, 300))
    linf, k = np.exp(log_linf)[..., None], np.exp(log_k)[..., None]
    mean = linf - (linf - 16) * np.exp(-k * frame["age"].to_numpy())
    density = stats.norm.logpdf(frame["length_cm"].to_numpy(), mean, 4).sum(axis=-1)
    density += stats.norm.logpdf(log_linf, 4.7, 0.3) + stats.norm.logpdf(log_k, -2.3, 0.5)
    weights = special.softmax(density)
    for name, grid in {"linf": log_linf, "k": log_k}.items():
        centre = (weights * grid).sum()
        sd = np.sqrt((weights * (grid - centre) ** 2).sum())
        draws = np.log(fit["posterior"][name])
        assert float(draws.mean()) == pytest.approx(centre, abs=0.1 * sd)
        assert float(draws.std()) == pytest.approx(sd, rel=0.08)
    assert read_link(fit).fixed["l0"] == 16


def test_lognormal_curve_is_the_mean(simulate, quick):
    frame = simulate(1500, cv=0.4, k=0.6, ages=(0, 25))
    posterior = biology.fit_growth(frame, errors="lognormal", sampling=quick)["posterior"]
    assert float(posterior["linf"].mean()) == pytest.approx(110, rel=0.035)
    assert float(posterior["linf_median"].mean()) == pytest.approx(110 * np.exp(-0.08), rel=0.035)


def test_priors_scale_from_a_small_skate_to_a_large_shark(simulate, quick):
    frame = simulate(40)
    small, large = (
        biology.fit_growth(frame.assign(length_cm=frame["length_cm"] * scale), sampling=quick)
        for scale in (0.3, 6)
    )
    for name, ratio in {"linf": 20, "sigma": 20, "k": 1}.items():
        first, second = small["posterior"][name] * ratio, large["posterior"][name]
        assert float(first.mean()) == pytest.approx(
            float(second.mean()), abs=float(first.std()) / 4
        )


def test_animals_of_similar_age_converge_and_blame_the_priors(simulate, said):
    fit = biology.fit_growth(simulate(28, ages=(9, 11)), sampling=Sampling(seed=1))
    assert fit.attrs["converged"]
    assert "The priors drive the answer" in said(fit)
    assert "bent ridge" in " ".join(read_link(fit).warnings)


def test_a_stated_prior_at_odds_with_the_specimens_is_named(simulate, quick, said):
    wrong = {"linf": {"dist": "LogNormal", "mu": np.log(80), "sigma": 0.02}}
    fit = biology.fit_growth(simulate(), errors="lognormal", priors=wrong, sampling=quick)
    assert "pull estimates away from the specimens, in posterior SDs: linf -" in said(fit)


def test_loo_finds_the_true_curve_and_the_wrong_one_says_so(simulate, growth, quick, said):
    others = {
        curve: biology.fit_growth(simulate(), curve=curve, errors="lognormal", sampling=quick)
        for curve in ("gompertz", "logistic")
    }
    ranking = biology.compare_growth(others | {"true": growth})
    assert ranking["model"].tolist() == ["true", "gompertz", "logistic"]
    assert -ranking["difference"][2] > 2 * ranking["difference_se"][2] > 0
    assert "does not fit" in said(others["logistic"])
    assert read_link(others["gompertz"]).curve == "gompertz"
    mortality = biology.natural_mortality(growth=others["gompertz"], max_age=20)
    assert "jensen-growth" not in mortality["posterior"]["estimator"]
    fewer = biology.fit_growth(simulate(50), errors="lognormal", sampling=quick)
    with pytest.raises(InputError, match="different specimens"):
        biology.compare_growth({"all": growth, "fewer": fewer})


def test_student_t_shrugs_off_mistyped_rows(simulate, quick, covers):
    frame = simulate(cv=0.02)
    oldest = frame["age"].nlargest(4).index
    frame.loc[oldest, "length_cm"] /= 10
    fit = biology.fit_growth(frame, errors="student-t", sampling=quick)
    assert covers(fit, "linf", 110)
    assert float(fit["posterior"]["linf"].std()) < 2
    flagged = pd.DataFrame(biology.life_history_summary(fit)["outliers"])
    assert set(flagged["age"][:4]) == set(frame.loc[oldest, "age"])


def test_groups_pooled_partly_pooled_and_separate(simulate, covers):
    sizes = {"north": (80, 125), "middle": (80, 110), "south": (80, 100), "bay": (5, 110)}
    frame = pd.concat(
        simulate(n, seed, linf=linf, ages=(0, 35 if n > 5 else 8)).assign(region=name)
        for seed, (name, (n, linf)) in enumerate(sizes.items())
    )
    fits = {
        pooling: biology.fit_growth(
            frame, by="region", pooling=pooling, errors="lognormal", sampling=Sampling(seed=1)
        )
        for pooling in ("separate", "partial", "pooled")
    }
    for pooling in ("separate", "partial"):
        assert fits[pooling].attrs["converged"]
        assert all(covers(fits[pooling], "linf", v, group=g) for g, (_, v) in sizes.items())
    spread = {name: fit["posterior"]["linf"].std(("chain", "draw")) for name, fit in fits.items()}
    assert spread["partial"].sel(group="bay") < spread["separate"].sel(group="bay") / 2
    assert biology.compare_growth(fits)["model"].iloc[-1] == "pooled"
    contrasts = pd.DataFrame(biology.life_history_summary(fits["separate"])["contrasts"])
    row = contrasts.query("parameter == 'linf' and first == 'north' and second == 'south'").iloc[0]
    assert row["mean"] == pytest.approx(25, abs=3.5 * row["sd"])
    assert row["probability_greater"] > 0.999
    tests = biology.growth_tests(frame, "region", log_scale=True)
    chen = tests["chen"].set_index("comparison")
    assert chen.loc["all groups", "df"] == 9
    assert chen.loc["north against south", "p"] < 1e-6
    assert len(biology.plot_life_history(fits["partial"]).axes[0].lines) == 4


def test_read_contrasts_hold_the_within_fish_sum_of_squares():
    reads = pd.DataFrame([[4, 5, 9], [np.nan, 3, 6], [2, np.nan, np.nan], [7, np.nan, 8]])
    contrasts, ages = read_contrasts(reads)
    assert ages.tolist() == [6, 6, 4.5, 7.5]
    assert (contrasts**2).sum() == pytest.approx(14 + 4.5 + 0.5)


def test_true_age_nodes_against_direct_integration():
    frame = pd.DataFrame({"age": [2.0, 6, 9, 25]}).assign(a=1, b=1)
    ages, weights = true_ages(frame, ["a", "b"], 0.2)
    rate, sd = frame["age"].mean() / frame["age"].var(), 0.2 / 2**0.5
    true = np.linspace(0.01, 60, 6000)
    density = stats.gamma.pdf(true, rate * frame["age"].mean(), scale=1 / rate)
    density *= stats.lognorm.pdf(25, sd, scale=true * np.exp(-(sd**2) / 2))
    expected = integrate.trapezoid(true * density, true) / integrate.trapezoid(density, true)
    assert ages[-1] @ weights[-1] == pytest.approx(expected, rel=1e-4)


def test_ageing_error_removes_the_bias_of_misread_ages(quick, covers):
    rng = np.random.default_rng(0)
    age = rng.gamma(3, 2.7, 500)
    frame = pd.DataFrame(np.round(age[:, None] * rng.normal(1, 0.2, (500, 2))), columns=["a", "b"])
    frame["age"] = frame.mean(axis=1)
    frame["length_cm"] = 110 * (1 - np.exp(-0.09 * (age + 1.8))) + rng.normal(0, 3, 500)
    allowed = biology.fit_growth(frame, reads=["a", "b"], sampling=quick)
    ignored = biology.fit_growth(frame, sampling=quick)
    truth = {"linf": 110, "k": 0.09, "sigma": 3, "ageing_cv": 0.2}
    assert all(covers(allowed, name, value) for name, value in truth.items())
    assert not covers(ignored, "sigma", 3)
    assert ignored["posterior"]["linf"].mean() < allowed["posterior"]["linf"].mean()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"priors": {"nu": 4}}, "nu: is not a parameter of this model"),
        ({"priors": {"t0": -1, "l0": 16}}, "t0: is not a parameter"),
        ({"priors": {"linf": 100, "k": 0.1, "t0": -1, "sigma": 3}}, "every parameter is fixed"),
        ({"curve": "gompertz", "anchor": "t0"}, "never reaches zero length"),
        ({"reads": ["age"]}, "two or more columns"),
        ({"eror": "normal"}, "Did you mean 'errors'"),
    ],
)
def test_options_that_do_not_agree(simulate, options, words):
    with pytest.raises(InputError, match=words):
        biology.growth_model(simulate(20), **options)

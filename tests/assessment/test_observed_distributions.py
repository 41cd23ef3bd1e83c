"""Densities against SciPy's, and draws against their densities."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skate_assess.inference._engine import data, evaluate
from skate_assess.observations.compositions.counts import (
    Counts,
    DirichletMultinomial,
    Families,
    LogisticNormal,
    Multinomial,
)
from skate_assess.observations.scatter import Errors, Scatter

INF = np.inf
ERRORS = Errors(
    logged=np.array([True, True, False, False, True, True]),
    df=np.array([INF, 5, INF, 4, INF, 6]),
    weight=np.array([1, 1, 1, 0.5, 2, 1]),
    limit=np.array([0, 0, 0, 0, 1.5, 1.5]),
)
MEDIAN, SD = np.full(6, 2.0), np.full(6, 0.3)
SHARES = np.array([0.1, 0.25, 1e-100, 0.15, 0.2, 0.05, 0.25, 1e-100])
USED = SHARES > 1e-50
CORRELATED = LogisticNormal(USED.reshape(1, 2, 4), np.tile([10.0, 20, 30, 40], 2))


def computed(function, *arguments):
    return evaluate([function(*map(data, arguments))])[0]


def test_single_values_have_the_densities_that_they_name():
    found = computed(ERRORS.log_density, [3, 3, 3, -1, 0, 0.0], MEDIAN, SD)
    z, below = np.log(3 / 2) / 0.3, np.log(1.5 / 2) / 0.3
    exact = [
        stats.lognorm(0.3, scale=2).logpdf(3),
        stats.t(5).logpdf(z) - np.log(0.3 * 3),
        stats.norm(2, 0.3).logpdf(3),
        stats.t(4, 2, 0.3).logpdf(-1) / 2,
        2 * stats.norm.logcdf(below),
    ]
    assert found[:5] == pytest.approx(exact, rel=1e-12)
    assert found[5] == pytest.approx(stats.t(6).logcdf(below), rel=1e-4)


@pytest.mark.parametrize("z", [-60, -5, 0, 3])
def test_a_zero_is_possible_however_far_below_the_prediction(z):
    median = 1.5 * np.exp(-0.3 * z) * np.ones(6)
    found = computed(ERRORS.log_density, [3, 3, 3, 3, 0, 0.0], median, SD)
    assert found[4] == pytest.approx(2 * stats.norm.logcdf(z), rel=1e-9)
    assert found[5] == pytest.approx(stats.t(6).logcdf(z), rel=1e-3, abs=1e-5)


def test_single_values_are_drawn_as_their_densities_say():
    drawn = Scatter(ERRORS).rng_fn(np.random.default_rng(1), MEDIAN, SD, (20_000, 6))
    for values, distribution in (
        (np.log(drawn[:, 0] / 2), stats.norm(0, 0.3)),
        (np.log(drawn[:, 1] / 2), stats.t(5, 0, 0.3)),
        (drawn[:, 2], stats.norm(2, 0.3)),
        (drawn[:, 3], stats.t(4, 2, 0.3)),
    ):
        assert stats.kstest(values, distribution.cdf).pvalue > 0.001
    zeros = stats.norm.cdf(np.log(1.5 / 2) / 0.3)
    assert (drawn[:, 4] == 0).mean() == pytest.approx(zeros, abs=0.01)


def log_ratio_covariance(sd, rho):
    """Of the logs of five classes over the sixth; each sex has three."""
    within = sd**2 * rho ** np.abs(np.subtract.outer(range(3), range(3)))
    contrast = np.c_[np.eye(5), -np.ones(5)]
    return contrast @ np.kron(np.eye(2), within) @ contrast.T


def test_each_sample_has_its_own_family_and_weight():
    runs = (slice(1), Multinomial()), (slice(1, 2), DirichletMultinomial())
    families = Families((*runs, (slice(2, 3), CORRELATED)), np.array([0.5, 1, 1]))
    counts = np.array([3, 4, 0, 1, 6, 2, 4, 0.0])
    arguments = np.tile(counts, (3, 1)), np.tile(SHARES, (3, 1)), [20.0] * 3, [0.7] * 3, [0.6] * 3
    seen, shares = counts[USED], SHARES[USED]
    ratios = stats.multivariate_normal(
        np.log(shares[:-1] / shares[-1]), log_ratio_covariance(0.7, 0.6)
    )
    exact = [
        stats.multinomial(20, shares).logpmf(seen) / 2,
        stats.dirichlet_multinomial(0.7 * 20 * shares, 20).logpmf(seen),
        ratios.logpdf(np.log(seen[:-1] / seen[-1])) - np.log(seen / 20).sum(),
    ]
    assert computed(families.log_density, *arguments) == pytest.approx(exact, rel=1e-9)
    deviance = (seen * np.log(seen / 20 / shares)).sum()
    misfit = [deviance / 2, -exact[1], -exact[2]]
    assert computed(families.misfit, *arguments) == pytest.approx(misfit, rel=1e-9)


@pytest.mark.parametrize("family", [Multinomial(), DirichletMultinomial(), CORRELATED])
def test_drawn_mean_lengths_scatter_as_the_effective_size_says(family):
    arguments = [np.array([x]) for x in (SHARES, 40.0, 0.2, 0.6)]
    distribution = Counts(Families(((slice(1), family),), np.ones(1)))
    drawn = distribution.rng_fn(np.random.default_rng(2), *arguments, (20_000, 1))[:, 0]
    assert drawn.sum(axis=1) == pytest.approx(40)
    assert drawn[:, ~USED].max() < 1e-50
    lengths = CORRELATED.middles
    variance = SHARES @ lengths**2 - (SHARES @ lengths) ** 2
    size = computed(family.effective_size, *arguments)[0]
    assert (drawn @ lengths / 40).var() == pytest.approx(variance / size, rel=0.05)
    if family is CORRELATED:
        logs = np.log(drawn[:, USED])
        found = np.cov((logs[:, :-1] - logs[:, -1:]).T)
        assert found == pytest.approx(log_ratio_covariance(0.2, 0.6), abs=0.003)


@pytest.mark.parametrize("family", [Multinomial(), DirichletMultinomial(), CORRELATED])
def test_no_animal_is_drawn_in_a_class_whose_share_is_under_zero(family):
    shares = np.r_[-0.004, SHARES[1:]]
    arguments = [np.array([x]) for x in (shares, 40.0, 0.2, 0.6)]
    distribution = Counts(Families(((slice(1), family),), np.ones(1)))
    drawn = distribution.rng_fn(np.random.default_rng(2), *arguments, (200, 1))[:, 0]
    assert not drawn[:, 0].any() and drawn.sum(axis=1) == pytest.approx(40)


@pytest.mark.parametrize("se", [0.0, np.nan])
def test_a_survey_that_caught_nothing_is_data_with_its_largest_error(simulated, se):
    rows = {"year": [2000, 2001, 2002, 2003], "value": [4.0, 0, 2, 1], "se": [0.8, se, 0.6, 0.5]}
    stock = simulated.with_tables(index=pd.DataFrame(rows))
    assert stock.index["log_sd"].iloc[1] == pytest.approx(np.sqrt(np.log(1 + 0.5**2)))
    assert stock.detection_limits() == {"spring": 0.5}

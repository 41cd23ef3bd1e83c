import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from skate_assess.assessment.kernels.dynamics import dynamics
from skate_assess.assessment.kernels.floor import floor
from skate_assess.assessment.kernels.gamma_ratio import log_rising
from skate_assess.assessment.kernels.length_key import cells, weighted_key
from skate_assess.assessment.observations.samples import length_samples

pytestmark = pytest.mark.slow


def inputs(rng, curve, removal):
    ages, years, fleets = rng.integers(3, 60), rng.integers(3, 120), rng.integers(1, 4)
    age, M = np.arange(ages), rng.uniform(0.05, 0.5)
    alive, mature = np.exp(-M * age), special.expit(age - rng.uniform(1, ages - 1))
    selectivity = special.expit(age - rng.uniform(0, ages, (1, fleets, 1)))
    return (
        np.array([curve, removal, 1]),
        np.zeros(years, int),
        rng.uniform(0.02, 1) * alive,
        np.full((1, ages), np.exp(-M)),
        selectivity,
        selectivity * (1 + age) ** 1.5,
        mature / (mature @ alive),
        rng.lognormal(0, 0.5, years),
        np.array([np.log(rng.uniform(1.1, 8)), rng.uniform(0.5, 2)]),
    ), 10 ** rng.uniform(-3, 6) * rng.gamma(2, size=(years, fleets))


@given(st.integers(0, 10**6), st.integers(0, 2), st.integers(0, 1))
def test_the_peak_rate_at_the_floor_is_the_limit(seed, curve, removal):
    biology, catch = inputs(np.random.default_rng(seed), curve, removal)
    log_r0 = floor(*biology, catch, np.array([0.6]))[0][0]

    def peak(height):
        numbers, rate = dynamics(*biology, catch / np.exp(log_r0 + height))
        assert (numbers >= 0).all()
        return np.linalg.norm(rate.sum(axis=1), 10)

    assert peak(1e-7) < 0.6 < peak(-1e-7)


@given(st.floats(1e-8, 1e5), st.floats(0, 1e4))
def test_log_rising_factorial(alpha, count):
    total, by_alpha, _ = log_rising(np.array([[alpha]]), np.array([[count]]))
    exact = special.gammaln(alpha + count) - special.gammaln(alpha)
    assert total[0] == pytest.approx(exact, rel=1e-12, abs=1e-9)
    slope = special.digamma(alpha + count) - special.digamma(alpha)
    assert by_alpha[0] == pytest.approx(slope, rel=1e-9, abs=1e-7)


@given(st.lists(st.integers(5, 150), min_size=1, max_size=30, unique=True))
def test_unweighted_key_is_the_normal_distribution_for_any_bins(edges):
    edges, mean = np.sort(edges).astype(float), np.linspace(16, 105, 21)
    inner, middles, cell_class = cells(edges, 111.0)
    key, _ = weighted_key(cell_class, inner, mean, 0.1 * mean, np.ones_like(middles))
    below = stats.norm.cdf(np.r_[-np.inf, edges, np.inf][:, None], mean, 0.1 * mean)
    np.testing.assert_allclose(key, np.diff(below, axis=0), atol=1e-10)


@pytest.mark.parametrize("width", [1, 3, 6, 9, 12])
def test_any_bin_width_keeps_every_animal(simulated, width):
    stock = simulated.with_changes({"lengths.bins.width": width})
    samples, table = length_samples(stock), stock.lengths
    assert samples.counts.sum() == pytest.approx(table["number"].sum())
    assert samples.counts[:, 0].sum() == pytest.approx(
        table["number"][table["length_cm"] < 18].sum()
    )
    np.testing.assert_allclose(np.diff(samples.edges), width)

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from skate_assess.demography import (
    adult_generation_time,
    age_matrix,
    analyse_life_table,
    analyse_matrix,
    convert_elasticity,
    minimal_elasticities,
)
from skate_assess.demography.matrices.euler_lotka import (
    critical_mortality,
    solve_leslie,
    stable_ages,
)
from skate_assess.demography.matrices.leslie import leslie_matrix
from skate_assess.errors import InputError


@st.composite
def leslie_rates(draw):
    size = draw(st.integers(1, 12))
    amount = st.one_of(st.just(0.0), st.floats(1e-3, 1e3))
    fertility = np.array(draw(st.lists(amount, min_size=size, max_size=size)))
    fertility[-1] = draw(st.floats(1e-3, 1e3))
    survival = np.array(draw(st.lists(st.floats(0.05, 0.99), min_size=size, max_size=size)))
    survival[-1] *= draw(st.booleans())
    return fertility, survival


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def finite_differences(function, values, step=1e-6):
    nudges = step * np.eye(len(values))
    return np.array([function(values + n) - function(values - n) for n in nudges]) / (2 * step)


@given(leslie_rates())
def test_growth_rate_is_the_dominant_eigenvalue(rates):
    solution, matrix = solve_leslie(*rates), leslie_matrix(*rates)
    assert solution.growth_rate == pytest.approx(radius(matrix), rel=1e-9)
    total = solution.fertility_elasticity.sum() + solution.survival_elasticity.sum()
    assert total == pytest.approx(1)
    assert (solution.growth_rate > 1) == (solution.net_reproductive_rate > 1) or (
        solution.growth_rate == pytest.approx(1)
    )


@pytest.mark.parametrize("corner", [0.0, 0.85])
def test_elasticities_and_structure_match_the_matrix(corner):
    fertility, survival = np.array([0.0, 0.3, 1.2, 0.7]), np.array([0.5, 0.7, 0.8, corner])
    solution = solve_leslie(fertility, survival)

    def log_rate(change):
        scaled = np.concatenate([fertility, survival]) * np.exp(change)
        return np.log(radius(leslie_matrix(*np.split(scaled, 2))))

    found = np.concatenate([solution.fertility_elasticity, solution.survival_elasticity])
    np.testing.assert_allclose(found, finite_differences(log_rate, np.zeros(8)), atol=1e-8)
    numbers = np.linalg.matrix_power(leslie_matrix(fertility, survival), 400)[:, 0]
    np.testing.assert_allclose(stable_ages(fertility, survival), numbers / numbers.sum())


def test_a_plus_group_equals_a_very_long_life():
    short = solve_leslie([0, 0.4, 0.6], [0.6, 0.7, 0.8])
    long = solve_leslie([0, 0.4, *[0.6] * 300], [0.6, 0.7, *[0.8] * 299, 0])
    np.testing.assert_allclose(short[:5], long[:5], rtol=1e-10)


def test_extreme_draws_share_a_batch():
    fertility = np.array([[0, 0, 0.0], [0, 0, 1e-30], [1e12, 0, 1], [0, 2, 0]])
    survival = np.array([[0.5, 0.5, 0.5], [0.5, 0.5, 0.9], [0.5, 0.5, 0.5], [0.125, 0.9, 0.9]])
    solution = solve_leslie(fertility, survival)
    np.testing.assert_allclose(solution.growth_rate, [0, 0.9, 1e12, 0.5], rtol=1e-10)
    assert np.isnan(solution.generation_time[0])
    assert solution.net_reproductive_rate[[0, 3]].tolist() == pytest.approx([0, 0.25])


@given(leslie_rates(), st.integers(0, 11))
def test_critical_mortality_stops_growth(rates, first):
    fertility, survival = rates
    selected = (np.arange(len(fertility)) >= first) * 1.0
    limit = float(critical_mortality(fertility, survival, selected))
    rate = radius(leslie_matrix(fertility, survival * np.exp(-min(limit, 50) * selected)))
    if limit == 0:
        assert rate <= 1 + 1e-9
    elif limit == np.inf:
        assert rate >= 1 - 1e-9
    else:
        assert rate == pytest.approx(1)


def test_fishing_every_year_of_life_allows_the_intrinsic_rate():
    rates = [0, 0.9, 1.4], [0.7, 0.8, 0.6]
    limit = critical_mortality(*rates, [1, 1, 1], newborn=1.0)
    assert limit == pytest.approx(np.log(radius(leslie_matrix(*rates))))


SURVIVAL, FECUNDITY = np.array([0.4, 0.6, 0.7, 0.8, 0.75]), np.array([0, 0, 1.5, 2, 2.5])


@pytest.mark.parametrize("plus_group", [False, True])
@pytest.mark.parametrize("census", ["pre-breeding", "post-breeding"])
def test_either_census_gives_the_life_table(census, plus_group):
    table = analyse_life_table(SURVIVAL, FECUNDITY, plus_group=plus_group)
    matrix = age_matrix(SURVIVAL, FECUNDITY, census=census, plus_group=plus_group)
    analysis = analyse_matrix(matrix, "top-row")
    times = ["generation_time", "cohort_generation_time", "replacement_time"]
    for name in ["growth_rate", "net_reproductive_rate", *times]:
        assert analysis[name].item() == pytest.approx(table[name].item()), name
    assert matrix["from_stage"][0] == (census == "pre-breeding")
    ages = {"age": matrix["from_stage"].values}
    stable = table["stable_structure"].sel(ages)
    np.testing.assert_allclose(analysis["stable_structure"], stable / stable.sum())
    # After the births, an animal's value no longer holds the young it has just had.
    value = (table["reproductive_value"] - FECUNDITY * (census == "post-breeding")).sel(ages)
    np.testing.assert_allclose(analysis["reproductive_value"], value / value[0])


@pytest.mark.parametrize("plus_group", [False, True])
def test_life_table_derivatives(plus_group):
    table = analyse_life_table(SURVIVAL, FECUNDITY, plus_group=plus_group)

    def rate(values):
        p, m = np.split(values, 2)
        return radius(leslie_matrix(p[0] * m[1:], p[1:] * [1, 1, 1, plus_group]))

    values = np.concatenate([SURVIVAL, FECUNDITY])
    slopes = finite_differences(rate, values)
    np.testing.assert_allclose(table["survival_sensitivity"], slopes[:5], atol=1e-8)
    np.testing.assert_allclose(table["fecundity_sensitivity"][1:], slopes[6:], atol=1e-8)
    found = np.concatenate([table["survival_elasticity"], table["fecundity_elasticity"]])
    np.testing.assert_allclose(found, slopes * values / rate(values), atol=1e-8)


def test_a_life_table_worked_by_hand():
    # One daughter per newborn at each of ages 1 and 2, so λ is the golden ratio.
    table = analyse_life_table(0.5, [0, 2, 4])
    assert table["growth_rate"].item() == pytest.approx((1 + 5**0.5) / 2)
    assert table["net_reproductive_rate"].item() == pytest.approx(2)
    assert table["cohort_generation_time"].item() == pytest.approx(1.5)
    assert table["survivorship"].values.tolist() == [1, 0.5, 0.25]


def test_draws_keep_their_labels():
    survival = xr.DataArray([[0.5, 0.6], [0.7, 0.8]], {"chain": [3, 4], "draw": [7, 8]})
    table = analyse_life_table(survival, [0, 2, 4])
    assert table["elasticity"].dims == ("chain", "draw", "stage")
    assert table["growth_rate"].sel(chain=4, draw=7).item() == pytest.approx(0.7 * (1 + 5**0.5))


@pytest.mark.parametrize(
    ("survival", "fecundity", "words"),
    [
        (1.2, [0, 1], "from 0 to 1"),
        (0.5, [1, 1], "starts at birth"),
        (0.5, [0, 0], "0 at every age"),
        (0.5, [0, np.nan], "found nan"),
        ([0.5, 0.5], [0, 1, 1], "share their sizes"),
        (0.5, 1, "by age"),
    ],
)
def test_bad_life_tables(survival, fecundity, words):
    with pytest.raises(InputError, match=words):
        analyse_life_table(survival, fecundity)


@pytest.mark.parametrize("gestation", [0, 1])
def test_mollet_formulas_match_random_leslie_matrices(gestation):
    rng = np.random.default_rng(1)
    first = xr.DataArray(rng.integers(1, 12, 300), dims="draw")
    fecundity = rng.uniform(0.2, 9, (300, 20)) * (np.arange(20) >= first.values[:, None])
    survival = rng.uniform(0.3, 0.98, (300, 20))
    matrix = age_matrix(survival, fecundity, census="pre-breeding")
    entries = analyse_matrix(matrix)["elasticity"].values
    births = entries[:, 0].sum(axis=-1)
    by_age = np.column_stack([births, np.diagonal(entries, -1, 1, 2)])
    juvenile = np.arange(19) < first.values[:, None] - gestation
    expected = np.column_stack([births, np.vecdot(by_age, juvenile), np.vecdot(by_age, ~juvenile)])

    table = analyse_life_table(survival, fecundity)
    formula = minimal_elasticities(first, table["generation_time"], gestation)
    np.testing.assert_allclose(formula, expected, atol=1e-9)
    converted = convert_elasticity(table["elasticity"], "mollet", gestation)
    np.testing.assert_allclose(converted, expected, atol=1e-9)


def test_conventions_by_name():
    expected = {
        "pre-breeding": [1 / 10, 5 / 10, 4 / 10],
        "mollet": [1 / 10, 4.5 / 10, 5.5 / 10],
        "cortes": [1 / 11, 5 / 11, 5 / 11],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(minimal_elasticities(6, 10, 1.5, name), values)
    with pytest.raises(InputError, match="already in"):
        convert_elasticity(minimal_elasticities(6, 10), "cortes")
    with pytest.raises(InputError, match="pre-breeding, mollet, cortes"):
        minimal_elasticities(6, 10, convention="usual")
    with pytest.raises(InputError, match="generation_time"):
        minimal_elasticities(6, 5)


@given(
    st.integers(1, 30),
    st.integers(0, 80),
    st.floats(0.05, 1),
    st.sampled_from([0.5, 1 - 1e-4, 1 - 1e-7, 1, 1 + 1e-12, 1 + 1e-5, 1.01, 3]),
)
def test_closed_form_generation_time(first, span, survival, ratio):
    ages = np.arange(first, first + span + 1)
    expected = np.average(ages, weights=ratio ** (ages - first * 1.0))
    found = adult_generation_time(first, first + span, survival, survival / ratio)
    assert found.item() == pytest.approx(expected, rel=1e-10)


def test_generation_time_of_an_endless_life():
    assert adult_generation_time(4, np.inf, 0.8).item() == pytest.approx(8)

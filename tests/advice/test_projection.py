import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skate_assess.assessment.projection.paths import project
from skate_assess.assessment.projection.policies import ConstantCatch, ConstantF, ControlRule
from skate_assess.core import chance
from skate_assess.errors import InputError

CURVES = ["ricker", "beverton-holt", "survival"]


def plain_projection(draw, catch, years):
    """One draw, one animal class at a time, from the textbook forms of the curves."""
    K, S0, R0, phi, beta = (float(draw[name]) for name in ("K", "S0", "R0", "phi", "beta"))
    M, v, w, m = (draw[name].values for name in ("M", "selectivity", "weight", "spawning_at_age"))
    numbers, rows = draw.numbers_next.values, []
    for _ in range(years):
        S = numbers @ m
        if draw.curve == "ricker":
            recruits = K / phi * S * np.exp(-np.log(K) * S / S0)
        elif draw.curve == "beverton-holt":
            h = K / (4 + K)
            recruits = 4 * h * R0 * S / (S0 * (1 - h) + S * (5 * h - 1))
        else:
            recruits = S * np.exp(-np.log(phi) + np.log(K) * (1 - (S / S0) ** beta))
        if draw.removal == "mid-year":
            exposed = numbers @ (np.exp(-M / 2) * v * w)
            u = min(catch / exposed, 0.6)
            F, taken, left = -np.log(1 - u), u * exposed, numbers * np.exp(-M) * (1 - u * v)
        else:
            F = min(catch / (numbers @ w), -np.log(0.4))
            taken, left = F * (numbers @ w), numbers * np.exp(-M - F * v)
        rows.append((numbers @ w, S / S0, F, taken, catch - taken, numbers.sum()))
        numbers = np.array([recruits, *left[:-2], left[-2] + draw.plus_group * left[-1]])
    return np.array(rows).T


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(("removal", "plus_group"), [("mid-year", 1), ("frisk2004", 0)])
@pytest.mark.parametrize("catch", [2_000, 30_000])
def test_matches_a_plain_loop(make_population, curve, removal, plus_group, catch):
    population = make_population(curve, removal=removal, plus_group=plus_group)
    paths = project(population, {"c": ConstantCatch(catch)}, years=40, recruitment_variation=False)
    one = paths.isel(chain=1, draw=2, scenario=0)
    expected = plain_projection(population.isel(chain=1, draw=2), catch, 40)
    names = ["biomass", "depletion", "F", "catch", "shortfall", "numbers"]
    np.testing.assert_allclose(one[names].to_dataarray(), expected, rtol=1e-9, atol=1e-9)
    assert (one.shortfall > 0).any() == (catch > 10_000)
    assert paths.depletion.dims == ("chain", "draw", "scenario", "year")
    assert paths.year[0] == 2001


@given(catch=st.floats(0, 1e7), seed=st.integers(0, 2**32), whole=st.booleans())
def test_catch_and_shortfall_add_up(make_population, catch, seed, whole):
    policy = {"c": ConstantCatch(catch)}
    paths = project(make_population(draws=2), policy, years=8, seed=seed, demographic_chance=whole)
    np.testing.assert_allclose(paths.catch + paths.shortfall, catch, atol=1e-9)
    assert (paths.to_dataarray() >= 0).all()


@pytest.mark.parametrize("whole", [False, True])
def test_a_scenario_depends_on_neither_its_company_nor_the_horizon(make_population, whole):
    population, policy = make_population(R0=1), ConstantF(0.05)
    options = {"seed": 3, "demographic_chance": whole}
    alone = project(population, {"b": policy}, years=10, **options)
    both = project(population, {"a": ConstantCatch(0.1), "b": policy}, years=20, **options)
    xr.testing.assert_equal(alone, both.sel(scenario=["b"], year=alone.year))


@pytest.mark.parametrize("bias_correction", [0, 1])
def test_deviations_have_the_stated_moments(make_population, bias_correction):
    draw = make_population().isel(chain=0, draw=0).assign_attrs(bias_correction=bias_correction)
    futures, policy = draw.expand_dims(replicate=20_000), {"none": ConstantF(0)}
    paths = project(futures, policy, years=4, seed=1, autocorrelation=0.7).isel(scenario=0)
    spawners = paths.spawning_output.values[:, :-1]
    curve = spawners * float(draw.K / draw.phi) * float(draw.K) ** -paths.depletion.values[:, :-1]
    deviation = np.log(paths.recruitment.values[:, 1:] / curve)
    np.testing.assert_allclose(deviation.mean(0), -0.125 * bias_correction, atol=0.015)
    np.testing.assert_allclose(deviation.std(0), 0.5, atol=0.01)
    np.testing.assert_allclose(np.corrcoef(deviation.T)[0], [1, 0.7, 0.49], atol=0.02)


def test_control_rule_ramps_between_limit_and_trigger(make_population):
    rule = ControlRule(0.1, trigger=0.6, limit=0.3)
    paths = project(make_population(start=0.4, draws=20), {"r": rule}, years=20, seed=0)
    np.testing.assert_allclose(paths.F, np.interp(paths.depletion, [0.3, 0.6], [0, 0.1]))
    assert {0.0, 0.1} < set(paths.F.values.ravel())


def test_interim_catches_come_first(make_population):
    policy = {"none": ConstantF(0)}
    paths = project(make_population(), policy, years=4, seed=0, interim_catch=[900, 700])
    np.testing.assert_allclose(paths.catch, np.broadcast_to([900, 700, 0, 0], paths.catch.shape))


def test_without_density_dependence_growth_is_the_leslie_eigenvalue(make_population):
    draw = make_population().isel(chain=0, draw=0)
    leslie = np.diag(np.exp(-draw.M.values[:-1]), -1)
    leslie[-1, -1] = np.exp(-draw.M.values[-1])
    leslie[0] = float(draw.K ** (1 - draw.depletion) / draw.phi) * draw.spawning_at_age.values
    options = {"recruitment_variation": False, "density_dependence": False}
    numbers = project(draw, {"none": ConstantF(0)}, years=600, **options).numbers.values[0]
    assert numbers[-1] / numbers[-2] == pytest.approx(np.abs(np.linalg.eigvals(leslie)).max())


def test_last_animals_die_out_with_the_binomial_probability(make_population):
    draw = make_population().isel(chain=0, draw=0)
    draw["numbers_next"] = xr.where(draw.age == 15, 3 / 500, 0.0)
    draw["spawning_at_age"] = 0 * draw.spawning_at_age
    futures = draw.expand_dims(replicate=20_000)
    paths = project(futures, {"none": ConstantF(0)}, years=9, seed=2, demographic_chance=True)
    expected = (1 - np.exp(-float(draw.M[0]) * np.arange(9))) ** 3
    np.testing.assert_allclose((paths.numbers == 0).mean("replicate")[0], expected, atol=0.015)


@pytest.mark.parametrize("count", [5, 300, 700, 10**6])
def test_counts_follow_their_distributions(count):
    rng, size = np.random.default_rng(0), 40_000
    animals, normal = np.full(size, float(count)), rng.standard_normal(size)
    alive = chance.survivors(animals, np.full(size, 0.8), normal, rng)
    born = chance.births(animals, normal, rng)
    for sample, exact in ((alive, stats.binom(count, 0.8)), (born, stats.poisson(count))):
        points = exact.ppf([0.02, 0.2, 0.5, 0.8, 0.98])
        found = (sample[:, None] <= points).mean(0)
        np.testing.assert_allclose(found, exact.cdf(points), atol=0.012)


def test_mixed_ensemble_projects_each_draw_by_its_own_structure(make_population):
    population = make_population("survival")
    which = xr.DataArray([[0, 1, 2, 1], [2, 2, 0, 1]], dims=("chain", "draw"))
    mixed = population.assign(curve=which.copy(data=np.array(CURVES)[which]), plus_group=which % 2)
    policy = {"current": ConstantF.from_harvest_rate(population.harvest_rate)}
    options = {"years": 15, "recruitment_variation": False}
    paths = project(mixed, policy, **options)
    for i, curve in enumerate(CURVES):
        pure = project(population.assign_attrs(curve=curve, plus_group=i % 2), policy, **options)
        xr.testing.assert_allclose(paths.where(which == i), pure.where(which == i))
    one = mixed.isel(chain=0, draw=1)
    alone = project(one, {"current": ConstantF.from_harvest_rate(one.harvest_rate)}, **options)
    np.testing.assert_allclose(alone.depletion, paths.depletion[0, 1])


def test_bad_settings_are_named(make_population):
    population = make_population()
    with pytest.raises(InputError, match=r"ConstantCatch\.tonnes.*-5"):
        ConstantCatch(-5)
    with pytest.raises(InputError, match="above the trigger"):
        ControlRule(0.1, 0.2, 0.4)
    with pytest.raises(InputError, match="not the stock's"):
        project(population, {"a": ConstantF(population.harvest_rate[:, :2])}, years=1)
    with pytest.raises(InputError, match=r"(?s)biomass.*scenarios.*years.*autocorrelation"):
        project(population, {}, years=0, autocorrelation=1, variables=["biomas"])

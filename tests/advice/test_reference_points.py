"""Reference points against long projections, which know nothing of equilibria."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from skate_assess.advice import reference_points, yield_curve
from skate_assess.assessment.projection.paths import project
from skate_assess.assessment.projection.policies import ConstantF
from skate_assess.errors import InputError

CURVES = ["ricker", "beverton-holt", "survival"]


def in_the_long_run(population, F, years=1500):
    paths = project(population, {"F": ConstantF(F)}, years=years, recruitment_variation=False)
    return paths.isel(year=-1, scenario=0, drop=True)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(
    ("removal", "plus_group", "change_in_M"),
    [("mid-year", 1, 1.0), ("frisk2004", 0, 1.0), ("mid-year", 1, 1.1)],
)
def test_reference_points_equal_long_projections(
    make_population, curve, removal, plus_group, change_in_M
):
    population = make_population(curve, removal=removal, plus_group=plus_group)
    population["M"] = population.M * change_in_M
    points = reference_points(population, spr_target=0.7, depletion_target=0.3)
    assert points.reached.all()
    steps = xr.DataArray([1, 0.98, 1.02], dims="step")
    end = in_the_long_run(population, points.F * steps)

    lasting = {"reference": ["msy", "spr", "depletion"]}
    exact = end.isel(step=0).sel(lasting).transpose(*points.F.dims)
    for name in ("catch", "biomass", "spawning_output", "depletion"):
        np.testing.assert_allclose(exact[name], points[name].sel(lasting), rtol=1e-6)
    np.testing.assert_allclose(exact.depletion.sel(reference="depletion"), 0.3, rtol=1e-6)
    # Not projected: with strong overcompensation the unfished stock cycles about its equilibrium.
    alive = np.exp(-population.M * population.age)
    alive[..., -1] /= 1 - plus_group * np.exp(-population.M[..., -1])
    spr = exact.spawning_output / exact.recruitment / (alive * population.maturity).sum("age")
    np.testing.assert_allclose(spr.sel(reference="spr"), 0.7, rtol=1e-6)
    assert (end.catch.sel(reference="msy").argmax("step") == 0).all()


@pytest.mark.parametrize("curve", CURVES)
def test_a_rare_stock_just_holds_at_the_collapse_F(make_population, curve):
    population = make_population(curve, start=1e-20)
    F = reference_points(population).F.sel(reference="collapse")
    scenarios = {str(step): ConstantF(step * F) for step in (0.99, 1, 1.01)}
    size = project(population, scenarios, years=400, recruitment_variation=False).numbers
    growth = size[..., -1] / size[..., -2]
    np.testing.assert_allclose(growth[..., 1], 1, atol=1e-8)
    assert (growth[..., 0] > 1.0001).all() and (growth[..., 2] < 0.9999).all()


def test_ricker_closed_forms(make_population):
    population = make_population()
    points, K = reference_points(population), population.K
    np.testing.assert_allclose(points.spr.sel(reference="collapse"), 1 / K)
    np.testing.assert_allclose(points.spr.sel(reference="depletion"), K ** (0.4 - 1))
    np.testing.assert_allclose(points.depletion.sel(reference="spr"), 1 + np.log(0.5) / np.log(K))


@settings(max_examples=15)
@given(
    curve=st.sampled_from(CURVES),
    K=st.floats(1.01, 30),
    first_capture=st.integers(1, 20),
    scale=st.sampled_from([1e-3, 1e3]),
)
@pytest.mark.slow
def test_msy_tops_the_yield_curve_at_any_scale(make_population, curve, K, first_capture, scale):
    population = make_population(curve, draws=1, first_capture=first_capture)
    population["K"] = xr.full_like(population.K, K)
    points = reference_points(population)
    msy = points.sel(reference="msy")
    curve = yield_curve(population, np.geomspace(1e-4, 3, 60))
    assert (curve.catch <= msy.catch * (1 + 1e-9)).all()
    assert (points.F.sel(reference="collapse") >= msy.F).all()
    scaled = reference_points(population.assign(S0=scale * population.S0)).sel(reference="msy")
    np.testing.assert_allclose(scaled.catch, scale * msy.catch, rtol=1e-9)


def test_a_fishery_of_old_animals_cannot_collapse_the_stock(make_population):
    points = reference_points(make_population(first_capture=20))
    collapse = points.sel(reference="collapse")
    assert not collapse.reached.any()
    assert (collapse.F == 3).all() and (collapse.depletion > 0).all()


def test_a_stock_that_dies_out_unfished_has_no_yield(make_population):
    population = make_population()
    points = reference_points(population.assign(M=3 * population.M)).drop_sel(reference="spr")
    assert not points.reached.any()
    assert (points.F == 0).all() and (points.catch == 0).all()


def test_mixed_curves_give_each_draw_its_own_points(make_population):
    population = make_population()
    holt = xr.DataArray([[1, 0, 0, 1], [0, 0, 1, 0]], dims=("chain", "draw")) > 0
    mixed = reference_points(population.assign(curve=xr.where(holt, "beverton-holt", "ricker")))
    other = reference_points(population.assign_attrs(curve="beverton-holt"))
    xr.testing.assert_allclose(mixed, other.where(holt, reference_points(population)))


def test_targets_are_shares(make_population):
    with pytest.raises(InputError, match=r"spr_target.*found 40"):
        reference_points(make_population(), spr_target=40)
    with pytest.raises(InputError, match="from 0 to 10"):
        yield_curve(make_population(), [-1])

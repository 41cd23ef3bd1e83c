"""The derived quantities that a fit records. ``group::name`` is saved in a group of its own."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from skate_assess.assessment.schedules.cells import Schedules
from skate_assess.assessment.trajectory import Trajectory
from skate_assess.core.arrays import Tensor
from skate_assess.core.fishing import Fishing
from skate_assess.core.structure import SEXES
from skate_assess.inference._engine import data


def record(history: Trajectory) -> None:
    """Add the time series, the selectivities and the end state to the current model."""
    at_age, cells = history.drivers.schedules, history.drivers.schedules.structure
    spawning_output = (history.numbers * at_age.spawning).sum(axis=1)
    series = {
        "recruitment": history.numbers[:, cells.newborn].sum(axis=1),
        "biomass": (history.numbers * at_age.weight()).sum(axis=1),
        "spawning_output": spawning_output,
        "depletion": spawning_output / (history.R0 * at_age.phi),
        "F": history.F,
        "catch": history.catch.sum(axis=1),
    }
    if len(at_age.spec.fleets) > 1:
        series["apical_F"] = history.apical_F
    for name, values in series.items():
        pm.Deterministic(name, values, dims="year")
    if at_age.stock.fleets_in_numbers:
        pm.Deterministic("fitted::catch_by_fleet", history.catch, dims=("year", "fleet"))
    pm.Deterministic("peak_harvest_rate", history.peak_harvest_rate)
    if at_age.spec.biology.has_fecundity:
        pm.Deterministic("egg_survival_max", history.drivers.K / at_age.eggs_per_recruit)
    if cells.sexes > 1:
        pm.modelcontext(None).add_coord("sex", SEXES)
        pm.Deterministic("population::entry", at_age.entry, dims="sex")
    _record_selectivity(at_age)
    for name, value in _end_state(history, series).items():
        if value.ndim:
            record_by_cell(f"population::{name}", value, at_age)
        else:
            pm.Deterministic(f"population::{name}", value)


def record_by_cell(name: str, values: Tensor, at_age: Schedules, *dims: str) -> None:
    """Record an array whose last axis is cells: by ``age``, and with two sexes by ``sex`` too."""
    if at_age.structure.sexes > 1:
        values, dims = pt.stack(at_age.structure.by_sex(values), axis=-2), (*dims, "sex")
    pm.Deterministic(name, values, dims=(*dims, "age"))


def _record_selectivity(at_age: Schedules) -> None:
    curves = {}
    for name, gear in at_age.spec.gears.items():
        curves[name] = at_age.gear_selectivity(name, at_age.stock.years[0])
        for block in gear.blocks:
            if block.selectivity and block.start <= at_age.stock.years[-1]:
                curves[f"{name}, from {block.start}"] = at_age.gear_selectivity(name, block.start)
    pm.modelcontext(None).add_coord("gear", list(curves))
    record_by_cell("fitted::selectivity", pt.stack(list(curves.values())), at_age, "gear")


def _end_state(history: Trajectory, series: dict[str, Tensor]) -> dict[str, Tensor]:
    drivers = history.drivers
    at_age, stock = drivers.schedules, drivers.schedules.stock
    # Fleets are combined in the proportions of the last year that had any fishing.
    fished = (stock.landings + stock.discards).any(axis=1)
    shares = history.rate[int(np.flatnonzero(fished).max(initial=0))] + 1e-300

    def combined(by_curve: Tensor) -> Tensor:
        return ((shares / shares.sum())[:, None] * by_curve[at_age.fleet_curves[1][-1]]).sum(axis=0)

    state = {
        "K": drivers.K,
        "R0": history.R0,
        "beta": drivers.beta,
        "sigma": at_age.values["recruitment", "sigma"]
        if stock.spec.recruitment.varies
        else data(0.0),
        "S0": history.R0 * at_age.phi,
        "phi": at_age.phi,
        "female_share": at_age.female_share,
        "harvest_rate": -pt.expm1(-history.F[-1]),
        "depletion": series["depletion"][-1],
        "catch": series["catch"][-1],
        "M_unfished": at_age.natural_mortality[0],
        "M": at_age.natural_mortality[-1],
        "length": at_age.length(),
        "weight": at_age.weight(),
        "maturity": at_age.maturity,
        "spawning_at_age": at_age.spawning,
        "selectivity": combined(at_age.fleet_selectivity),
        "numbers": history.numbers[-1],
        "numbers_next": history.R0 * history.relative_numbers[-1],
    }
    if at_age.fishing == Fishing.BARANOV:
        state["catch_weight"] = combined(at_age.exposed_weight) / (state["selectivity"] + 1e-300)
    if drivers.rules.caps_survival:
        state["eggs_per_recruit"] = at_age.eggs_per_recruit
    if (correlation := at_age.values.get(("recruitment", "correlation"))) is not None:
        last = pm.modelcontext(None)["recruitment_deviation"][-1] / state["sigma"]
        state |= {"recruitment_correlation": correlation, "recruitment_state": last}
    return state | (drivers.process.end_state() if drivers.process else {})

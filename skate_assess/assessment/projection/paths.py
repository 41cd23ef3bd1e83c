"""The projection of a fitted stock, for all draws at once. Advice and extinction risk share it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from skate_assess.assessment.projection import population as equations
from skate_assess.assessment.projection.mixed_structures import by_structure
from skate_assess.assessment.projection.policies import ConstantCatch, ControlRule, Policy
from skate_assess.core import chance
from skate_assess.core.chance import FEMALES_PER_UNIT, Floats
from skate_assess.core.recruitment import deviation_factor
from skate_assess.errors import InputError, Problem
from skate_assess.inputs.spec.priors import suggestion

UNITS = {
    "biomass": "t",
    "spawning_output": "as in the fit",
    "depletion": "share of unfished spawning output",
    "numbers": "thousands",
    "mature_numbers": "thousands",
    "recruitment": "thousands",
    "F": "per year",
    "catch": "t",
    "shortfall": "t",
}
_BY_AGE = ("numbers_next", "M", "selectivity", "weight", "maturity", "spawning_at_age")
_BY_DRAW = ("K", "beta", "sigma", "S0", "phi", "depletion")


@dataclass(frozen=True)
class _Options:
    years: int
    recruitment_variation: bool
    autocorrelation: float
    demographic_chance: bool
    density_dependence: bool
    interim_catch: Sequence[float]
    variables: Sequence[str]


def project(
    population: xr.Dataset,
    scenarios: Mapping[str, Policy],
    *,
    years: int,
    seed: int | None = None,
    recruitment_variation: bool = True,
    autocorrelation: float = 0.0,
    demographic_chance: bool = False,
    density_dependence: bool = True,
    interim_catch: Sequence[float] = (),
    variables: Sequence[str] | None = None,
) -> xr.Dataset:
    """Project every draw under each way of fishing, by the equations that were fitted.

    Parameters
    ----------
    population
        From `population_of`. Every dimension but age counts as a separate future, so
        ``population.expand_dims(replicate=10)`` gives ten for each draw.
    scenarios
        A `ConstantF`, `ConstantCatch` or `ControlRule` by name.
    years
        How many, starting with the year after the last of the data.
    seed
        All scenarios meet the same recruitment deviations. With the same seed, a scenario's
        result depends neither on the other scenarios nor on `years`.
    recruitment_variation, autocorrelation
        Lognormal deviations with the fit's SD and bias correction, and their lag-one correlation.
        Without them recruits lie on the stock-recruit curve.
    demographic_chance
        Count females as whole animals, with binomial survival and Poisson recruits. Males are
        taken to be as many.
    density_dependence
        If false, recruits per spawner stay as in the last year of the data.
    interim_catch
        Catches (t) for the first years, taken in every scenario before its policy starts.
    variables
        Those to keep; by default all.

    Returns
    -------
    xarray.Dataset
        By scenario and year. At the start of the year: ``biomass`` (t), ``spawning_output``,
        ``depletion``, and ``numbers``, ``mature_numbers`` and ``recruitment`` (thousands of both
        sexes). During it: ``F``, dead ``catch`` (t), and the ``shortfall`` (t) of a catch that
        needs more than the fit's largest harvest rate.
    """
    options = _Options(
        years,
        recruitment_variation,
        autocorrelation,
        demographic_chance,
        density_dependence,
        tuple(interim_catch),
        tuple(UNITS if variables is None else dict.fromkeys(variables)),
    )
    _check(scenarios, options)
    policies = list(scenarios.values())
    # Settings by draw travel with the population, so that an ensemble's parts get their own.
    settings = {
        f"{name}_{i}": xr.DataArray(value).reset_coords(drop=True)
        for i, policy in enumerate(policies)
        for name, value in policy.settings().items()
    }
    try:
        xr.align(population, *settings.values(), join="exact", copy=False)
    except ValueError:
        remedy = "Compute it from the same fit, with the same draws"
        raise InputError(Problem("a policy's draws are not the stock's", remedy=remedy)) from None
    seeds = np.random.SeedSequence(seed)
    paths = by_structure(
        population.assign(settings),
        lambda part: _project_part(part, policies, options, seeds.spawn(1)[0]),
    )
    first = int(population.attrs["last_year"]) + 1
    return paths.assign_coords(scenario=list(scenarios), year=first + np.arange(years))


def present_state(population: xr.Dataset) -> xr.Dataset:
    """``depletion``, ``numbers`` and ``mature_numbers`` in the last year of the data."""
    numbers = population["numbers"]
    state = {
        "depletion": population["depletion"],
        "numbers": numbers.sum("age"),
        "mature_numbers": (numbers * population["maturity"]).sum("age"),
    }
    year = int(population.attrs["last_year"])
    return xr.Dataset(state).drop_attrs().expand_dims(year=[year], axis=-1)


def _check(scenarios: Mapping[str, Policy], options: _Options) -> None:
    problems = [
        Problem(f"unknown variable '{name}'", key="variables", remedy=suggestion(name, list(UNITS)))
        for name in options.variables
        if name not in UNITS
    ]
    if not scenarios:
        problems.append(Problem("is empty", key="scenarios", remedy="Name at least one policy"))
    if options.years < 1:
        problems.append(Problem(f"must be at least 1, found {options.years}", key="years"))
    if not -1 < options.autocorrelation < 1:
        message = f"must lie between -1 and 1, found {options.autocorrelation:g}"
        problems.append(Problem(message, key="autocorrelation"))
    if not all(0 <= tonnes < np.inf for tonnes in options.interim_catch):
        message = f"must be tonnes, zero or more, found {list(options.interim_catch)}"
        problems.append(Problem(message, key="interim_catch"))
    if problems:
        raise InputError(problems)


def _project_part(
    part: xr.Dataset, policies: list[Policy], options: _Options, seeds: np.random.SeedSequence
) -> xr.Dataset:
    """Project draws of one model structure, flattened to plain arrays and labelled again."""
    widest = sorted(part.data_vars.values(), key=lambda values: -values.ndim)
    dims = dict.fromkeys(dim for values in widest for dim in values.dims if dim != "age")
    sizes = {dim: part.sizes[dim] for dim in dims}

    def flat(name: str, **age: int) -> Floats:
        values = part[name].variable.set_dims(sizes | age).values.astype(float)
        # Draws vary fastest in memory: NumPy is slow on inner loops as short as the ages.
        return np.asfortranarray(values.reshape(-1, *age.values()))

    stock = {name: flat(name) for name in _BY_DRAW}
    stock |= {name: flat(name, age=part.sizes["age"]) for name in _BY_AGE}
    flat_policies = [
        replace(policy, **{name: flat(f"{name}_{i}") for name in policy.settings()})  # type: ignore[arg-type]
        for i, policy in enumerate(policies)
    ]
    paths = _run(stock, part.attrs, flat_policies, options, seeds)
    shape = (*sizes.values(), len(policies), options.years)
    return xr.Dataset(
        {
            name: ((*dims, "scenario", "year"), values.T.reshape(shape), {"units": UNITS[name]})
            for name, values in paths.items()
        },
        {dim: part[dim].values for dim in dims if dim in part.coords},
    )


def _run(
    stock: dict[str, Floats],
    structure: Mapping[str, Any],
    policies: list[Policy],
    options: _Options,
    seeds: np.random.SeedSequence,
) -> dict[str, Floats]:
    """Paths by year, scenario and future."""
    removal = structure["removal"]
    environment_seed, normal_seed, count_seed = seeds.spawn(3)
    environment = chance.deviations(
        stock["sigma"], options.autocorrelation, np.random.default_rng(environment_seed)
    )
    normals = np.random.default_rng(normal_seed)
    counters = [np.random.default_rng(count_seed) for _ in policies]
    exposed = equations.exposed_weight(stock["M"], stock["selectivity"], stock["weight"], removal)
    per_animal = {
        "biomass": stock["weight"],
        "mature_numbers": stock["maturity"],
        "numbers": np.ones_like(exposed),
    }
    per_animal = {name: values for name, values in per_animal.items() if name in options.variables}

    start = stock["numbers_next"]
    if options.demographic_chance:
        start = _females(start) / FEMALES_PER_UNIT
    states = [start] * len(policies)
    futures, ages = start.shape
    # Survival is the costliest step, and is worked out again only when the harvest rate changes.
    natural = equations.survival(stock["M"], stock["selectivity"], np.zeros(futures), removal)
    rates, survivals = [np.zeros(futures)] * len(policies), [natural] * len(policies)
    paths = {name: np.empty((options.years, len(policies), futures)) for name in options.variables}
    for year in range(options.years):
        factor = 1.0
        if options.recruitment_variation:
            deviation = next(environment)
            factor = deviation_factor(deviation, stock["sigma"], structure["bias_correction"])
        if options.demographic_chance:
            normal = normals.standard_normal((ages + 1, futures)).T
        for i, policy in enumerate(policies):
            numbers = states[i]
            if year < len(options.interim_catch):
                policy = ConstantCatch(options.interim_catch[year])
            spawning = _total(numbers, stock["spawning_at_age"])
            depletion = spawning / stock["S0"]
            rate, now = _fish(policy, depletion, _total(numbers, exposed), structure)
            now |= {name: _total(numbers, values) for name, values in per_animal.items()}
            now |= {"spawning_output": spawning, "depletion": depletion}
            now["recruitment"] = numbers[:, 0]
            for name, values in paths.items():
                values[year, i] = now[name]

            density = depletion if options.density_dependence else stock["depletion"]
            recruits = spawning * factor
            recruits *= equations.recruits_per_spawner(
                density, stock["K"], stock["phi"], stock["beta"], structure["curve"]
            )
            if not np.array_equal(rate, rates[i]):
                rates[i] = rate
                survivals[i] = natural * equations.survival(0, stock["selectivity"], rate, removal)
            survival = survivals[i]
            if options.demographic_chance:
                alive = chance.survivors(_females(numbers), survival, normal[:, 1:], counters[i])
                born = chance.births(recruits * FEMALES_PER_UNIT, normal[:, 0], counters[i])
                alive, recruits = alive / FEMALES_PER_UNIT, born / FEMALES_PER_UNIT
            else:
                alive = numbers * survival
            states[i] = equations.grow_older(alive, recruits, bool(structure["plus_group"]))
    return paths


def _fish(
    policy: Any, depletion: Floats, exposed: Floats, structure: Mapping[str, Any]
) -> tuple[Floats, dict[str, Any]]:
    """The year's harvest rate, with its F, catch and shortfall."""
    removal, shortfall = structure["removal"], 0.0
    if isinstance(policy, ConstantCatch):
        largest = structure["max_harvest_rate"]
        rate = equations.harvest_rate_for(policy.tonnes, exposed, removal, largest)
        shortfall = np.maximum(policy.tonnes - equations.catch_at(largest, exposed, removal), 0)
        fishing = -np.log1p(-rate)
    else:
        fishing = policy.at(depletion) if isinstance(policy, ControlRule) else policy.F
        rate = np.minimum(-np.expm1(-fishing), 1 - 1e-12)
    catch = equations.catch_at(rate, exposed, removal)
    return rate, {"F": fishing, "catch": catch, "shortfall": shortfall}


def _total(numbers: Floats, per_animal: Floats) -> Floats:
    return np.einsum("na,na->n", numbers, per_animal)


def _females(thousands: Floats) -> Floats:
    return np.rint(thousands * FEMALES_PER_UNIT)

"""Sampling any PyMC model with nutpie, into the groups that ArviZ expects."""

import dataclasses
import json
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.initial_point import make_initial_point_expression

from skate_assess.errors import InputError, Problem
from skate_assess.inference import draws
from skate_assess.inference._engine.density import Density
from skate_assess.inference._engine.evaluation import evaluate, evaluate_draws
from skate_assess.inference._engine.nuts import nuts
from skate_assess.inference.settings import Sampling

PRIOR_DRAWS = 2000
# Chains start close to the middle of the priors: far from it lie false modes.
_JITTER = 0.3


@dataclass(frozen=True)
class Trace:
    """Draws of the free variables, chain after chain, and what the sampler recorded."""

    free: dict[str, np.ndarray]
    statistics: xr.Dataset
    attrs: dict[str, Any]


def seeded(sampling: Sampling | None) -> Sampling:
    """The settings, with a seed chosen if they have none."""
    sampling = sampling or Sampling()
    if sampling.seed is None:
        return dataclasses.replace(sampling, seed=secrets.randbelow(2**31))
    return sampling


def compile_density(
    model: pm.Model, start: Mapping[str, Any] | None = None
) -> tuple[Density, np.ndarray]:
    """The compiled density, and the unconstrained point that ``start`` (by name) stands for."""
    if not model.free_RVs:
        raise InputError(Problem("there is nothing to estimate", remedy="Give a number a prior"))
    chosen = {model[name]: value for name, value in (start or {}).items()}
    expressions = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=model.rvs_to_initial_values | chosen,
        return_transformed=True,
    )
    values = evaluate(expressions, rng=np.random.default_rng(0))
    density = Density(model, [np.shape(value) for value in values])
    point = np.concatenate([np.ravel(value) for value in values])
    # PyMC starts a truncated variable on its bound, if that is where its centre lies.
    return density, np.where(np.isinf(point), 0.0, point)


def constrain(model: pm.Model, density: Density, positions: np.ndarray) -> dict[str, np.ndarray]:
    """The free variables on their own scales, from rows of unconstrained parameters."""
    unconstrained = dict(zip(model.value_vars, density.split(positions), strict=True))
    graphs = model.replace_rvs_by_values(model.free_RVs)
    values = evaluate_draws(graphs, unconstrained, len(positions))
    return {rv.name: value for rv, value in zip(model.free_RVs, values, strict=True)}


def run_chains(
    model: pm.Model, sampling: Sampling, start: Mapping[str, Any] | None = None
) -> Trace:
    """Run NUTS from near ``start``, or from near the middle of the priors."""
    began = time.perf_counter()
    density, centre = compile_density(model, start)

    def starting_point(seed: int) -> np.ndarray:
        jitter = np.random.default_rng(seed).uniform(-_JITTER, _JITTER, centre.size)
        for shrink in (1, 0.3, 0.1, 0.01):
            if np.isfinite(density(centre + shrink * jitter)[0]):
                return centre + shrink * jitter
        return centre

    if not np.isfinite(density(starting_point(0))[0]):
        remedy = "Check that the priors and fixed values could have given these data, and the units"
        raise InputError(Problem("the data are impossible at the priors' medians", remedy=remedy))
    ready = time.perf_counter()
    positions, statistics = nuts(density, starting_point, sampling)
    attrs = {
        "sampling_time": time.perf_counter() - ready,
        "compile_time": ready - began,
        "engine": density.engine,
        "seed": sampling.seed,
        "tuning_steps": sampling.tune,
        "inference_library": "nutpie",
        "free_variables": json.dumps([rv.name for rv in model.free_RVs]),
    }
    return Trace(constrain(model, density, positions), statistics, attrs)


def assemble(
    model: pm.Model,
    trace: Trace,
    sampling: Sampling,
    prior: draws.Draws | None = None,
    pointwise: bool = True,
) -> xr.DataTree:
    """ArviZ's groups from a trace; ``prior`` may give draws of the free variables' priors."""
    observed = model.observed_RVs if pointwise else []
    rng = np.random.default_rng([sampling.seed or 0, 1])
    if prior is None:
        prior = draws.simulate(model, model.free_RVs, {}, PRIOR_DRAWS, rng)
    groups = {"sample_stats": trace.statistics, "observed_data": draws.observed(model)}
    for name, free, shape in (
        ("prior", prior, (1, len(next(iter(prior.values()))))),
        ("posterior", trace.free, (sampling.chains, sampling.draws)),
    ):
        count = shape[0] * shape[1]
        values = {**free, **draws.derive(model, model.deterministics, free)}
        groups[name] = draws.labelled(model, _in_group(values, ""), *shape)
        # What is derived stands in for the graph behind it, which then runs only once.
        known = {key: value for key, value in values.items() if len(value) == count}
        replicates = draws.simulate(model, observed, known, count, rng)
        groups[f"{name}_predictive"] = draws.labelled(model, replicates, *shape)
    for name in dict.fromkeys(key.rpartition("::")[0] for key in values if "::" in key):
        groups[name] = draws.labelled(model, _in_group(values, name), *shape)
    for name, variables in (("log_likelihood", observed), ("log_prior", model.free_RVs)):
        groups[name] = draws.labelled(model, draws.log_densities(model, variables, known), *shape)
    groups["posterior"].attrs.update(trace.attrs)
    fit = xr.DataTree.from_dict({name: group for name, group in groups.items() if group})
    fit.attrs.update(seed=sampling.seed, sampling=json.dumps(dataclasses.asdict(sampling)))
    return fit


def _in_group(values: draws.Draws, group: str) -> draws.Draws:
    return {name: value for name, value in values.items() if name.rpartition("::")[0] == group}


def sample_model(
    model: pm.Model,
    sampling: Sampling | None = None,
    start: Mapping[str, Any] | None = None,
    pointwise: bool = True,
) -> xr.DataTree:
    """Sample a PyMC model into ArviZ's groups.

    Without ``pointwise``, the groups that hold a value for each observation and draw are left out.
    """
    sampling = seeded(sampling)
    return assemble(model, run_chains(model, sampling, start), sampling, pointwise=pointwise)

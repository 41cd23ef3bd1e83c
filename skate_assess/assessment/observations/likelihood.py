"""The observed variables of the PyMC model, and the parameters that only they need."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from skate_assess.assessment.observations.distributions import (
    DirichletMultinomial,
    FlatAboutZero,
    Multinomial,
)
from skate_assess.assessment.observations.predictions import (
    index_location,
    length_shares,
    log_abundance,
)
from skate_assess.assessment.observations.samples import LengthSamples
from skate_assess.assessment.parameters import gear_slugs, gears_with_lengths
from skate_assess.assessment.trajectory import Trajectory, by_fleet
from skate_assess.inference.priors import anchored_variable, data, random_variable
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.stock.loading import Stock


def observe_indices(history: Trajectory) -> None:
    """Add ``index``: lognormal about q times abundance times availability."""
    at_age = history.drivers.schedules
    stock, spec = at_age.stock, at_age.spec
    rows = stock.index
    pm.modelcontext(None).add_coord("index_obs", np.arange(len(rows)))
    walk: Any = 0.0
    if spec.availability:
        availability = _random_walk(
            len(stock.years), at_age.values["availability", "random_walk_sd"]
        )
        affected = data(rows["survey"].isin(spec.availability.surveys).to_numpy(float))
        walk = affected * availability[data(rows["year"].to_numpy() - stock.years[0])]
    observed = data(rows["value"].to_numpy(float))
    abundance = log_abundance(history)
    expected = abundance + _log_catchability(stock, pt.log(observed) - abundance - walk)
    pm.Deterministic("fitted::index_without_availability", pt.exp(expected), dims="index_obs")
    median = pm.Deterministic("index_predicted", pt.exp(expected + walk), dims="index_obs")

    names = list(spec.indices)
    extra = pt.stack([at_age.values[*index_location(spec, name), "extra_sd"] for name in names])
    variance = (extra**2)[data([names.index(name) for name in rows["survey"]])]
    total = pt.sqrt(data(rows["log_sd"].to_numpy(float)) ** 2 + variance)
    sd = pm.Deterministic("fitted::index_sd", total, dims="index_obs")
    pm.LogNormal("index", pt.log(median), sd, observed=observed, dims="index_obs")


def _random_walk(years: int, step_sd: Any) -> Any:
    """Log availability: a random walk less its mean, built from its cosine modes.

    The modes are independent in the prior and nearly so in the posterior, which steps are not.
    """
    mode = np.arange(1, years)
    cosines = np.cos(np.pi * np.outer(np.arange(years) + 0.5, mode) / years)
    basis = cosines * np.sqrt(2 / years) / (2 * np.sin(np.pi * mode / (2 * years)))
    pm.modelcontext(None).add_coord("availability_mode", mode)
    z = pm.Normal("availability_z", dims="availability_mode")
    walk = pm.Deterministic("log_availability", step_sd * pt.dot(data(basis), z), dims="year")
    pm.Deterministic("availability", pt.exp(walk), dims="year")
    return walk


def catchabilities(stock: Stock) -> dict[str, tuple[Any, np.ndarray]]:
    """For each q with data, by name: its prior, value or "flat", and its rows of the index."""
    rows, slugs = stock.index, gear_slugs(stock)
    found = {}
    for name, index in stock.spec.indices.items():
        changes = [(b.start, b.q) for b in getattr(index, "blocks", ()) if b.q is not None]
        eras = [(0, index.q), *changes]
        era = np.searchsorted([start for start, _ in changes], rows["year"], side="right")
        for i, (start, q) in enumerate(eras):
            own = (rows["survey"] == name).to_numpy() & (era == i)
            if own.any():
                found[f"q_{slugs[name]}" + (f"_{start}" if i else "")] = q, own
    return found


def _log_catchability(stock: Stock, log_ratio: Any) -> Any:
    """ln q by row. It is sampled as an offset from the value that centres the residuals."""
    model = pm.modelcontext(None)
    logs: list[Any] = []
    group = np.zeros(len(stock.index), int)
    for name, (q, own) in catchabilities(stock).items():
        centre = (data(own / own.sum()) * log_ratio).sum()
        if isinstance(q, Prior):
            variable = anchored_variable(name, q, near=centre)
        elif q == "flat":
            offset = model.register_rv(random_variable(FlatAboutZero()), f"offset_{name}")
            variable = pm.Deterministic(name, pt.exp(centre + offset))
        else:
            variable = data(q)
        group[own] = len(logs)
        logs.append(pt.log(variable))
    return pt.stack(logs)[data(group)]


def observe_lengths(history: Trajectory, samples: LengthSamples) -> None:
    """Add ``lengths``: multinomial or Dirichlet-multinomial counts by class."""
    model, at_age = pm.modelcontext(None), history.drivers.schedules
    dims = ("length_obs", "length_bin")
    model.add_coords(dict(zip(dims, map(np.arange, samples.counts.shape), strict=True)))
    shares = pm.Deterministic(
        "fitted::length_proportion", length_shares(history, samples), dims=dims
    )
    size = effective = data(samples.size)
    if thetas := at_age.table("lengths", "theta"):
        gears = gears_with_lengths(at_age.stock)
        theta = pt.stack([thetas[g] for g in gears])[data([gears.index(g) for g in samples.gear])]
        counts = random_variable(DirichletMultinomial(), shares, size, theta)
        effective = (1 + theta * size) / (1 + theta)
    else:
        counts = random_variable(Multinomial(), shares, size)
    pm.Deterministic("fitted::length_effective_size", effective, dims="length_obs")
    model.register_rv(counts, "lengths", observed=data(samples.counts), dims=dims)


def observe_landings(history: Trajectory) -> None:
    """Add ``landings``: conditioned on effort, normal about F times biomass (Frisk 2004)."""
    at_age = history.drivers.schedules
    landed = data(at_age.stock.landings)
    sd = by_fleet(at_age, "catch_sd", 0.0) * pt.ones_like(landed)
    pm.Normal(
        "landings", history.taken(at_age.exposed), sd, observed=landed, dims=("year", "fleet")
    )

"""Eggs or pups per female per year."""

import pandas as pd
import pymc as pm
import xarray as xr

from skate_assess.biology import model_parts
from skate_assess.biology.draws import generator, stated_draws
from skate_assess.biology.fecundity_counts import annual_fecundity, annual_table
from skate_assess.biology.fitting import fit_design, parameter_draws
from skate_assess.biology.model_parts import Design, Priors, lognormal, normal
from skate_assess.biology.records import (
    add_link,
    add_notes,
    add_table,
    describe_priors,
    set_posterior,
)
from skate_assess.biology.samples import read_fecundity
from skate_assess.inference.settings import Sampling
from skate_assess.inference.storage import stamp
from skate_assess.inputs.reader.source import Source
from skate_assess.inputs.spec.base import validate
from skate_assess.inputs.spec.specimens import FecundityOptions


def fit_fecundity(
    source: Source, *, sampling: Sampling | None = None, **options: object
) -> xr.DataTree:
    """Fit the mean batch or litter, and from it young of both sexes per female per year.

    Annual fecundity is the batch times 52 over the interval in weeks (Frisk 2004, ch. 5), or the
    litter over the cycle in years (Cortés 2002).

    Parameters
    ----------
    source
        A file, DataFrame or `TableSource` with ``eggs`` or ``litter_size``, one row a female.
        With a column ``n_females``, or with fractions, rows are means of length classes.
    interval_weeks, cycle_years : float or prior
        The time between batches or between litters. Give one.
    weighting : {"females", "classes"}
        Whether class means weigh by their females, or equally as in Frisk (2004).
    size_effect : bool
        Let the batch follow a power of ``length_cm``.
    by, pooling, priors
        As in `fit_growth`.
    """
    settings = validate(FecundityOptions, options, None)
    design = _design(source, settings)
    fit = fit_design(design, sampling)
    draws = parameter_draws(fit, design)
    spacing, stated = next(
        (name, value)
        for name in ("interval_weeks", "cycle_years")
        if (value := getattr(settings, name)) is not None
    )
    shape = (draws.sizes["chain"], draws.sizes["draw"])
    draws[spacing] = stated_draws(stated, shape, generator(fit.attrs["seed"], spacing))
    draws["fecundity"] = annual_fecundity(draws["batch"], **{spacing: draws[spacing]})
    set_posterior(fit, draws, ("fecundity", "batch", spacing, "exponent", "dispersion", "sigma"))
    stamp(fit, "fecundity", priors=describe_priors(design.priors | {spacing: stated}))
    counted = annual_table(design.table.frame, spacing, stated, settings.weighting)
    add_table(fit, "annual", "Annual fecundity from the sample mean, without the model", counted)
    add_notes(
        fit, [f"fecundity counts young of both sexes. The counts say nothing about {spacing}."]
    )
    linked = {"fecundity": draws["fecundity"]}
    if settings.size_effect:
        reference = design.details["reference_length"]
        add_notes(fit, [f"batch and fecundity are those of a female of {reference:g} cm."])
        linked |= {"exponent": draws["exponent"], "reference_length": xr.DataArray(reference)}
    add_link(fit, linked, ["fecundity"])
    return fit


def fecundity_model(source: Source, **options: object) -> pm.Model:
    """The PyMC model that `fit_fecundity` samples, with the same options."""
    return _design(source, validate(FecundityOptions, options, None)).model


def _default_priors(frame: pd.DataFrame, options: FecundityOptions, means: bool) -> Priors:
    typical = frame["eggs"].mean()
    priors: Priors = {"batch": lognormal(typical, 1.5)}
    if options.size_effect:
        priors["exponent"] = normal(1.5, 3)
    if means:
        priors["sigma"] = lognormal(0.5 * typical, 1.5)
    else:
        priors["dispersion"] = lognormal(0.1, 1.5)
    return priors | model_parts.spread_priors(options.pooling, batch=0.2)


def _design(source: Source, options: FecundityOptions) -> Design:
    table = read_fecundity(source, options)
    frame = table.frame
    means = "n_females" in frame or bool((frame["eggs"] % 1).any())
    priors = model_parts.choose_priors(_default_priors(frame, options, means), options.priors)
    details = {}
    model, position = model_parts.grouped_model(frame, options.pooling, "specimen")
    with model:
        mean = model_parts.by_group("batch", priors, position)
        if options.size_effect:
            details["reference_length"] = float(f"{frame['length_cm'].mean():.3g}")
            reference = pm.Data("reference_length", details["reference_length"])
            relative = model_parts.column(frame, "length_cm", "specimen") / reference
            mean *= relative ** model_parts.by_group("exponent", priors, position)
        if means:
            weighted = options.weighting == "females" and "n_females" in frame
            weights = frame.assign(weight=frame["n_females"] if weighted else 1)
            sd = model_parts.by_group("sigma", priors, position)
            sd /= model_parts.column(weights, "weight", "specimen") ** 0.5
            observed = model_parts.column(frame, "eggs", "specimen")
            pm.Normal("eggs", mean, sd, observed=observed, dims="specimen")
            description = f"Class means, weighted {'by females' if weighted else 'equally'}"
        else:
            # The variance is mean + dispersion mean².
            alpha = 1 / model_parts.by_group("dispersion", priors, position)
            observed = model_parts.column(frame, "eggs", "specimen", int)
            pm.NegativeBinomial("eggs", mu=mean, alpha=alpha, observed=observed, dims="specimen")
            description = "Negative binomial counts"
    description += ", as a power of length" * options.size_effect
    description += model_parts.grouping_text(options.by, options.pooling)
    return Design("fecundity", description, model, table, priors, options, details)

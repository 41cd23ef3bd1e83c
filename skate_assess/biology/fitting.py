"""Sampling a life-history model, and recording what its reader must be told."""

from dataclasses import replace

import numpy as np
import xarray as xr

from skate_assess.biology.model_parts import Design
from skate_assess.biology.prior_influence import prior_sentences
from skate_assess.biology.records import add_notes, add_warnings, describe_priors
from skate_assess.biology.samples import UNGROUPED
from skate_assess.inference.convergence import convergence, sampler_notes
from skate_assess.inference.sampling import sample_model, seeded
from skate_assess.inference.settings import Sampling
from skate_assess.inference.storage import stamp, store_table
from skate_assess.inputs.spec.priors import Prior

# Each pointwise group holds draws x rows numbers: 160 MB at this size.
_MOST_POINTWISE_VALUES = 20_000_000


def fit_design(design: Design, sampling: Sampling | None) -> xr.DataTree:
    """Sample, and record the table, priors, convergence and the priors' influence."""
    sampling = seeded(sampling)
    # Parameters of these curves lie along ridges, which a diagonal mass matrix samples slowly.
    sampling = replace(sampling, adaptation=sampling.adaptation or "low_rank")
    rows = design.details.get("observations", len(design.table.frame))
    pointwise = rows * sampling.chains * sampling.draws <= _MOST_POINTWISE_VALUES
    read = [note for note in design.table.notes if note not in design.table.warnings]
    fit = sample_model(design.model, sampling, pointwise=pointwise)
    verdict = convergence(fit)
    notes = [*read, *sampler_notes(fit)]
    if not pointwise:
        notes.append(f"With {rows:,} rows, pointwise likelihoods and predictions are not kept.")
    if list(design.model.coords["group"] or ()) == [UNGROUPED]:
        fit = _without_groups(fit)
    stamp(
        fit,
        design.kind,
        description=design.description,
        source=design.table.name,
        reading_notes=read,
        seed=sampling.seed,
        options=design.options.model_dump(exclude={"priors", "interval_weeks", "cycle_years"}),
        priors=describe_priors(design.priors),
        left_out={reason: list(map(int, rows)) for reason, rows in design.table.left_out.items()},
        converged=int(verdict.converged),
        divergences=int(verdict.divergences),
        convergence=verdict.sentence(),
        **design.details,
    )
    store_table(fit, "specimens", design.table.frame)
    prior_warnings, prior_notes = prior_sentences(fit["posterior"].to_dataset(), design.priors)
    add_notes(fit, notes + prior_notes)
    add_warnings(fit, [] if verdict.converged else [verdict.sentence()])
    add_warnings(fit, [*design.table.warnings, *prior_warnings])
    return fit


def parameter_draws(fit: xr.DataTree, design: Design) -> xr.Dataset:
    """The posterior, with each fixed parameter repeated over the draws."""
    posterior = fit["posterior"].to_dataset()
    ones = xr.DataArray(
        np.ones((posterior.sizes["chain"], posterior.sizes["draw"])), dims=("chain", "draw")
    )
    fixed = {n: v * ones for n, v in design.priors.items() if not isinstance(v, Prior)}
    return posterior.assign(fixed)


def _without_groups(fit: xr.DataTree) -> xr.DataTree:
    # One group keeps its dimension while sampling, so that it shares the grouped model's code.
    for name, node in list(fit.children.items()):
        if "group" in node.dims:
            fit[name] = node.to_dataset().isel(group=0, drop=True)
    return fit

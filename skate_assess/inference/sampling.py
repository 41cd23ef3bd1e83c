"""Sampling any PyMC model, into the groups that ArviZ expects."""

import dataclasses
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from skate_assess.attributes import Attrs, encoded
from skate_assess.errors import InputError, Problem
from skate_assess.inference import _engine, draws
from skate_assess.inference.attempts import Attempts
from skate_assess.inference.convergence import Convergence
from skate_assess.inference.floors import Floor
from skate_assess.inference.modes import NO_SEARCH, modes_sentence
from skate_assess.inference.settings import Engine, Sampling, chosen_seed
from skate_assess.inference.warm_start import WarmStart

_PRIOR_DRAWS, _FEW_PRIOR_DRAWS = 2000, 500


@dataclass(frozen=True)
class Trace:
    """Draws of the free variables, chain after chain, and what the sampler recorded."""

    free: dict[str, np.ndarray]
    statistics: xr.Dataset
    attrs: dict[str, str | float | None]
    verdict: Convergence | None = None


def seeded(sampling: Sampling | None) -> Sampling:
    """The settings, with a seed chosen if they have none."""
    sampling = sampling or Sampling()
    return dataclasses.replace(sampling, seed=chosen_seed(sampling.seed))


def prior_count(sampling: Sampling, warm_start: WarmStart | None = None) -> int:
    """How many draws of the prior a fit holds: fewer if it cannot converge, or may stop early."""
    is_brief = not sampling.can_converge or (warm_start and warm_start.errors)
    return _FEW_PRIOR_DRAWS if is_brief else _PRIOR_DRAWS


def run_chains(
    model: pm.Model,
    sampling: Sampling,
    start: Mapping[str, ArrayLike] | None = None,
    floor: Floor | None = None,
    warm_start: WarmStart | None = None,
) -> Trace:
    """Search for modes from ``start`` and the priors, and sample; again if that is not enough.

    A ``warm_start`` is tried first. If its chains do not converge, the fit starts as usual.
    """
    if not model.free_RVs:
        raise InputError(Problem("there is nothing to estimate", remedy="Give a number a prior"))
    began, tape, notes = time.perf_counter(), None, []
    try:
        if sampling.engine == "tape":
            tape = _engine.TapeSampler(model, start, floor=floor)
    except _engine.Unrecordable as error:
        reason = " ".join(str(error).split())[:200]
        notes.append(f"The tape cannot run this model ({reason}), so PyMC sampled, more slowly.")
        warnings.warn(notes[0], stacklevel=2)
    ready = time.perf_counter()
    attempts = Attempts(model, tape, start, sampling)
    free, statistics = attempts.from_warm(warm_start) if warm_start else attempts.from_cold()
    notes += attempts.notes
    last, dense = attempts.made[-1], tape and tape.is_dense(sampling)
    if last.plan.thin > 1:
        notes.append(
            f"For enough effective draws, each chain ran for {sampling.draws * last.plan.thin:,} "
            f"after its warm-up, and one in {last.plan.thin} was kept."
        )
    if not (tape and tape.searches(sampling)):
        notes.append(NO_SEARCH)
    elif tape.mode_shares:
        notes.append(_modes_note(model, tape))
    attrs = encoded(
        sampling_time=time.perf_counter() - ready,
        compile_time=ready - began,
        engine="tape" if tape else "pymc",
        seed=sampling.seed or 0,
        tuning_steps=sampling.tune,
        inference_library="skate_assess" if dense else "nutpie" if tape else "pymc",
        free_variables=[rv.name for rv in model.free_RVs],
        sampler_notes=notes,
        attempts=len(attempts.made),
        target_accept=last.plan.target_accept,
        thinning=last.plan.thin,
    )
    if tape and tape.mode_shares:
        Attrs(attrs).mode_shares = tape.mode_shares
    if floor:
        Attrs(attrs).floor = "a hard limit" if tape and tape.skips_floor else "solved"
    return Trace(free, statistics, attrs, last.verdict)


def _modes_note(model: pm.Model, tape: "_engine.TapeSampler") -> str:
    """Name each mode, by its final depletion if the model has one."""
    modes, depletions = tape.mode_draws(), []
    if "depletion" in model.named_vars.keys() - modes[0].keys():
        for mode in modes:
            (series,) = draws.derive(model, [model["depletion"]], mode).values()
            depletions.append(float(np.median(series.reshape(len(series), -1)[:, -1])))
    return modes_sentence(tape.mode_shares, modes, depletions)


def assemble(
    model: pm.Model,
    trace: Trace,
    sampling: Sampling,
    prior: draws.Draws | None = None,
    pointwise: bool = True,
    unsaved: tuple[str, ...] = (),
) -> xr.DataTree:
    """ArviZ's groups from a trace; ``prior`` may give draws of the free variables' priors.

    The Deterministics named in ``unsaved`` are not computed.
    """
    derived = [variable for variable in model.deterministics if variable.name not in unsaved]
    observed = model.observed_RVs if pointwise else []
    rng = np.random.default_rng([sampling.seed or 0, 1])
    engine: Engine = "pymc" if Attrs(trace.attrs).engine == "pymc" else "tape"
    if prior is None:
        prior = draws.simulate(model, model.free_RVs, {}, prior_count(sampling), rng, engine)
    groups = {"sample_stats": trace.statistics, "observed_data": draws.observed(model, engine)}
    for name, free, chains in (("prior", prior, 1), ("posterior", trace.free, sampling.chains)):
        count = len(next(iter(free.values())))
        shape = chains, count // chains
        values = {**free, **draws.derive(model, derived, free, engine)}
        groups[name] = draws.labelled(model, _in_group(values, ""), *shape)
        # Derived values are passed on as known, so that the population is computed only once.
        known = {key: value for key, value in values.items() if len(value) == count}
        replicates = draws.simulate(model, observed, known, count, rng, engine)
        groups[f"{name}_predictive"] = draws.labelled(model, replicates, *shape)
    for name in dict.fromkeys(key.rpartition("::")[0] for key in values if "::" in key):
        groups[name] = draws.labelled(model, _in_group(values, name), *shape)
    for name, variables in (("log_likelihood", observed), ("log_prior", model.free_RVs)):
        densities = draws.log_densities(model, variables, known, engine)
        groups[name] = draws.labelled(model, densities, *shape)
    groups["posterior"].attrs.update(trace.attrs)
    fit = xr.DataTree.from_dict({name: group for name, group in groups.items() if group})
    Attrs(fit).update(seed=sampling.seed or 0, sampling=sampling.recorded())
    return fit


def _in_group(values: draws.Draws, group: str) -> draws.Draws:
    return {name: value for name, value in values.items() if name.rpartition("::")[0] == group}


def sample_model(
    model: pm.Model,
    sampling: Sampling | None = None,
    start: Mapping[str, ArrayLike] | None = None,
    pointwise: bool = True,
) -> xr.DataTree:
    """Sample a PyMC model into ArviZ's groups.

    Without ``pointwise``, the groups that hold a value for each observation and draw are left out.
    """
    sampling = seeded(sampling)
    return assemble(model, run_chains(model, sampling, start), sampling, pointwise=pointwise)

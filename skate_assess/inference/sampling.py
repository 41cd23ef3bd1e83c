"""Sampling any PyMC model, into the groups that ArviZ expects."""

import dataclasses
import sys
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from skate_assess.attributes import Attrs, encoded
from skate_assess.errors import InputError, Problem
from skate_assess.inference import _engine, draws, public_engine
from skate_assess.inference.convergence import ALSO_JUDGED, Convergence, in_years, verdict_on
from skate_assess.inference.draws import Kept
from skate_assess.inference.floors import Floor
from skate_assess.inference.modes import NO_SEARCH, modes_sentence
from skate_assess.inference.progress import showing_progress
from skate_assess.inference.retries import (
    Attempt,
    Plan,
    ample_thinning,
    is_trial,
    needs_new_chains,
    next_plan,
)
from skate_assess.inference.settings import Engine, Sampling, chosen_seed
from skate_assess.inference.warm_start import LOG_DENSITY, WarmStart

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
    attempts: list[Attempt] = []
    cold, kept = Plan(sampling.target_accept), None
    if tape and warm_start:
        kept = _warm_attempt(model, tape, sampling, warm_start, attempts)
    is_warm, inherited = bool(kept), bool(kept and tape and tape.inherited)
    free, statistics = kept or _attempt(model, tape, start, sampling, cold, attempts)
    while not (verdict := attempts[-1].verdict).converged:
        plan, sentence = next_plan(attempts, sampling)
        if is_warm and not (plan and plan.umbrella):
            faults = "; ".join(verdict.faults)
            sentence = f"The warm start fell short: {faults}. So the model was sampled afresh."
            plan, attempts, is_warm = cold, [], False
        if sentence:
            notes.append(sentence)
        if not plan:
            break
        if sampling.progress:
            print(sentence, file=sys.stderr, flush=True)
        free, statistics = _attempt(model, tape, start, sampling, plan, attempts)
    if is_warm:
        notes[:0] = _warm_notes(inherited, statistics.sizes["draw"], sampling.draws)
    last, dense = attempts[-1], tape and tape.is_dense(sampling)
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
        attempts=len(attempts),
        target_accept=last.plan.target_accept,
        thinning=last.plan.thin,
    )
    if tape and tape.mode_shares:
        Attrs(attrs).mode_shares = tape.mode_shares
    if floor:
        Attrs(attrs).floor = "a hard limit" if tape and tape.skips_floor else "solved"
    return Trace(free, statistics, attrs, last.verdict)


def _attempt(
    model: pm.Model,
    tape: "_engine.TapeSampler | None",
    start: Mapping[str, ArrayLike] | None,
    sampling: Sampling,
    plan: Plan,
    attempts: list[Attempt],
) -> Kept:
    """Sample by a plan for as long as is useful, and add to ``attempts``."""
    settings = dataclasses.replace(sampling, target_accept=plan.target_accept)
    if tape is None:
        kept = public_engine.sample(model, settings, start, plan.thin)
    else:
        total = sampling.chains * (sampling.tune + sampling.draws * plan.thin)
        with showing_progress(total, sampling.progress) as advance:
            kept = tape.sample(settings, advance, plan.thin, len(attempts), umbrella=plan.umbrella)
    return _continued(model, tape, settings, plan, attempts, kept)


def _warm_attempt(
    model: pm.Model,
    tape: "_engine.TapeSampler",
    sampling: Sampling,
    warm_start: WarmStart,
    attempts: list[Attempt],
) -> Kept | None:
    """As `_attempt`, but from a warm start, and it may stop early; None if that does not apply."""
    similar = warm_start.values_for(model.coords)
    if is_trial(sampling) or not (tape.is_dense(sampling) and tape.can_start_from(similar)):
        return None
    plan = Plan(max(sampling.target_accept, warm_start.target_accept))
    stages = [
        dataclasses.replace(sampling, draws=count, target_accept=plan.target_accept)
        for count in warm_start.lengths(sampling)
    ]
    series = [model[name] for name in warm_start.errors if name != LOG_DENSITY]
    free, statistics = tape.sample(stages[0], lambda made: None, similar=similar)
    for stage in stages[1:]:
        verdict = _verdict(model, free, statistics, tape)
        if needs_new_chains(verdict):
            break
        if verdict.converged:
            reported = {
                name: x.reshape(*statistics[LOG_DENSITY].shape, -1)
                for name, x in draws.derive(model, series, free).items()
                if len(x) > 1
            }
            if warm_start.is_precise(reported | {LOG_DENSITY: statistics[LOG_DENSITY].values}):
                break
        free, statistics = tape.lengthened(stage, lambda made: None, 1)
    return _continued(model, tape, stages[-1], plan, attempts, (free, statistics))


def _continued(
    model: pm.Model,
    tape: "_engine.TapeSampler | None",
    sampling: Sampling,
    plan: Plan,
    attempts: list[Attempt],
    kept: Kept,
) -> Kept:
    """Run an attempt's chains on while only more draws are needed, and add it to ``attempts``."""
    earlier = [*attempts]
    while True:
        free, statistics = kept
        verdict = _verdict(model, free, statistics, tape)
        gradients = float(statistics["n_steps"].sum()) if "n_steps" in statistics else plan.thin
        size = sum(x[0].size for x in free.values())
        is_slow = bool(tape and not verdict.converged and tape.has_slow_tail(plan.thin))
        attempts[:] = *earlier, Attempt(plan, verdict, gradients, size, is_slow)
        thin = ample_thinning(attempts, sampling)
        if not (tape and tape.is_dense(sampling) and thin > plan.thin):
            return kept
        more, plan = sampling.draws * (thin - plan.thin), dataclasses.replace(plan, thin=thin)
        if sampling.progress:
            least = min(verdict.min_ess_bulk, verdict.min_ess_tail, verdict.min_ess_steep_tail)
            words = f"With {least:.0f} effective draws so far, each chain makes {more:,} more."
            print(words, file=sys.stderr, flush=True)
        with showing_progress(sampling.chains * more, sampling.progress) as advance:
            kept = tape.lengthened(sampling, advance, thin)


def _warm_notes(inherited: bool, count: int, asked: int) -> Iterator[str]:
    if inherited:
        yield "This refit started from the base fit's draws."
    if count < asked:
        yield f"The chains stopped at {count:,} draws each, as the Monte Carlo error was small."


def _verdict(
    model: pm.Model, free: draws.Draws, statistics: xr.Dataset, tape: "_engine.TapeSampler | None"
) -> Convergence:
    """What `convergence` will say of the finished fit, apart from the advice, which comes later."""
    shape = statistics["diverging"].shape
    arrays = {name: x.reshape(*shape, -1) for name, x in free.items()}
    also = [model[name] for name in ALSO_JUDGED if name in model.named_vars and name not in free]
    for name, x in draws.derive(model, also, free, "tape" if tape else "pymc").items():
        if len(x) == np.prod(shape):
            arrays[name] = in_years(x.reshape(*shape, -1), ALSO_JUDGED[name])
    return verdict_on(arrays, statistics, tape.mode_shares if tape else ())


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

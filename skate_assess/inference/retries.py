"""What to do about a fit that misses the thresholds, and how to say what was done."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from skate_assess.inference.convergence import MAX_RHAT, MIN_ESS, Convergence
from skate_assess.inference.settings import Sampling
from skate_assess.inference.tails import MIN_STEEP_ESS, SLOW, Tail

type Kept = tuple[dict[str, np.ndarray], xr.Dataset]
"""Draws of the free variables, chain after chain, and the sampler's statistics."""

BUDGET = 20
"""The most that all kept and discarded draws may cost, in units of the draws asked for."""
TRIAL_DRAWS = 2000
"""A run with fewer kept draws in all is taken as a trial, and is not repeated."""
MOST_THINNING = 16
_ACCEPTANCES = (0.97, 0.995, 0.999)
# A steep tail needs far more draws than all else, so both limits are then so many times higher.
# Every draw is held in memory, which rules that out for a model with more parameters.
_STEEP_ALLOWANCE, _FEW_PARAMETERS = 4, 250
_MOST_UMBRELLAS = 2  # they do not count as retries, which divergences may yet need
_MARGIN = 1.5  # over the length that would just reach the thresholds
_APART = 1.3  # an R-hat of chains that length alone will not bring together


@dataclass(frozen=True)
class Plan:
    """An attempt's target acceptance; it keeps one draw in every ``thin``.

    It puts an ``umbrella`` over these tails, so that its chains go into them more often.
    """

    target_accept: float
    thin: int = 1
    umbrella: frozenset[Tail] = frozenset()

    def cost_over(self, other: "Plan") -> float:
        """Rejections grow as about the square of the step, and gradients as its inverse."""
        return (
            self.thin / other.thin * ((1 - other.target_accept) / (1 - self.target_accept)) ** 0.4
        )


@dataclass(frozen=True)
class Attempt:
    """How a plan turned out, its cost in gradients, the size of its model, and its slow tails."""

    plan: Plan
    verdict: Convergence
    gradients: float
    parameters: int = 0
    slow_tails: frozenset[Tail] = frozenset()

    @property
    def allowance(self) -> int:
        """A factor on `BUDGET` and `MOST_THINNING`: over 1 if a steep tail is the only fault."""
        all_else_passes = replace(self.verdict, min_ess_steep_tail=math.inf).converged
        return _STEEP_ALLOWANCE if all_else_passes and self.parameters <= _FEW_PARAMETERS else 1


def is_trial(sampling: Sampling) -> bool:
    """Whether a run is so small that it is neither continued nor repeated if it fails."""
    return sampling.chains < 2 or sampling.chains * sampling.draws < TRIAL_DRAWS


def _may_retry(sampling: Sampling) -> bool:
    return bool(sampling.retries) and not is_trial(sampling)


def needs_new_chains(verdict: Convergence) -> bool:
    """Whether chains have a fault that more draws would not mend."""
    return bool(verdict.divergences) or verdict.max_rhat >= _APART


def needs_umbrella(attempts: Sequence[Attempt], sampling: Sampling) -> bool:
    """Whether a slow tail is better met by an umbrella than by longer chains, and may be."""
    last, opened = attempts[-1], sum(bool(attempt.plan.umbrella) for attempt in attempts)
    if opened == _MOST_UMBRELLAS or needs_new_chains(last.verdict) or not _may_retry(sampling):
        return False
    return bool(last.slow_tails) and last.plan.thin * _shortfall(last.verdict) > SLOW


def _left(attempts: Sequence[Attempt]) -> float:
    """What remains of the budget, in gradients."""
    unit = attempts[0].gradients / attempts[0].plan.thin
    return attempts[-1].allowance * BUDGET * unit - sum(attempt.gradients for attempt in attempts)


def _shortfall(verdict: Convergence) -> float:
    """How many times as long the chains must be for their R-hat and effective draws."""
    return max(
        MIN_ESS / min(verdict.min_ess_bulk, verdict.min_ess_tail),
        (verdict.max_rhat - 1) / (MAX_RHAT - 1),
        MIN_STEEP_ESS / verdict.min_ess_steep_tail,
        math.inf if verdict.missed_modes else 0,
    )


def _longer(attempt: Attempt) -> int:
    """The thinning that would make up what the chains lack."""
    shortfall, thin = _shortfall(attempt.verdict), attempt.plan.thin
    if not shortfall > 1:
        return thin
    return min(math.ceil(thin * min(_MARGIN * shortfall, 3)), attempt.allowance * MOST_THINNING)


def ample_thinning(attempts: Sequence[Attempt], sampling: Sampling) -> int:
    """The thinning to which the last attempt should continue, if it only needs more draws."""
    last = attempts[-1]
    verdict, thin = last.verdict, last.plan.thin
    if needs_new_chains(verdict) or needs_umbrella(attempts, sampling) or not _may_retry(sampling):
        return thin
    affordable = thin + int(_left(attempts) / last.gradients * thin)
    return max(min(_longer(last), affordable), thin)


def next_plan(attempts: Sequence[Attempt], sampling: Sampling) -> tuple[Plan | None, str]:
    """The remedy for the last attempt's symptoms, if one is due, and a sentence on it."""
    last = attempts[-1]
    verdict, accept, thin = last.verdict, last.plan.target_accept, _longer(last)
    if verdict.converged or not _may_retry(sampling):
        return None, ""
    if verdict.divergences:
        accept = next((higher for higher in _ACCEPTANCES if higher > accept + 1e-3), accept)
    plan = Plan(accept, thin)
    if needs_umbrella(attempts, sampling):
        plan = Plan(accept, umbrella=last.slow_tails)
    if not plan.umbrella and sum(not x.plan.umbrella for x in attempts) > sampling.retries:
        return None, f"The limit on retries ({sampling.retries}) was reached."
    if plan == Plan(last.plan.target_accept, last.plan.thin):
        return None, "No further remedy was left to try."
    if last.gradients * plan.cost_over(last.plan) > _left(attempts):
        budget = last.allowance * BUDGET
        return None, f"Trying again would have cost over {budget} times the draws asked for."
    remedies = []
    if accept > sampling.target_accept:
        remedies.append(f"smaller steps (target acceptance {accept:g})")
    if plan.umbrella:
        remedies.append("more visits to steep tails, of which the due share was kept")
    if plan.thin > 1:
        remedies.append(f"chains {plan.thin} times as long, thinned to the same number of draws")
    return plan, (
        f"Attempt {len(attempts)} fell short: {'; '.join(verdict.faults)}. Its draws were "
        f"discarded, and the model was sampled again with {' and '.join(remedies)}."
    )


def thinned(trace: Mapping[str, np.ndarray], thin: int) -> dict[str, np.ndarray]:
    """One draw in every ``thin`` of arrays by chain and draw."""
    return kept_draws(trace, np.arange(thin - 1, trace["diverging"].shape[1], thin), axis=1)


def kept_draws(
    trace: Mapping[str, np.ndarray], kept: np.ndarray, axis: int
) -> dict[str, np.ndarray]:
    """The draws of these numbers, each with the steps and faults of those dropped before it."""
    starts = np.append(0, kept[:-1] + 1)

    def pooled(name: str, x: np.ndarray) -> np.ndarray:
        if name in ("diverging", "reached_max_treedepth"):
            return np.logical_or.reduceat(x, starts, axis)
        if name == "n_steps":
            return np.add.reduceat(x, starts, axis)
        if name in ("step_halvings", "irreversible"):
            return np.add.reduceat(x, starts, axis, dtype=float) / (kept + 1 - starts)
        return x.take(kept, axis)

    return {name: pooled(name, x) for name, x in trace.items()}

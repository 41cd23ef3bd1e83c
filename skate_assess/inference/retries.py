"""What to do about a fit that misses the thresholds, and how to say what was done."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from skate_assess.inference.convergence import MAX_RHAT, MIN_ESS, Convergence
from skate_assess.inference.settings import Sampling
from skate_assess.inference.tails import MIN_STEEP_ESS

BUDGET = 20
"""The most that all kept and discarded draws may cost, in units of the draws asked for."""
TRIAL_DRAWS = 2000
"""A run with fewer kept draws in all is taken as a trial, and is not repeated."""
MOST_THINNING = 16
_ACCEPTANCES = (0.97, 0.995, 0.999)
# A steep tail needs far more draws than all else, so both limits are then so many times higher.
# Every draw is held in memory, which rules that out for a model with more parameters.
_STEEP_ALLOWANCE, _FEW_PARAMETERS = 4, 250
_MARGIN = 1.5  # over the length that would just reach the thresholds
_APART = 1.3  # an R-hat of chains that length alone will not bring together


@dataclass(frozen=True)
class Plan:
    """An attempt's target acceptance; it keeps one draw in every ``thin``."""

    target_accept: float
    thin: int = 1

    def cost_over(self, other: "Plan") -> float:
        """Rejections grow as about the square of the step, and gradients as its inverse."""
        return (
            self.thin / other.thin * ((1 - other.target_accept) / (1 - self.target_accept)) ** 0.4
        )


@dataclass(frozen=True)
class Attempt:
    """How a plan turned out, its cost in gradients, and the size of its model."""

    plan: Plan
    verdict: Convergence
    gradients: float
    parameters: int = 0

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


def _left(attempts: Sequence[Attempt]) -> float:
    """What remains of the budget, in gradients."""
    unit = attempts[0].gradients / attempts[0].plan.thin
    return attempts[-1].allowance * BUDGET * unit - sum(attempt.gradients for attempt in attempts)


def _longer(attempt: Attempt) -> int:
    """The thinning that would make up what the chains lack in R-hat and effective draws."""
    verdict, thin = attempt.verdict, attempt.plan.thin
    shortfall = max(
        MIN_ESS / min(verdict.min_ess_bulk, verdict.min_ess_tail),
        (verdict.max_rhat - 1) / (MAX_RHAT - 1),
        MIN_STEEP_ESS / verdict.min_ess_steep_tail,
        math.inf if verdict.missed_modes else 0,
    )
    if not shortfall > 1:
        return thin
    return min(math.ceil(thin * min(_MARGIN * shortfall, 3)), attempt.allowance * MOST_THINNING)


def ample_thinning(attempts: Sequence[Attempt], sampling: Sampling) -> int:
    """The thinning to which the last attempt should continue, if it only needs more draws."""
    last = attempts[-1]
    verdict, thin = last.verdict, last.plan.thin
    if needs_new_chains(verdict) or not _may_retry(sampling):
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
    if len(attempts) > sampling.retries:
        return None, f"The limit on retries ({sampling.retries}) was reached."
    if plan == last.plan:
        return None, "No further remedy was left to try."
    if last.gradients * plan.cost_over(last.plan) > _left(attempts):
        budget = last.allowance * BUDGET
        return None, f"Trying again would have cost over {budget} times the draws asked for."
    remedies = []
    if accept > sampling.target_accept:
        remedies.append(f"smaller steps (target acceptance {accept:g})")
    if thin > 1:
        remedies.append(f"chains {thin} times as long, thinned to the same number of draws")
    return plan, (
        f"Attempt {len(attempts)} had {'; '.join(verdict.faults)}, so its draws were discarded and "
        f"the model was sampled again with {' and '.join(remedies)}."
    )


def thinned(trace: Mapping[str, np.ndarray], thin: int) -> dict[str, np.ndarray]:
    """One draw in every ``thin`` of arrays by chain and draw, with the steps and faults of all."""
    blocks = {name: x.reshape(len(x), -1, thin, *x.shape[2:]) for name, x in trace.items()}
    pooled: dict[str, Callable[..., np.ndarray]] = {
        "diverging": np.any,
        "reached_max_treedepth": np.any,
        "n_steps": np.sum,
        "step_halvings": np.mean,
        "irreversible": np.mean,
    }
    return {
        name: pooled[name](x, axis=2) if name in pooled else x[:, :, -1].copy()
        for name, x in blocks.items()
    }

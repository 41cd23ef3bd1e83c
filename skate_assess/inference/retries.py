"""What to do about a fit that misses the thresholds, and how to say what was done."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from skate_assess.inference.convergence import MAX_RHAT, MIN_ESS, Convergence
from skate_assess.inference.settings import Sampling

BUDGET = 20
"""The most that all retries may cost together, in kept draws of the first attempt."""
TRIAL_DRAWS = 2000
"""A run with fewer kept draws in all is taken as a trial, and is not repeated."""
_ACCEPTANCES = (0.97, 0.995, 0.999)
_MOST_THINNING = 8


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
    """How a plan turned out, and its cost in gradients."""

    plan: Plan
    verdict: Convergence
    gradients: float


def _may_retry(sampling: Sampling) -> bool:
    trial = sampling.chains < 2 or sampling.chains * sampling.draws < TRIAL_DRAWS
    return bool(sampling.retries) and not trial


def first_plan(sampling: Sampling, state_space: bool) -> Plan:
    """A state-space model starts with the remedies that it would otherwise fail its way to."""
    if state_space and _may_retry(sampling):
        return Plan(max(sampling.target_accept, 0.99), thin=2)
    return Plan(sampling.target_accept)


def next_plan(attempts: Sequence[Attempt], sampling: Sampling) -> tuple[Plan | None, str]:
    """The remedy for the last attempt's symptoms, if one is due, and a sentence on it."""
    last = attempts[-1]
    verdict, (accept, thin) = last.verdict, (last.plan.target_accept, last.plan.thin)
    if verdict.converged or not _may_retry(sampling):
        return None, ""
    if verdict.divergences:
        accept = next((higher for higher in _ACCEPTANCES if higher > accept + 1e-3), accept)
    shortfall = max(
        MIN_ESS / min(verdict.min_ess_bulk, verdict.min_ess_tail),
        (verdict.max_rhat - 1) / (MAX_RHAT - 1),
    )
    if shortfall > 1:
        thin = min(math.ceil(thin * min(1.5 * shortfall, 4)), _MOST_THINNING)
    plan = Plan(accept, thin)
    spent = sum(attempt.gradients for attempt in attempts[1:])
    if len(attempts) > sampling.retries:
        return None, f"The limit on retries ({sampling.retries}) was reached."
    if plan == last.plan:
        return None, "No further remedy was left to try."
    if spent + last.gradients * plan.cost_over(last.plan) > BUDGET * attempts[0].gradients:
        return None, f"Trying again would have cost over {BUDGET} times the first attempt."
    remedies = [f"smaller steps (target acceptance {accept:g})"] * (accept > sampling.target_accept)
    remedies += [f"chains {thin} times as long, thinned to the same number of draws"] * (thin > 1)
    return plan, (
        f"Attempt {len(attempts)} had {'; '.join(verdict.faults)}, so its draws were discarded and "
        f"the model was sampled again with {' and '.join(remedies)}."
    )


def thinned(trace: Mapping[str, np.ndarray], thin: int) -> dict[str, np.ndarray]:
    """One in every ``thin`` on the first axis, with the steps and divergences of all."""
    blocks = {name: x.reshape(-1, thin, *x.shape[1:]) for name, x in trace.items()}
    pooled: dict[str, Callable[..., np.ndarray]] = {
        "diverging": np.any,
        "reached_max_treedepth": np.any,
        "n_steps": np.sum,
    }
    return {
        name: pooled[name](x, axis=1) if name in pooled else x[:, -1].copy()
        for name, x in blocks.items()
    }

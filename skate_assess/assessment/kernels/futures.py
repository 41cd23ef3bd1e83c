"""The two halves of `core.step`, compiled for many futures at once. Futures are the first axis."""

import numpy as np

from skate_assess.assessment.kernels.dynamics import workspace
from skate_assess.core.arrays import Floats, Integers
from skate_assess.core.baranov import presence_during
from skate_assess.core.fishing import Deaths, Fishing, reach
from skate_assess.core.step import fish, renew, rules_of
from skate_assess.inference._engine import kernel


@kernel
def fish_all(
    options: Integers, deaths: Deaths, numbers: Floats, asked: Floats, cap: float
) -> tuple[Floats, Floats, Floats]:
    """Each future's rate, catch and survival by cell, under one fleet with its own curve."""
    rules, work = rules_of(options), workspace(numbers.shape[1], 1)
    rate, catch, survival = np.empty(asked.size), np.empty(asked.size), np.empty(numbers.shape)
    for i in range(asked.size):
        own = Deaths(
            deaths.mortality[i], deaths.survival[i], deaths.presence[i], deaths.selectivity,
            deaths.exposed, deaths.curve[i : i + 1],
        )  # fmt: skip
        now, own_rate, presence = numbers[i], rate[i : i + 1], own.presence
        fish(rules, own, now, asked[i : i + 1], 1.0, cap, own_rate, survival[i], work)
        if rules.fishing == Fishing.BARANOV:
            presence_during(own, own_rate, work)
            presence = work.presence
        catch[i] = rate[i] * reach(now, presence, deaths.exposed[i])
    return rate, catch, survival


@kernel
def renew_all(
    options: Integers,
    numbers: Floats,
    survivors: Floats,
    spawning: Floats,
    entry: Floats,
    factor: Floats,
    shape: Floats,
) -> Floats:
    """Each future's numbers next year."""
    rules, following = rules_of(options), np.empty(numbers.shape)
    for i in range(factor.size):
        renew(
            rules,
            numbers[i],
            survivors[i],
            spawning[i],
            entry[i],
            factor[i],
            shape[i],
            following[i],
        )
    return following

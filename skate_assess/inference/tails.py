"""Tails in which the sampler struggles, as it does in the neck of a funnel.

Chains enter such a tail rarely and then stay long. A run that has not yet made a long visit looks
well mixed, and its tail is too short. So these tails must be seen more often than others.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

MIN_STEEP_ESS = 1000
"""Enough for ten effective draws beyond the 1% quantile."""
SLOW = 4
"""A slow tail needs over so many times the draws asked for. Fewer cost less than an umbrella."""
_MOST_SLOW = 3
_TAIL, _FAR_TAIL = 0.05, 0.01
_OUTERMOST = 40  # draws; a run that has only touched a neck shows it in no more than these
# Excess over the other draws: in the share of paths cut short, and in halvings of the step. Higher
# limits miss some runs on Neal's funnel whose tail is too short.
_MORE_IRREVERSIBLE, _MORE_HALVINGS = 0.1, 0.5


class Tail(NamedTuple):
    """The number of a quantity, and a ``side`` of -1 for its lower tail or 1 for its upper."""

    quantity: int
    side: int


def steep_tails(
    values: np.ndarray, irreversible: np.ndarray, halvings: np.ndarray
) -> dict[Tail, float]:
    """The effective sample size in each steep tail.

    ``values`` is by quantity, chain and draw, and the sampler's statistics by chain and draw.
    """
    from arviz_stats.base import array_stats

    sizes = {}
    for side, signed in ((-1, values), (1, -values)):
        steep = np.zeros(len(values), bool)
        for share in (_TAIL, min(_OUTERMOST / halvings.size, _TAIL)):
            in_tail = signed < np.quantile(signed, share, axis=(1, 2), keepdims=True)
            cut, cut_elsewhere = _means(irreversible, in_tail)
            halved, halved_elsewhere = _means(halvings, in_tail)
            steep |= cut > np.maximum(2 * cut_elsewhere, cut_elsewhere + _MORE_IRREVERSIBLE)
            steep |= halved > halved_elsewhere + _MORE_HALVINGS
        for number in np.flatnonzero(steep):
            ess = partial(array_stats.ess, signed[number], method="quantile")
            sizes[Tail(int(number), side)] = float(np.fmin(ess(prob=_TAIL), ess(prob=_FAR_TAIL)))
    return {tail: size for tail, size in sizes.items() if not np.isnan(size)}


def slow_tails(
    values: np.ndarray, irreversible: np.ndarray, halvings: np.ndarray, thin: int
) -> frozenset[Tail]:
    """The slowest few of the `steep_tails` that need far longer chains.

    The draws are one in every ``thin``. One long stay in a tail makes many other quantities look
    slow, and an umbrella over them all would be too weak over each.
    """
    sizes = steep_tails(values, irreversible, halvings)
    slow = [tail for tail, size in sizes.items() if size < MIN_STEEP_ESS * min(thin / SLOW, 1)]
    return frozenset(sorted(slow, key=sizes.__getitem__)[:_MOST_SLOW])


def _means(statistic: np.ndarray, in_tail: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each quantity, the statistic's mean in its tail and in all other draws."""
    count, total = in_tail.sum(axis=(1, 2)), (in_tail * statistic).sum(axis=(1, 2))
    return total / np.maximum(count, 1), (statistic.sum() - total) / (statistic.size - count)

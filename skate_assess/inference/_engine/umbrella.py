"""Sending chains into steep tails more often, and keeping only the tails' due share of the draws.

This is umbrella sampling (Torrie and Valleau 1977). Chains sample the posterior times a weight
that rises in the tails, and a draw is kept with a chance of one over its weight. The kept draws
follow the posterior exactly, whatever the weight, so a poor one can only waste time.
"""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.core.ccallback import CFunc
from scipy.integrate import cumulative_trapezoid

from skate_assess.inference._engine.arithmetic import exp, log
from skate_assess.inference._engine.bends import Bends, along
from skate_assess.inference._engine.chains import Advance, Chain, Draws
from skate_assess.inference._engine.density import Density
from skate_assess.inference._engine.tape.native import DENSITY, Native, c_function
from skate_assess.inference.retries import kept_draws
from skate_assess.inference.tails import Tail

# Between these shares of a tail its weight rises from 1 to the most. Half of the draws are kept.
_SHARES, _MOST_WEIGHT = np.array([0.5, 0.2, 0.08, 0.03, 0.012, 0.005]), 30.0
_BLOCK = 200  # draws between reports of progress

# The table holds the addresses of the density, of its data, of the parameters' numbers and of
# their tables; then how many there are, and the number of their knots.
_SOURCE = """
def entry(size, position, gradient, logp, address):
    table = carray(address, (6,), np.int64)
    numbers = carray(pointer(table[2]), (table[4],), np.int64)
    tables = carray(pointer(table[3]), (table[4], 3, table[5]), np.float64)
    x, slopes, result = carray(position, (size,)), carray(gradient, (size,)), carray(logp, (1,))
    failed = call(table[0], (size, x.ctypes.data, slopes.ctypes.data, result.ctypes.data, table[1]))
    total = 0.0
    for k in range(len(numbers)):
        total += exp(along(tables[k], x[numbers[k]], False)[0])
    for k in range(len(numbers)):
        height, slope, _ = along(tables[k], x[numbers[k]], False)
        slopes[numbers[k]] += slope * exp(height) / total
    result[0] += log(total / len(numbers))
    return failed
"""


@cache
def _wrapper() -> CFunc:
    return c_function(DENSITY, _SOURCE, along=along, exp=exp, log=log)


class Umbrella:
    """A density times the mean of some weights, one for each tail of a parameter.

    The ``positions`` of earlier draws, along the last axis, show where the tails lie.
    """

    def __init__(self, density: Density, positions: np.ndarray, tails: frozenset[Tail]) -> None:
        self._density, self.tails = density, tails
        self._parameters = np.array([tail.quantity for tail in sorted(tails)])
        tables = [_log_weight_table(positions[..., number], side) for number, side in sorted(tails)]
        self._log_weights = Bends(np.array(tables))
        self._own, self._busy = self.native(), threading.Lock()

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Log of the weighted density, and its gradient."""
        with self._busy:
            return self._own(position)

    def log_weight(self, positions: np.ndarray) -> np.ndarray:
        """At positions along the last axis. It is never under 0."""
        each = self._log_weights(positions[..., self._parameters])[0]
        return np.log(np.exp(each).mean(axis=-1))

    def native(self) -> Native:
        """The weighted density, for one chain."""
        inner, tables = self._density.native(), self._log_weights.tables
        owned = inner.user_data, self._parameters, tables
        table = [inner.function.address, *(x.ctypes.data for x in owned), *tables.shape[::2]]
        return Native(_wrapper(), np.array(table), (inner, owned))


def _log_weight_table(draws: np.ndarray, side: int) -> np.ndarray:
    """For `along`: a smooth rise, by equal amounts between the tail's quantiles, then a level."""
    knots = np.sort(np.quantile(draws, 0.5 + side * (0.5 - _SHARES)))
    knots += 1e-6 * np.arange(len(knots))  # a stuck chain makes quantiles equal
    slope = np.pad(side / np.gradient(knots)[1:-1], 1)
    height = cumulative_trapezoid(slope, knots, initial=0)
    scale = np.log(_MOST_WEIGHT) / np.ptp(height)
    return np.array([knots, scale * (height - height.min()), scale * slope])


def sifted(
    chain: Chain,
    log_weight: Callable[[np.ndarray], np.ndarray],
    draws: int,
    advance: Advance,
    stop: threading.Event,
) -> Draws:
    """Run a chain under an umbrella until so many draws are kept, from the posterior itself."""
    blocks, kept = [], np.empty(0, bool)
    while left := draws - int(kept.sum()):
        block = chain.run(min(left, _BLOCK), lambda made: None, stop)
        if not block:
            return {}
        added = log_weight(block["position"])
        blocks.append(block | {"lp": block["lp"] - added, "energy": block["energy"] + added})
        keep = chain.rng.random(len(added)) < np.exp(-added)
        kept = np.append(kept, keep)
        advance(int(keep.sum()))
    trace = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return kept_draws(trace, np.flatnonzero(kept), axis=0)

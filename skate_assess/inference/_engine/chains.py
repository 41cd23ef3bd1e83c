"""Chains of `walnuts` transitions, side by side on threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from skate_assess.inference._engine import walnuts
from skate_assess.inference._engine.tape.native import Native

type Draws = dict[str, np.ndarray]
"""``position``, ``gradient`` and the sampler's statistics, by draw or by chain and draw."""
type Advance = Callable[[int], None]

_JITTER = 0.15  # of the step, so that no orbit's length resonates with the posterior
_REPORT_EVERY = 10
# A divergence in warm-up does no harm, but kept draws must follow a funnel far down its neck.
_HALVINGS_IN_WARM_UP, _HALVINGS = 7, 11


def side_by_side[T](
    run: Callable[[T, threading.Event], Draws], chains: Sequence[T], cores: int | None
) -> Draws:
    """Run each chain until it ends or is told to stop. Ctrl-C is raised: half a fit is no fit."""
    stop = threading.Event()
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(cores or os.cpu_count()) as pool:
        try:
            traces = list(pool.map(lambda chain: run(chain, stop), chains))
        finally:
            stop.set()
    return {name: np.stack([trace[name] for trace in traces]) for name in traces[0]}


class Chain:
    """A chain on a density that is its alone, with its present state and step size."""

    def __init__(
        self, density: Native, start: np.ndarray, step: float, rng: np.random.Generator
    ) -> None:
        self._density, self._rng, self.step = density, rng, step
        self._states, self._state = walnuts.workspace(start.size)
        self._position, self._momentum, self._gradient = self._state[:-2].reshape(3, -1)
        self._position[:] = start
        self._state[-1], self._gradient[:] = density(start)

    def run(
        self, draws: int, advance: Advance, stop: threading.Event, target: float | None = None
    ) -> Draws:
        """The next draws. With a ``target`` acceptance, the step is tuned to it on the way."""
        rows, statistics, steps = np.empty((2, draws, self._position.size)), [], []
        address = self._density.function.address, self._density.user_data.ctypes.data
        motion = walnuts.Motion(*address, _HALVINGS_IN_WARM_UP if target else _HALVINGS)
        for draw in range(draws):
            if stop.is_set():
                return {}
            self._rng.standard_normal(out=self._momentum)
            uniform = self._rng.random((1 + walnuts.MOST_DOUBLINGS, 3))
            step = self.step * (1 + _JITTER * (2 * uniform[0, 0] - 1))
            statistics.append(walnuts.transition(motion, self._states, step, uniform[1:]))
            rows[:, draw] = self._position, self._gradient
            if target:
                # Rejections grow as the cube of the step (a Robbins-Monro search on its log).
                change = (statistics[-1].acceptance_rate - target) / (3 * (1 - target))
                self.step *= np.exp(max(change, -2) / (draw + 3) ** 0.6)
                steps.append(self.step)
            if (draw + 1) % _REPORT_EVERY == 0 or draw + 1 == draws:
                advance(draw % _REPORT_EVERY + 1)
        if target:
            self.step = float(np.exp(np.log(steps[draws // 2 :]).mean()))
        columns = map(np.array, zip(*statistics, strict=True))
        named = dict(zip(walnuts.Transition._fields, columns, strict=True))
        return named | {"position": rows[0], "gradient": rows[1]}

"""Chains of `walnuts` transitions, each on a thread of its own."""

import json
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from skate_assess.inference._engine import checkpoints, walnuts
from skate_assess.inference._engine.checkpoints import Checkpoints, name_of
from skate_assess.inference._engine.tape.native import Native

type Draws = dict[str, np.ndarray]
"""``position``, ``gradient`` and the sampler's statistics, by draw or by chain and draw."""
type Advance = Callable[[int], None]
type Jump = Callable[[np.ndarray, np.random.Generator], np.ndarray | None]
"""A move to try before each transition: of a position, the new one or None."""

_JITTER = 0.15  # of the step, so that no orbit's length resonates with the posterior
_REPORT_EVERY = 10
# A divergence in warm-up does no harm, but kept draws need very short steps in a funnel.
_HALVINGS_IN_WARM_UP, _HALVINGS = 7, 11


def in_threads[T](
    run: Callable[[T, threading.Event], Draws], chains: Sequence[T], cores: int | None
) -> Draws:
    """Run the chains in parallel and stack their draws. Ctrl-C stops them all, and is raised."""
    stop = threading.Event()
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(cores or os.cpu_count()) as pool:
        try:
            traces = list(pool.map(lambda chain: run(chain, stop), chains))
        finally:
            stop.set()
    return {name: np.stack([trace[name] for trace in traces]) for name in traces[0]}


class Chain:
    """A chain with its own copy of the density, its present state and its step size."""

    def __init__(
        self,
        density: Native,
        start: np.ndarray,
        step: float,
        rng: np.random.Generator,
        saved: Checkpoints | None = None,
        jump: Jump | None = None,
    ) -> None:
        self._saved, self._jump = saved or Checkpoints(), jump
        self._density, self.rng, self.step = density, rng, step
        self._states, self._state = walnuts.workspace(start.size)
        self._position, self._momentum, self._gradient = self._state[:-2].reshape(3, -1)
        self._move_to(start)

    def _move_to(self, position: np.ndarray) -> None:
        self._position[:] = position
        self._state[-1], self._gradient[:] = self._density(position)

    def run(
        self, draws: int, advance: Advance, stop: threading.Event, target: float | None = None
    ) -> Draws:
        """The next draws. With a ``target`` acceptance, the step is tuned to it on the way."""
        name = name_of(self._state, self.step, self.rng.bit_generator.state, draws, target)
        blocks, done = [], 0
        while done < draws and not stop.is_set():
            if block := self._saved.load(f"{name}-{done}"):
                self._state[:], self.step = block.pop("state"), float(block["next_step"][-1])
                self.rng.bit_generator.state = json.loads(str(block.pop("random_state")))
                advance(len(block["lp"]))
            else:
                block = self._block(range(done, draws), advance, stop, target)
                random_state = np.array(json.dumps(self.rng.bit_generator.state))
                end = {"state": self._state, "random_state": random_state}
                self._saved.save(f"{name}-{done}", block | end)
            blocks.append(block)
            done += len(block["lp"])
        if done < draws:
            return {}
        trace = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
        steps = trace.pop("next_step")
        if target:
            self.step = float(np.exp(np.log(steps[draws // 2 :]).mean()))
        return trace

    def _block(
        self, draws: range, advance: Advance, stop: threading.Event, target: float | None
    ) -> Draws:
        """As many of these draws as are made before the next checkpoint, or a ``stop``."""
        address = self._density.function.address, self._density.user_data.ctypes.data
        motion = walnuts.Motion(*address, _HALVINGS_IN_WARM_UP if target else _HALVINGS)
        rows, due = [], time.monotonic() + checkpoints.SECONDS
        for draw in draws:
            if self._jump and (landing := self._jump(self._position, self.rng)) is not None:
                self._move_to(landing)
            self.rng.standard_normal(out=self._momentum)
            uniform = self.rng.random((1 + walnuts.MOST_DOUBLINGS, 3))
            step = self.step * (1 + _JITTER * (2 * uniform[0, 0] - 1))
            statistics = walnuts.transition(motion, self._states, step, uniform[1:])
            if target:
                # Rejections grow as the cube of the step (a Robbins-Monro search on its log).
                change = (statistics.acceptance_rate - target) / (3 * (1 - target))
                self.step *= float(np.exp(max(change, -2) / (draw + 3) ** 0.6))
            rows.append((*statistics, self._position.copy(), self._gradient.copy(), self.step))
            if len(rows) % _REPORT_EVERY == 0:
                advance(_REPORT_EVERY)
            if stop.is_set() or time.monotonic() >= due:
                break
        advance(len(rows) % _REPORT_EVERY)
        names = *walnuts.Transition._fields, "position", "gradient", "next_step"
        return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))

"""Warm-up: pilot runs of all chains together, each of which improves their shared `Whitening`."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from skate_assess.inference._engine.chains import Advance, Chain, Draws, side_by_side
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.settings import Sampling

# Shares of the warm-up, and whether each run is heated. What is left tunes the step alone.
_PILOTS = ((0.03, False), (0.05, False), (0.12, True), (0.18, True), (0.25, False), (0.3, False))
_HEAT = 0.6  # the power of the posterior in a heated run
_FEWEST_ROWS, _FEWEST_FOR_BENDS, _MOST_ROWS = 40, 300, 3000
_NEARLY_NORMAL = 0.8  # share of a normal posterior's step


def _rows(by_chain: np.ndarray) -> np.ndarray:
    return by_chain.reshape(-1, by_chain.shape[-1])


@dataclass
class WarmUp:
    """What is known of a posterior: its whitening, a point for each chain, and past draws.

    One that is ``awkward`` is far from normal. It gets bends, and heated runs, which reach the
    plateaus that hold too little of the posterior to be met soon, but would later stall a chain.
    """

    whitening: Whitening
    points: np.ndarray
    awkward: bool = False
    step: float = 0.25
    past: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def chains(
        self,
        sampling: Sampling,
        rng: np.random.Generator,
        advance: Advance,
        give_up: Callable[[np.ndarray], bool],
    ) -> list[Chain] | None:
        """Chains that are ready to sample, unless a run's positions make it ``give_up``."""
        left = sampling.tune
        for share, heated in _PILOTS:
            length = int(share * sampling.tune)
            if length * sampling.chains < _FEWEST_ROWS:
                continue
            power, first = _HEAT if heated and self.awkward else 1.0, not self.past
            whitening = self.whitening.heated(power)
            trace = self._tuned(whitening, length, sampling, rng, advance)[1]
            left -= length
            self.awkward |= not first and self.step < _NEARLY_NORMAL * self._normal_step(sampling)
            # The first draws are still on their way in.
            self.learn(whitening, {name: x[:, first * length // 3 :] for name, x in trace.items()})
            if power == 1 and give_up(self.past[-1][0]):
                advance(sampling.chains * (left - sampling.tune))
                return None
        chains = self._tuned(self.whitening, left, sampling, rng, advance)[0]
        for chain in chains:
            chain.step = self.step
        return chains

    def learn(self, whitening: Whitening, trace: Draws) -> None:
        """Take in draws that were made under a whitening."""
        positions = whitening.positions(trace["position"])
        if whitening.power == 1:
            self.points = positions[:, -1]
        gradients = whitening.gradients(_rows(positions), _rows(trace["gradient"]))
        self.past.append((_rows(positions), gradients))
        draws, slopes = map(np.concatenate, zip(*(self.past[1:] or self.past), strict=True))
        every = -(-len(draws) // _MOST_ROWS)
        bent = self.awkward and len(draws) >= _FEWEST_FOR_BENDS
        self.whitening = self.whitening.refined(draws[::every], slopes[::every], bent)

    def _normal_step(self, sampling: Sampling) -> float:
        """On a standard normal in d dimensions, a step h changes the energy by about h³ √d / 4."""
        return float((10 * (1 - sampling.target_accept) / self.points.shape[1] ** 0.5) ** (1 / 3))

    def _tuned(
        self,
        whitening: Whitening,
        length: int,
        sampling: Sampling,
        rng: np.random.Generator,
        advance: Advance,
    ) -> tuple[list[Chain], Draws]:
        chains = [
            Chain(whitening.native(), whitening.white(point), self.step, own)
            for point, own in zip(self.points, rng.spawn(sampling.chains), strict=True)
        ]
        trace = side_by_side(
            lambda chain, stop: chain.run(length, advance, stop, sampling.target_accept),
            chains,
            sampling.cores,
        )
        self.step = float(np.exp(np.log([chain.step for chain in chains]).mean()))
        return chains, trace

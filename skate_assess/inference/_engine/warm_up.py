"""Warm-up: pilot runs of all chains together, each of which improves their shared `Whitening`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from skate_assess.inference._engine.chains import Advance, Chain, Draws, in_threads
from skate_assess.inference._engine.checkpoints import Checkpoints
from skate_assess.inference._engine.jumps import Mode, jump
from skate_assess.inference._engine.umbrella import Umbrella, sifted
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.settings import Sampling
from skate_assess.inference.tails import Tail

# Shares of the warm-up, and whether each run is heated. What is left tunes the step alone.
_PILOTS = ((0.03, False), (0.05, False), (0.12, True), (0.18, True), (0.25, False), (0.3, False))
# The same after a warm start, and the share of the usual warm-up that it has in all.
_WARM_PILOTS, _WARM_SHARE = ((0.2, False), (0.45, False)), 0.15
_HEAT = 0.6  # the power of the posterior in a heated run
_STRAYED = 10  # a fall in log density, beyond 1 for each parameter, that is implausible
_COMPARED = 100  # draws on which such a fall is judged
# Draws of all chains together: in a pilot, to fit bends, to start a refit, and to fit the matrix.
_FEWEST_ROWS, _FEWEST_FOR_BENDS, _FEWEST_INHERITED, _MOST_ROWS = 40, 180, 300, 3000
_NEARLY_NORMAL = 0.8  # share of a normal posterior's step


def _rows(by_chain: np.ndarray) -> np.ndarray:
    return by_chain.reshape(-1, by_chain.shape[-1])


@dataclass(frozen=True)
class Run:
    """What all chains of an attempt share. ``advance`` is told of new draws."""

    sampling: Sampling
    rng: np.random.Generator
    advance: Advance
    checkpoints: Checkpoints


@dataclass
class WarmUp:
    """What is known of a posterior: its whitening, a point for each chain, and past draws.

    A ``non_normal`` posterior gets `Bends` and heated pilots. Heat finds flat regions that chains
    seldom reach, but in which they would stall. With several ``modes``, chains jump between them.
    """

    whitening: Whitening
    points: np.ndarray
    modes: list[Mode] = field(default_factory=list)
    non_normal: bool = False
    may_heat: bool = True
    step: float = 0.25
    past: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    inherited: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    @classmethod
    def about(cls, peak: Whitening, run: Run) -> "WarmUp":
        """One whose chains start at draws from the normal approximation of a single peak."""
        return cls(peak, np.array([peak.draw(run.rng) for _ in range(run.sampling.chains)]))

    def under(self, umbrella: Umbrella, positions: np.ndarray) -> "WarmUp":
        """A short warm-up under an umbrella, which goes on from draws by chain and draw."""
        whitening = replace(self.whitening, density=umbrella)
        warm_up = WarmUp(whitening, positions[:, -1], self.modes, non_normal=True, step=self.step)
        warm_up.inherit(_rows(positions)[:: len(positions)])
        return warm_up

    @property
    def tails(self) -> frozenset[Tail]:
        """Those that are under an umbrella."""
        density = self.whitening.density
        return density.tails if isinstance(density, Umbrella) else frozenset()

    def draws(self, chains: list[Chain], count: int, advance: Advance, cores: int | None) -> Draws:
        """The next draws of the posterior, from chains that this warm-up made ready."""
        if not isinstance(umbrella := self.whitening.density, Umbrella):
            return in_threads(lambda chain, stop: chain.run(count, advance, stop), chains, cores)

        def log_weight(white: np.ndarray) -> np.ndarray:
            return umbrella.log_weight(self.whitening.positions(white))

        return in_threads(
            lambda x, stop: sifted(x, log_weight, count, advance, stop), chains, cores
        )

    def inherit(self, positions: np.ndarray) -> None:
        """Learn from the draws of a similar posterior, if enough of them are plausible in this one.

        Their gradients are taken afresh, so the mass matrix is that of the new model.
        """
        values, gradients = map(np.array, zip(*map(self.whitening.density, positions), strict=True))
        usual = np.median(self._log_densities(self.points))
        plausible = values > usual - self.points.shape[1] - _STRAYED
        if plausible.sum() >= _FEWEST_INHERITED:
            self.inherited = [(positions[plausible], gradients[plausible])]
            self.whitening = self.whitening.refined(*self.inherited[0], bent=True)

    def chains(self, run: Run, give_up: Callable[[np.ndarray], bool] | None) -> list[Chain]:
        """Chains that are ready to sample; none if ``give_up`` is true of a pilot's positions."""
        sampling = run.sampling
        left = total = math.ceil(_WARM_SHARE * sampling.tune) if self.inherited else sampling.tune
        run.advance(sampling.chains * (sampling.tune - total))
        for share, heated in _WARM_PILOTS if self.inherited else _PILOTS:
            length = int(share * total)
            if length * sampling.chains < _FEWEST_ROWS:
                continue
            left -= length
            if heated and self.non_normal and self.may_heat and self._heated_pilot(length, run):
                continue
            first = not self.past
            trace = self.tuned(self.whitening, length, run)[1]
            self.non_normal |= not first and self.step < _NEARLY_NORMAL * self._normal_step(
                sampling
            )
            burn_in = length // 3 if first else 0
            self.learn(self.whitening, {name: x[:, burn_in:] for name, x in trace.items()})
            if give_up and give_up(self.past[-1][0]):
                run.advance(sampling.chains * (left - sampling.tune))
                return []
        chains = self.tuned(self.whitening, left, run)[0]
        for chain in chains:
            chain.step = self.step
        return chains

    def _heated_pilot(self, length: int, run: Run) -> bool:
        """Learn from a heated run, unless it strays so far that it says nothing of the posterior.

        Heat can move all the mass, as it does to the wide end of a funnel.
        """
        whitening, step = self.whitening.heated(_HEAT), self.step
        trace = self.tuned(whitening, length, run)[1]
        usual = self._log_densities(self.past[-1][0])
        heated = self._log_densities(whitening.positions(_rows(trace["position"])))
        # On a normal posterior, heat lowers the log density by a third for each parameter.
        fall = usual.min() - np.quantile(heated, 0.1)
        self.may_heat = bool(fall < self.points.shape[1] + _STRAYED)
        if self.may_heat:
            self.learn(whitening, trace)
        else:
            self.step = step
            run.advance(-run.sampling.chains * length)
        return self.may_heat

    def _log_densities(self, positions: np.ndarray) -> np.ndarray:
        some = positions[:: -(-len(positions) // _COMPARED)]
        return np.array([self.whitening.density(position)[0] for position in some])

    def learn(self, whitening: Whitening, trace: Draws) -> None:
        """Improve the whitening by further draws, which were made under the given one."""
        positions = whitening.positions(trace["position"])
        if whitening.power == 1:
            self.points = positions[:, -1]
        gradients = whitening.gradients(_rows(positions), _rows(trace["gradient"]))
        self.past.append((_rows(positions), gradients))
        known = self.inherited + (self.past[1:] or self.past)
        draws, slopes = map(np.concatenate, zip(*known, strict=True))
        every = -(-len(draws) // _MOST_ROWS)
        bent = self.non_normal and len(draws) >= _FEWEST_FOR_BENDS
        self.whitening = self.whitening.refined(draws[::every], slopes[::every], bent)

    def _normal_step(self, sampling: Sampling) -> float:
        """On a standard normal in d dimensions, a step h changes the energy by about h³ √d / 4."""
        return float((10 * (1 - sampling.target_accept) / self.points.shape[1] ** 0.5) ** (1 / 3))

    def tuned(self, whitening: Whitening, length: int, run: Run) -> tuple[list[Chain], Draws]:
        """Run a chain from each point under a whitening, and tune their shared step size."""
        jumps = len(self.modes) > 1 and whitening.power == 1
        move = partial(jump, self.modes, whitening) if jumps else None
        chains = [
            Chain(whitening.native(), whitening.white(point), self.step, own, run.checkpoints, move)
            for point, own in zip(self.points, run.rng.spawn(len(self.points)), strict=True)
        ]
        trace = in_threads(
            lambda chain, stop: chain.run(length, run.advance, stop, run.sampling.target_accept),
            chains,
            run.sampling.cores,
        )
        self.step = float(np.exp(np.log([chain.step for chain in chains]).mean()))
        return chains, trace

"""Finding the posterior's modes, and weighing them.

Searches from many starts end on peaks. Peaks with no valley between them are one. If several that
could matter remain, a short chain, or scout, explores each. Scouts that meet are in one mode, and
the mass of each mode is measured by bridge sampling.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_expit, logsumexp

from skate_assess.inference._engine.density import Density
from skate_assess.inference._engine.jumps import Mode
from skate_assess.inference._engine.warm_up import Run, WarmUp
from skate_assess.inference._engine.whitening import Whitening, climb
from skate_assess.inference.modes import LEAST_SHARE

# A peak gets no scout if it is lower by so much both in log density and in approximate log mass.
# The latter has varied by 10 between searches that ended in one mode.
_NEGLIGIBLE = 25
_VALLEY, _VALLEY_POINTS = 2.0, 15  # its depth in log density, and the points tried along the way
_ROUNDS = (60, 120, 120, 240, 480)  # draws of each scout, for as long as more than one is left
_BOUND_ERROR = 2.0  # allowed for, in log mass, before a scout is stopped early


def distinct_peaks(
    density: Density, usual: np.ndarray, starts: Sequence[np.ndarray]
) -> list[Whitening]:
    """Laplace's approximation at each peak that could matter, with the most mass first."""
    peaks: list[np.ndarray] = []
    climbed = [climb(density, start) for start in starts]
    for peak in sorted(climbed, key=lambda peak: -density(peak)[0]):
        if not any(_joined(density, peak, higher) for higher in peaks):
            peaks.append(peak)
    guesses: list[Whitening] = []
    for peak in peaks:
        guess = Whitening.laplace(density, peak)
        if not any(_is_negligible(guess, other) for other in guesses):
            guesses.append(held := guess.held_back(usual))
            # Holding back may cross a valley into another mode, which cannot stand for this one.
            could_matter = guess.log_mass > held.log_mass - _NEGLIGIBLE
            if could_matter and not _joined(density, peak, held.centre):
                guesses.append(guess)
    kept: list[Whitening] = []
    for guess in sorted(guesses, key=lambda guess: -guess.log_mass):
        if not any(
            _is_negligible(guess, x) or _joined(density, guess.centre, x.centre) for x in kept
        ):
            kept.append(guess)
    return kept


def _joined(density: Density, one: np.ndarray, other: np.ndarray) -> bool:
    """Whether the straight way between two points crosses no valley."""
    least = min(density(one)[0], density(other)[0]) - _VALLEY
    way = np.linspace(one, other, _VALLEY_POINTS + 2)[1:-1]
    return all(density(point)[0] > least for point in way)


def _is_negligible(guess: Whitening, other: Whitening) -> bool:
    lower = guess.density(guess.centre)[0] < other.density(other.centre)[0] - _NEGLIGIBLE
    return lower and guess.log_mass < other.log_mass - _NEGLIGIBLE


@dataclass
class Scout:
    """A chain in one mode, its latest ``positions``, and its estimates of the mode's log mass.

    ``lower`` tends to be too low and ``upper`` too high, however poor the normal approximation.
    """

    warm_up: WarmUp
    positions: np.ndarray = field(default_factory=lambda: np.empty(0))
    log_mass: float = 0.0
    lower: float = 0.0
    upper: float = 0.0

    def explore(self, length: int, run: Run) -> None:
        """Make more draws, weigh the mode by them, and improve its whitening."""
        whitening = self.warm_up.whitening
        trace = self.warm_up.tuned(whitening, length, run)[1]
        trace = {name: x[:, length // 4 :] for name, x in trace.items()}
        self.warm_up.learn(whitening, trace)
        white, native = trace["position"][0], whitening.native()
        self.positions = whitening.positions(white)
        # The logs of the posterior's density over the normal's, at draws from each.
        noise = run.rng.normal(size=white.shape)
        at_draws = trace["lp"][0] + (white**2).sum(axis=1) / 2 + whitening.log_volume
        at_noise = np.array([native(z)[0] + z @ z / 2 for z in noise]) + whitening.log_volume
        self.lower = float(logsumexp(at_noise) - np.log(len(noise)))
        # By Markov's inequality, this quantile is at most ln(4/3) below the log mass.
        self.upper = float(np.quantile(at_draws, 0.75))
        self.log_mass = min(bridged(at_draws, at_noise), self.upper)

    def meets(self, other: "Scout") -> bool:
        """Whether their later draws overlap, along the line between their earlier means."""
        for whitening in (self.warm_up.whitening, other.warm_up.whitening):
            ours, ours_later = np.array_split(whitening.white(self.positions), 2)
            theirs, theirs_later = np.array_split(whitening.white(other.positions), 2)
            line = theirs.mean(axis=0) - ours.mean(axis=0)
            if np.quantile(ours_later @ line, 0.95) < np.quantile(theirs_later @ line, 0.05):
                return False
        return True


def bridged(at_draws: np.ndarray, at_noise: np.ndarray) -> float:
    """The log of a density's mass over a proposal's, from the logs of their ratio at draws of each.

    This is bridge sampling with equally many draws of each: the value at which the two sets are
    equally often mistaken for each other.
    """

    def imbalance(estimate: float) -> float:
        return logsumexp(log_expit(at_noise - estimate)) - logsumexp(log_expit(estimate - at_draws))

    possible = np.concatenate([at_draws, at_noise[np.isfinite(at_noise)]])
    if len(possible) == len(at_draws):
        return float(at_draws.min())
    margin = np.log(len(possible)) + 1
    return float(brentq(imbalance, possible.min() - margin, possible.max() + margin, disp=False))


def weighed_modes(peaks: Sequence[Whitening], run: Run) -> list[Mode]:
    """The separate modes about these peaks, the heaviest first."""
    run = replace(run, advance=lambda draws: None)
    running = [Scout(WarmUp(peak, peak.draw(run.rng)[None], non_normal=True)) for peak in peaks]
    stopped: list[Scout] = []
    for length in _ROUNDS:
        for scout in running:
            scout.explore(length, run)
        running = _merged(running)
        least = max(scout.lower for scout in running) + np.log(LEAST_SHARE) - _BOUND_ERROR
        stopped += [scout for scout in running[1:] if scout.upper < least]
        running = running[:1] + [scout for scout in running[1:] if not scout.upper < least]
        if len(running) == 1:
            break
    for scout in _merged(stopped):
        if not any(scout.meets(other) for other in running):
            running.append(scout)
    running.sort(key=lambda scout: -scout.log_mass)
    total = logsumexp([scout.log_mass for scout in running])
    return [
        Mode(scout.warm_up.whitening, scout.positions, float(np.exp(scout.log_mass - total)))
        for scout in running
    ]


def _merged(scouts: Sequence[Scout]) -> list[Scout]:
    """One scout for each mode, the heaviest first."""
    kept: list[Scout] = []
    for scout in sorted(scouts, key=lambda scout: -scout.log_mass):
        if not any(scout.meets(other) for other in kept):
            kept.append(scout)
    return kept


def starting_points(modes: Sequence[Mode], chains: int) -> np.ndarray:
    """A point for each chain, from each mode in turn."""
    points = []
    for chain in range(chains):
        positions = modes[chain % len(modes)].positions
        points.append(positions[-1 - chain * len(positions) // chains])
    return np.array(points)

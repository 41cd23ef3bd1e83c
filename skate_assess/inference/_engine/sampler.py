"""Sampling a model on the tape: starting points, the floor, and the kept chains."""

import threading
from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from skate_assess.errors import InputError, Problem
from skate_assess.inference._engine.chains import Advance, Chain, Draws, in_threads
from skate_assess.inference._engine.checkpoints import Checkpoints, name_of
from skate_assess.inference._engine.density import at_positions, compile_density, with_transform
from skate_assess.inference._engine.jumps import Mode, nearest_mode
from skate_assess.inference._engine.search import distinct_peaks, starting_points, weighed_modes
from skate_assess.inference._engine.starts import Space
from skate_assess.inference._engine.terms import log_density, log_jacobian
from skate_assess.inference._engine.umbrella import Umbrella
from skate_assess.inference._engine.variables import Tensor
from skate_assess.inference._engine.walls import wall
from skate_assess.inference._engine.warm_up import Run, WarmUp
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.floors import Floor, Stretched
from skate_assess.inference.modes import LEAST_SHARE
from skate_assess.inference.retries import Kept, thinned
from skate_assess.inference.settings import Sampling
from skate_assess.inference.tails import Tail, slow_tails

# Searches from near the usual start, and from the priors. A mode that attracts a fifth of the
# searches from the priors is missed once in 800 fits.
_NEAR_SEARCHES, _WIDE_SEARCHES = 3, 30
_WIDEST = 2.0  # times a prior's own spread, since data may put a mode far out in its tail
_MOST_DENSE = 1000  # parameters; beyond, a dense matrix costs more than the gradient
_FLOOR_TRIALS = 200


class TapeSampler:
    """Samples a model whose log density has been recorded on the tape.

    ``changing`` is as for `Density`. A ``floor`` is costly to solve for, so a hard limit takes its
    place unless the posterior comes near it.
    """

    def __init__(
        self,
        model: pm.Model,
        start: Mapping[str, ArrayLike] | None = None,
        changing: Sequence[Tensor] = (),
        floor: Floor | None = None,
    ) -> None:
        if floor and floor.stretched:
            stretched = Stretched(model.rvs_to_transforms[floor.variable])
            model = with_transform(model, floor.variable, stretched)
        self.density, self.centre = compile_density(model, start, changing)
        self._space = self._stated = Space(model, self.density, self.centre)
        self._floor = floor if floor and floor.skippable and not changing else None
        self._warm_up: WarmUp | None = None
        self._chains: list[Chain] = []
        self._trace: Draws = {}
        self._thinned: Draws = {}  # with positions in the model's own space, and not white
        self._peaks: list[np.ndarray] = []
        self._modes: list[Mode] = []
        point = self._space.near_start(np.random.default_rng(0))
        if not np.isfinite(self.density(point)[0]):
            message = "the data are impossible at the priors' medians"
            remedy = (
                "Check that the priors and fixed values could have given these data, and the units"
            )
            raise InputError(Problem(message, remedy=remedy))

    def is_dense(self, sampling: Sampling) -> bool:
        """Whether our own sampler is used, with a dense mass matrix. If not, nutpie is used."""
        small = sampling.adaptation is None and self.density.size <= _MOST_DENSE
        return small or sampling.adaptation == "dense"

    @property
    def skips_floor(self) -> bool:
        return self._space is not self._stated

    @property
    def mode_shares(self) -> list[float]:
        """Each mode's share of the mass, the largest first; empty if the search found only one."""
        return [mode.share for mode in self._modes] if len(self._modes) > 1 else []

    def mode_draws(self) -> list[dict[str, np.ndarray]]:
        """Some draws of the free variables in each mode."""
        return [self._space.values(mode.positions) for mode in self._modes]

    @property
    def inherited(self) -> bool:
        """Whether the mass matrix was started from a similar posterior's draws."""
        return bool(self._warm_up and self._warm_up.inherited)

    def can_start_from(self, values: Mapping[str, np.ndarray]) -> bool:
        """Whether draws of another model's free variables give all of this one's."""
        return self._stated.is_covered_by(values)

    def searches(self, sampling: Sampling) -> bool:
        """Whether modes are searched for: in a run that can converge, of a small enough model."""
        is_small = self.is_dense(sampling) or self.density.size <= _MOST_DENSE
        return is_small and sampling.can_converge

    def sample(
        self,
        sampling: Sampling,
        advance: Advance,
        thin: int = 1,
        retry: int = 0,
        similar: Mapping[str, np.ndarray] | None = None,
        umbrella: frozenset[Tail] = frozenset(),
    ) -> Kept:
        """Warm up, and keep one draw in every ``thin``. ``advance`` is told of new draws.

        The chains start apart, and share only the change of variables and the step size, so R-hat
        can tell if they disagree. A ``retry``, counted from 1, takes the attempt before as a pilot.
        Or it puts an ``umbrella`` over some of that attempt's tails, which stays for later ones.
        Draws of a ``similar`` posterior shorten the warm-up, but not the search for modes.
        """
        rng = np.random.default_rng([sampling.seed or 0, 3, retry])
        run = Run(sampling, rng, advance, Checkpoints(sampling.checkpoints, sampling.progress))
        if not self.is_dense(sampling):
            self._floor = None
            if self.density.size <= _MOST_DENSE:
                return self._by_nutpie(run, self._searched(run).points, thin)
            # With no search, only chains that start far apart can show a second mode.
            points = [self._stated.near_start(rng), *self._wide_starts(sampling.chains - 1, rng)]
            return self._by_nutpie(run, np.array(points), thin)
        if not (retry and self._warm_up):
            self._warm_up = None
        elif umbrella:
            positions = self._thinned["position"]
            weighted = Umbrella(self._space.density, positions, umbrella | self._warm_up.tails)
            self._warm_up = self._warm_up.under(weighted, positions)
        else:
            self._warm_up = self._after_failure(self._warm_up, run)
        self._chains, self._trace = [], {}
        while not self._chains:
            self._warm_up = self._warm_up or self._searched(run, similar)
            self._chains = self._warm_up.chains(run, self._near_floor if self.skips_floor else None)
            if not self._chains:  # the pilots came near the floor, so it must be solved for
                self._floor = self._warm_up = None
        return self.lengthened(sampling, advance, thin)

    def lengthened(self, sampling: Sampling, advance: Advance, thin: int) -> Kept:
        """Continue our own chains, until one draw in every ``thin`` can be kept."""
        assert self._warm_up
        more = sampling.draws * thin - (self._trace["lp"].shape[1] if self._trace else 0)
        if self._trace:
            self._shorten_steps(sampling.target_accept)
        new = self._warm_up.draws(self._chains, more, advance, sampling.cores)
        self._trace = new | {k: np.concatenate([x, new[k]], axis=1) for k, x in self._trace.items()}
        kept = thinned({k: x for k, x in self._trace.items() if k != "gradient"}, thin)
        self._thinned = kept | {"position": self._warm_up.whitening.positions(kept["position"])}
        return self._kept(self._thinned)

    def slow_tails(self, thin: int) -> frozenset[Tail]:
        """The `slow_tails` of our own chains that are not yet under an umbrella."""
        if not (self._warm_up and self._trace):
            return frozenset()
        values = np.moveaxis(self._thinned["position"], 2, 0)
        trouble = self._thinned["irreversible"], self._thinned["step_halvings"]
        return slow_tails(values, *trouble, thin) - self._warm_up.tails

    def _shorten_steps(self, target: float) -> None:
        """Meet the target acceptance, if the draws have reached steeper places than warm-up did."""
        # Rejections grow as the cube of the step.
        per_cube = np.mean((1 - self._trace["acceptance_rate"]) / self._trace["step_size"] ** 3)
        for chain in self._chains:
            if per_cube * chain.step**3 > 1 - target:
                chain.step = float(((1 - target) / per_cube) ** (1 / 3))

    def _by_nutpie(self, run: Run, points: np.ndarray, thin: int) -> Kept:
        from skate_assess.inference._engine.nuts import run_nutpie

        sampling, made = run.sampling, run.sampling.draws * thin

        def chain(start: tuple[np.ndarray, int], stop: threading.Event) -> Draws:
            settings = sampling.tune, made, sampling.target_accept, sampling.adaptation
            name = name_of(*start, *self.density(start[0]), settings)
            if kept := run.checkpoints.load(name):
                run.advance(sampling.tune + made)
                return kept
            trace = run_nutpie(self.density.native(), *start, sampling, made, run.advance, stop)
            if trace:
                run.checkpoints.save(name, trace)
            return trace

        starts = [(point, int(run.rng.integers(2**63))) for point in points]
        return self._kept(thinned(in_threads(chain, starts, sampling.cores), thin))

    def _kept(self, trace: Draws) -> Kept:
        statistics = dict(trace)
        positions = statistics.pop("position")
        chains, draws, size = positions.shape
        if len(self._real_modes) > 1:
            statistics["mode"] = nearest_mode(self._real_modes, positions)
        return self._space.values(positions.reshape(-1, size)), xr.Dataset(
            {name: (("chain", "draw"), values) for name, values in statistics.items()},
            {"chain": np.arange(chains), "draw": np.arange(draws)},
        )

    def first_guess(self, rng: np.random.Generator) -> Whitening:
        """A normal at the mode nearest to the usual start. It skips the floor if that is far."""
        self._space = self._stated
        first = Whitening.at_mode(self.density, self._space.near_start(rng))
        noise = rng.normal(size=(_FLOOR_TRIALS, self.density.size))
        if self._floor and not self._near_floor(first.positions(noise)):
            self._space = self._without_floor(self._floor, first.centre)
            return Whitening.at_mode(self._space.density, self._space.centre)
        return first

    def _searched(self, run: Run, similar: Mapping[str, np.ndarray] | None = None) -> WarmUp:
        """Search widely for modes, and put chains in each that holds real mass."""
        first = self.first_guess(run.rng)
        self._peaks = [first.centre]
        if not self.searches(run.sampling):
            return WarmUp.about(first, run)
        starts = [self._space.near_start(run.rng) for _ in range(_NEAR_SEARCHES)]
        starts += self._wide_starts(_WIDE_SEARCHES, run.rng)
        if similar is None:
            return self._weighed(run, starts)
        positions = self._space.positions(similar)
        warm_up = self._weighed(run, [*starts, self._space.made_possible(positions[-1])])
        if len(self._real_modes) < 2:
            warm_up.inherit(positions)
        return warm_up

    def _weighed(self, run: Run, starts: Sequence[np.ndarray]) -> WarmUp:
        """Weigh the peaks that are known, and those that searches from these points reach."""
        peaks = distinct_peaks(self._space.density, self._space.centre, [*self._peaks, *starts])
        self._peaks, self._modes = [peak.centre for peak in peaks], []
        if len(peaks) == 1:
            return WarmUp.about(peaks[0], run)
        self._modes = weighed_modes(peaks, run)
        real = self._real_modes
        return WarmUp(real[0].whitening, starting_points(real, run.sampling.chains), real)

    def _after_failure(self, warm_up: WarmUp, run: Run) -> WarmUp:
        """Take a failed attempt as a pilot, unless its chains found a mode that was missed."""
        warm_up.non_normal = True
        warm_up.learn(warm_up.whitening, self._trace)
        known = self._modes
        afresh = self._weighed(run, list(warm_up.points))
        if len(self._modes) > max(len(known), 1):
            return afresh
        self._modes = known
        return warm_up

    @property
    def _real_modes(self) -> list[Mode]:
        return [mode for mode in self._modes if mode.share >= LEAST_SHARE]

    def _wide_starts(self, count: int, rng: np.random.Generator) -> list[np.ndarray]:
        """Draws of the priors, each moved towards the usual start until the data allow it."""
        if not count:
            return []
        usual, spreads = self._stated.centre, np.linspace(1, _WIDEST, count)[:, None]
        positions = usual + spreads * (self._stated.prior_positions(count, rng) - usual)
        if self.skips_floor:
            positions = self._space.positions(self._stated.values(positions))
        return [self._space.made_possible(position) for position in positions]

    def _near_floor(self, positions: np.ndarray) -> bool:
        """Whether so many of these points lie near the floor that it is better solved for."""
        assert self._floor
        space, graphs = self._space, [self._floor.nearness]
        (nearness,) = at_positions(space.model, space.density, graphs, positions)
        return not self._floor.is_far(nearness)

    def _without_floor(self, floor: Floor, point: np.ndarray) -> Space:
        values = self._stated.values(point[None])
        model = with_transform(self._stated.model, floor.variable, floor.plain_transform())
        graph = log_density(model) + log_jacobian(model) + wall(floor.nearness, 1.0)
        start = {name: value[0] for name, value in values.items()}
        return Space(model, *compile_density(model, start, graph=graph))

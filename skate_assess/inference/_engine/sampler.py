"""Sampling a model on the tape: starting points, the floor, and the kept chains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike

from skate_assess.errors import InputError, Problem
from skate_assess.inference._engine.chains import Advance, Chain, Draws, side_by_side
from skate_assess.inference._engine.density import (
    Density,
    at_positions,
    compile_density,
    constrain,
    with_transform,
)
from skate_assess.inference._engine.terms import log_density, log_jacobian
from skate_assess.inference._engine.variables import Tensor
from skate_assess.inference._engine.walls import wall
from skate_assess.inference._engine.warm_up import WarmUp
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.floors import Floor, Stretched
from skate_assess.inference.retries import thinned
from skate_assess.inference.settings import Sampling

# Searches start close to the middle of the priors: far from it lie false modes.
_JITTER = 0.3
_MOST_DENSE = 1000  # parameters; beyond, a dense matrix costs more than the gradient
# A mode lower by so much, in log density and in log mass, is due no draw of 4,000, nor a chain.
_NEGLIGIBLE = 10
_FLOOR_TRIALS = 200

type Kept = tuple[dict[str, np.ndarray], xr.Dataset]
"""Draws of the free variables, chain after chain, and the sampler's statistics."""


@dataclass(frozen=True)
class _Space:
    """A model under one choice of unconstrained variables, and the point to start near."""

    model: pm.Model
    density: Density
    centre: np.ndarray

    def starting_point(self, rng: np.random.Generator) -> np.ndarray:
        jitter = rng.uniform(-_JITTER, _JITTER, self.centre.size)
        for shrink in (1, 0.3, 0.1, 0.01):
            if np.isfinite(self.density(self.centre + shrink * jitter)[0]):
                return self.centre + shrink * jitter
        return self.centre


class TapeSampler:
    """A model recorded on the tape. Whatever keeps the tape from starting is raised here.

    ``changing`` is as for `Density`. With a ``floor``, it is solved for only if the posterior comes
    near it.
    """

    def __init__(
        self,
        model: pm.Model,
        start: Mapping[str, ArrayLike] | None = None,
        changing: Sequence[Tensor] = (),
        floor: Floor | None = None,
    ) -> None:
        if model.discrete_value_vars:
            raise NotImplementedError("it has no discrete parameters")
        if floor and floor.stretched:
            stretched = Stretched(model.rvs_to_transforms[floor.variable])
            model = with_transform(model, floor.variable, stretched)
        self.density, self.centre = compile_density(model, start, changing)
        self._space = self._stated = _Space(model, self.density, self.centre)
        self._floor = floor if floor and floor.skippable and not changing else None
        self._warm_up: WarmUp | None = None
        self._chains: list[Chain] = []
        self._trace: Draws = {}
        point = self._space.starting_point(np.random.default_rng(0))
        if not np.isfinite(self.density(point)[0]):
            message = "the data are impossible at the priors' medians"
            remedy = (
                "Check that the priors and fixed values could have given these data, and the units"
            )
            raise InputError(Problem(message, remedy=remedy))

    def is_dense(self, sampling: Sampling) -> bool:
        """Whether our own chains sample, under a dense matrix. If not, nutpie's do."""
        small = sampling.adaptation is None and self.density.size <= _MOST_DENSE
        return small or sampling.adaptation == "dense"

    def try_out(self, sampling: Sampling) -> None:
        """Make a few draws, which show whether the libraries still take what we hand them."""
        rng, trial = np.random.default_rng(0), replace(sampling, draws=10, tune=10, chains=1)
        if self.is_dense(sampling):
            whitening = Whitening.unit(self.density)
            chain = Chain(whitening.native(), self._stated.starting_point(rng), 1.0, rng)
            target = sampling.target_accept
            side_by_side(lambda x, stop: x.run(1, lambda draws: None, stop, target), [chain], 1)
        else:
            self._by_nutpie(trial, rng, lambda draws: None, 1)

    @property
    def skips_floor(self) -> bool:
        return self._space is not self._stated

    def sample(self, sampling: Sampling, advance: Advance, thin: int = 1, retry: int = 0) -> Kept:
        """Warm up, and keep one draw in every ``thin``. ``advance`` is told of new draws.

        The chains start apart, and share only the change of variables and the step size, so R-hat
        can tell if they disagree. A ``retry``, counted from 1, takes the attempt before as a pilot.
        """
        rng = np.random.default_rng([sampling.seed or 0, 3, retry])
        if not self.is_dense(sampling):
            return self._by_nutpie(sampling, rng, advance, thin)
        if retry and self._warm_up:
            self._warm_up.awkward = True
            self._warm_up.learn(self._warm_up.whitening, self._trace)
        else:
            self._warm_up = None
        self._chains, self._trace = [], {}
        while not self._chains:
            self._warm_up = self._warm_up or WarmUp(*self.first_guess(sampling.chains, rng))
            self._chains = self._warm_up.chains(sampling, rng, advance, self._presses) or []
            if not self._chains:
                self._floor = self._warm_up = None
        return self.lengthened(sampling, advance, thin)

    def lengthened(self, sampling: Sampling, advance: Advance, thin: int) -> Kept:
        """Run the dense matrix's chains on, until one draw in every ``thin`` can be kept."""
        assert self._warm_up
        more = sampling.draws * thin - (self._trace["lp"].shape[1] if self._trace else 0)
        new = side_by_side(lambda x, stop: x.run(more, advance, stop), self._chains, sampling.cores)
        self._trace = new | {k: np.concatenate([x, new[k]], axis=1) for k, x in self._trace.items()}
        kept = thinned({k: x for k, x in self._trace.items() if k != "gradient"}, thin)
        return self._kept(self._warm_up.whitening.positions(kept.pop("position")), kept)

    def _by_nutpie(
        self, sampling: Sampling, rng: np.random.Generator, advance: Advance, thin: int
    ) -> Kept:
        from skate_assess.inference._engine.nuts import run_nutpie

        self._space, made = self._stated, sampling.draws * thin
        chains = [
            (self.density.native(), self._stated.starting_point(rng), int(rng.integers(2**63)))
            for _ in range(sampling.chains)
        ]
        trace = side_by_side(
            lambda x, stop: run_nutpie(*x, sampling, made, advance, stop), chains, sampling.cores
        )
        kept = thinned(trace, thin)
        return self._kept(kept.pop("position"), kept)

    def _kept(self, positions: np.ndarray, statistics: Draws) -> Kept:
        chains, draws, size = positions.shape
        free = constrain(self._space.model, self._space.density, positions.reshape(-1, size))
        return free, xr.Dataset(
            {name: (("chain", "draw"), values) for name, values in statistics.items()},
            {"chain": np.arange(chains), "draw": np.arange(draws)},
        )

    def first_guess(self, chains: int, rng: np.random.Generator) -> tuple[Whitening, np.ndarray]:
        """Each chain searches for the mode from a point of its own, and starts near its result."""
        self._space = self._stated
        first = Whitening.at_mode(self.density, self._space.starting_point(rng))
        noise = rng.normal(size=(_FLOOR_TRIALS, self.density.size))
        if self._floor and not self._near_floor(first.positions(noise)):
            self._space = self._without_floor(self._floor, first.centre)
            first = Whitening.at_mode(self._space.density, self._space.centre)
        starts = [self._space.starting_point(rng) for _ in range(chains - 1)]
        guesses = [first, *(Whitening.at_mode(self._space.density, x) for x in starts)]
        heights = np.array([(one.density(one.centre)[0], one.log_mass) for one in guesses])
        best = int(heights[:, 1].argmax())
        poor = (heights < heights[best] - _NEGLIGIBLE).all(axis=1)
        points = [guesses[best if poor[i] else i].draw(rng) for i in range(chains)]
        return guesses[best], np.array(points)

    def _presses(self, positions: np.ndarray) -> bool:
        """Whether chains without the floor are so often near it that it is better solved for."""
        return self.skips_floor and self._near_floor(positions)

    def _near_floor(self, positions: np.ndarray) -> bool:
        assert self._floor
        space, graphs = self._space, [self._floor.nearness]
        (nearness,) = at_positions(space.model, space.density, graphs, positions)
        return not self._floor.is_far(nearness)

    def _without_floor(self, floor: Floor, point: np.ndarray) -> _Space:
        values = constrain(self._stated.model, self.density, point[None])
        model = with_transform(self._stated.model, floor.variable, floor.plain_transform())
        graph = log_density(model) + log_jacobian(model) + wall(floor.nearness, 1.0)
        start = {name: value[0] for name, value in values.items()}
        return _Space(model, *compile_density(model, start, graph=graph))

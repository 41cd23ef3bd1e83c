"""Sampling a model on the tape: starting points, the dense mass matrix, and the kept chains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from skate_assess.errors import InputError, Problem
from skate_assess.inference._engine.density import (
    Density,
    at_positions,
    compile_density,
    constrain,
    with_transform,
)
from skate_assess.inference._engine.nuts import STATISTICS, Chain, run_nuts
from skate_assess.inference._engine.terms import log_density, log_jacobian
from skate_assess.inference._engine.variables import Tensor
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.floors import Floor, Stretched
from skate_assess.inference.settings import Sampling

# Searches start close to the middle of the priors: far from it lie false modes.
_JITTER = 0.3
_MOST_DENSE = 1000  # parameters; beyond, a dense matrix costs more than the gradient
_PILOTS = (0.2, 0.3)  # shares of the warm-up
_SHORTEST_PILOT = 60
_NEGLIGIBLE = 20  # a mode lower by so much, in log density and in log mass, gets no chain
_FLOOR_TRIALS = 200

type Advance = Callable[[int], None]


def _rows(by_chain: np.ndarray) -> np.ndarray:
    return by_chain.reshape(-1, by_chain.shape[-1])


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
        self._last: tuple[Whitening, dict[str, np.ndarray]] | None = None
        point = self._space.starting_point(np.random.default_rng(0))
        if not np.isfinite(self.density(point)[0]):
            message = "the data are impossible at the priors' medians"
            remedy = (
                "Check that the priors and fixed values could have given these data, and the units"
            )
            raise InputError(Problem(message, remedy=remedy))
        # A few draws show whether nutpie still takes the density as we hand it over.
        unit = Whitening(self.density, point, np.eye(point.size)) if self._small else None
        trial = Sampling(draws=10, tune=10, chains=1)
        self._chains(unit, [point], trial, np.random.default_rng(0), lambda draws: None, depth=2)

    @property
    def _small(self) -> bool:
        return self.density.size <= _MOST_DENSE

    @property
    def skips_floor(self) -> bool:
        return self._space is not self._stated

    def sample(
        self, sampling: Sampling, advance: Advance, thin: int = 1, retry: int = 0
    ) -> tuple[dict[str, np.ndarray], xr.Dataset]:
        """Draws of the free variables, chain after chain, and the sampler's statistics.

        The chains start apart, and share nothing but the mass matrix, so R-hat can tell if they
        disagree. ``advance`` is told each number of new draws. A ``retry``, counted from 1, takes
        the attempt before it as a pilot.
        """
        rng = np.random.default_rng([sampling.seed or 0, 3, retry])
        adaptation = sampling.adaptation or ("dense" if self._small else "low_rank")
        sampling, whitening = replace(sampling, adaptation=adaptation), None
        if adaptation == "dense":
            whitening, points, left = self._warm_up(sampling, rng, advance, retry)
            sampling = replace(sampling, tune=left)
        else:
            self._space = self._stated
            points = [self._space.starting_point(rng) for _ in range(sampling.chains)]
        trace = self._chains(whitening, points, sampling, rng, advance, thin)
        self._last = (whitening, trace) if whitening else None
        statistics = xr.Dataset(
            {name: (("chain", "draw"), trace[name]) for name in STATISTICS.values()},
            {"chain": np.arange(sampling.chains), "draw": np.arange(sampling.draws)},
        )
        kept = _rows(trace["position"])
        positions = whitening.positions(kept) if whitening else kept
        return constrain(self._space.model, self._space.density, positions), statistics

    def _warm_up(
        self, sampling: Sampling, rng: np.random.Generator, advance: Advance, retry: int
    ) -> tuple[Whitening, list[np.ndarray], int]:
        """The dense matrix, each chain's point, and the warm-up draws that the pilots left over."""
        lengths = [n for share in _PILOTS if (n := int(share * sampling.tune)) >= _SHORTEST_PILOT]
        if retry and self._last and self.skips_floor and self._last[1]["diverging"].any():
            self._floor = self._last = None  # the wall may be the cause
        if retry and self._last and not self._needs_floor(*self._last):
            advance(sampling.chains * sum(lengths))
            return *self._learnt(*self._last), sampling.tune - sum(lengths)
        whitening, points = self.first_guess(sampling.chains, rng)
        for length in lengths:
            short = replace(sampling, tune=(tune := min(length // 2, 100)), draws=length - tune)
            pilot = self._chains(whitening, points, short, rng, advance)
            if self._needs_floor(whitening, pilot):
                advance(-sampling.chains * sum(n for n in lengths if n <= length))
                return self._warm_up(sampling, rng, advance, 0)
            whitening, points = self._learnt(whitening, pilot)
        return whitening, points, sampling.tune - sum(lengths)

    def _needs_floor(self, whitening: Whitening, trace: dict[str, np.ndarray]) -> bool:
        """Whether chains without the floor came near it. It is solved for from then on."""
        if near := self.skips_floor and self._near_floor(whitening, _rows(trace["position"])):
            self._floor = None
        return near

    @staticmethod
    def _learnt(
        whitening: Whitening, trace: dict[str, np.ndarray]
    ) -> tuple[Whitening, list[np.ndarray]]:
        better = whitening.refined(_rows(trace["position"]), _rows(trace["gradient"]))
        return better, list(whitening.positions(trace["position"][:, -1]))

    def first_guess(
        self, chains: int, rng: np.random.Generator
    ) -> tuple[Whitening, list[np.ndarray]]:
        """Each chain searches for the mode from a point of its own, and starts near its result."""
        self._space = self._stated
        first = Whitening.at_mode(self.density, self._space.starting_point(rng))
        noise = rng.normal(size=(_FLOOR_TRIALS, self.density.size))
        if self._floor and not self._near_floor(first, noise):
            self._space = self._without_floor(self._floor, first.centre)
            first = Whitening.at_mode(self._space.density, self._space.centre)
        starts = [self._space.starting_point(rng) for _ in range(chains - 1)]
        guesses = [first, *(Whitening.at_mode(self._space.density, x) for x in starts)]
        heights = np.array([(one.density(one.centre)[0], one.log_mass) for one in guesses])
        best = int(heights[:, 1].argmax())
        poor = (heights < heights[best] - _NEGLIGIBLE).all(axis=1)
        return guesses[best], [guesses[best if poor[i] else i].draw(rng) for i in range(chains)]

    def _near_floor(self, whitening: Whitening, white: np.ndarray) -> bool:
        assert self._floor
        space, graphs = self._space, [self._floor.nearness]
        (nearness,) = at_positions(space.model, space.density, graphs, whitening.positions(white))
        return not self._floor.is_far(nearness)

    def _without_floor(self, floor: Floor, point: np.ndarray) -> _Space:
        values = constrain(self._stated.model, self.density, point[None])
        model = with_transform(self._stated.model, floor.variable, floor.plain_transform())
        graph = log_density(model) + log_jacobian(model) + floor.wall()
        start = {name: value[0] for name, value in values.items()}
        return _Space(model, *compile_density(model, start, graph=graph))

    def _chains(
        self,
        whitening: Whitening | None,
        points: list[np.ndarray],
        sampling: Sampling,
        rng: np.random.Generator,
        advance: Advance,
        thin: int = 1,
        depth: int = 10,
    ) -> dict[str, np.ndarray]:
        starts = map(whitening.white, points) if whitening else points
        density = whitening or self._space.density
        chains = [Chain(density.native(), x, int(rng.integers(2**63)), thin, depth) for x in starts]
        with threadpool_limits(1, "blas"):  # each chain has a core already
            return run_nuts(chains, sampling, advance)

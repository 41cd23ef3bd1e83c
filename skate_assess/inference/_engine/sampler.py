"""Sampling a model on the tape: starting points, the dense mass matrix, and the kept chains."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from skate_assess.errors import InputError, Problem
from skate_assess.inference._engine.density import compile_density, constrain
from skate_assess.inference._engine.nuts import STATISTICS, Chain, run_nuts
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.settings import Sampling

# Chains start close to the middle of the priors: far from it lie false modes.
_JITTER = 0.3
_MOST_DENSE = 1000  # parameters; beyond, a dense matrix costs more than the gradient
_PILOTS = (0.2, 0.3)  # shares of the warm-up
_SHORTEST_PILOT = 60


def _rows(by_chain: np.ndarray) -> np.ndarray:
    return by_chain.reshape(-1, by_chain.shape[-1])


class TapeSampler:
    """A model recorded on the tape. Whatever keeps the tape from starting is raised here."""

    def __init__(self, model: pm.Model, start: Mapping[str, ArrayLike] | None = None) -> None:
        if model.discrete_value_vars:
            raise NotImplementedError("it has no discrete parameters")
        self.model = model
        self.density, self.centre = compile_density(model, start)
        point = self._starting_point(np.random.default_rng(0))
        if not np.isfinite(self.density(point)[0]):
            message = "the data are impossible at the priors' medians"
            remedy = (
                "Check that the priors and fixed values could have given these data, and the units"
            )
            raise InputError(Problem(message, remedy=remedy))
        # A few draws show whether nutpie still takes the density as we hand it over.
        unit = Whitening(self.density, point, np.eye(point.size)) if self._small else None
        trial = Sampling(draws=10, tune=10, chains=1)
        self._chains(unit, trial, np.random.default_rng(0), lambda draws: None)

    @property
    def _small(self) -> bool:
        return self.density.size <= _MOST_DENSE

    def sample(
        self, sampling: Sampling, advance: Callable[[int], None]
    ) -> tuple[dict[str, np.ndarray], xr.Dataset]:
        """Draws of the free variables, chain after chain, and the sampler's statistics.

        Pilot chains pass on nothing but the mass matrix, so the kept chains start apart and R-hat
        can still tell if they disagree. ``advance`` is told each number of new draws.
        """
        rng = np.random.default_rng([sampling.seed or 0, 3])
        adaptation = sampling.adaptation or ("dense" if self._small else "low_rank")
        sampling, whitening = replace(sampling, adaptation=adaptation), None
        if adaptation == "dense":
            whitening, left = self._warm_up(sampling, rng, advance)
            sampling = replace(sampling, tune=left)
        trace = self._chains(whitening, sampling, rng, advance)
        kept = _rows(trace["position"])
        statistics = xr.Dataset(
            {name: (("chain", "draw"), trace[name]) for name in STATISTICS.values()},
            {"chain": np.arange(sampling.chains), "draw": np.arange(sampling.draws)},
        )
        positions = whitening.positions(kept) if whitening else kept
        return constrain(self.model, self.density, positions), statistics

    def _starting_point(self, rng: np.random.Generator) -> np.ndarray:
        jitter = rng.uniform(-_JITTER, _JITTER, self.centre.size)
        for shrink in (1, 0.3, 0.1, 0.01):
            if np.isfinite(self.density(self.centre + shrink * jitter)[0]):
                return self.centre + shrink * jitter
        return self.centre

    def _warm_up(
        self, sampling: Sampling, rng: np.random.Generator, advance: Callable[[int], None]
    ) -> tuple[Whitening, int]:
        """The dense matrix, and the number of warm-up draws that its pilots left over."""
        whitening, left = Whitening.at_mode(self.density, self._starting_point(rng)), sampling.tune
        for share in _PILOTS:
            if (length := int(share * sampling.tune)) >= _SHORTEST_PILOT:
                tune = min(length // 2, 100)
                short = replace(sampling, tune=tune, draws=length - tune)
                pilot = self._chains(whitening, short, rng, advance, gradients=True)
                whitening = whitening.refined(*map(_rows, (pilot["position"], pilot["gradient"])))
                left -= length
        return whitening, left

    def _chains(
        self,
        whitening: Whitening | None,
        sampling: Sampling,
        rng: np.random.Generator,
        advance: Callable[[int], None],
        gradients: bool = False,
    ) -> dict[str, np.ndarray]:
        chains = []
        for _ in range(sampling.chains):
            start = self._starting_point(rng)
            start = whitening.white(start) if whitening else start
            chains.append(
                Chain((whitening or self.density).native(), start, int(rng.integers(2**63)))
            )
        with threadpool_limits(1, "blas"):  # each chain has a core already
            return run_nuts(chains, sampling, advance, gradients)

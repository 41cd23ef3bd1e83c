"""Running nutpie's sampler on a density."""

import dataclasses
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from nutpie._lib import PyNutsSettings
from nutpie.sample import _BackgroundSampler

from skate_assess.inference._engine.density import Density
from skate_assess.inference._engine.whitening import Whitening
from skate_assess.inference.settings import Sampling

# By default nutpie renews a low-rank mass matrix every 20 draws, which costs more than all the
# gradients. `nutpie.sample` has no argument for it, so the sampler is started directly.
_LOW_RANK = {"mass_matrix_update_freq": 200}
_MOST_DENSE = 1000  # parameters; beyond, a dense matrix costs more than the gradient
_PILOTS = (0.2, 0.3)  # shares of the warm-up
_SHORTEST_PILOT = 60
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "energy_error": "energy_error",
    "logp": "lp",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def nuts(
    density: Density, start: Callable[[int], np.ndarray], sampling: Sampling
) -> tuple[np.ndarray, xr.Dataset]:
    """Unconstrained draws in rows, chain after chain, and the sampler's statistics.

    ``start`` gives a chain's first point from a seed. Pilot chains pass on nothing but the mass
    matrix, so the kept chains start apart and R-hat can still tell if they disagree.
    """
    adaptation = sampling.adaptation or ("dense" if density.size <= _MOST_DENSE else "low_rank")
    whitening, tune = None, sampling.tune
    if adaptation == "dense":
        whitening, tune = _warm_up(density, start, sampling)
    compiled = (whitening or density).for_nutpie(start)
    trace = _run(compiled, sampling, tune, sampling.draws, adaptation == "low_rank")
    kept = _rows(trace["posterior"]["position"])
    statistics = trace["sample_stats"].to_dataset()[list(_STATISTICS)].rename(_STATISTICS)
    return whitening.positions(kept) if whitening else kept, statistics.drop_attrs()


def _warm_up(
    density: Density, start: Callable[[int], np.ndarray], sampling: Sampling
) -> tuple[Whitening, int]:
    """The dense matrix, and the number of warm-up draws that its pilots left over."""
    whitening, left = Whitening.at_mode(density, start(0)), sampling.tune
    for number, share in enumerate(_PILOTS):
        length = int(share * sampling.tune)
        if length < _SHORTEST_PILOT:
            continue
        seed = int(np.random.default_rng([sampling.seed or 0, 3, number]).integers(2**31))
        quiet = dataclasses.replace(sampling, seed=seed, progress=False)
        tune = min(length // 2, 100)
        pilot = _run(whitening.for_nutpie(start), quiet, tune, length - tune, gradients=True)
        draws, gradients = pilot["posterior"]["position"], pilot["sample_stats"]["gradient"]
        whitening, left = whitening.refined(_rows(draws), _rows(gradients)), left - length
    return whitening, left


def _rows(draws: Any) -> np.ndarray:
    return draws.values.reshape(-1, draws.shape[-1])


def _run(
    compiled: Any,
    sampling: Sampling,
    tune: int,
    draws: int,
    low_rank: bool = False,
    gradients: bool = False,
) -> xr.DataTree:
    """Run the chains to their end. Ctrl-C stops them and is raised: half a fit is no fit."""
    settings = (PyNutsSettings.LowRank if low_rank else PyNutsSettings.Diag)(sampling.seed)
    sizes = {"num_tune": tune, "num_draws": draws, "num_chains": sampling.chains}
    settings.update(sizes | {"target_accept": sampling.target_accept, "store_gradient": gradients})
    if low_rank:
        everything = settings.as_dict()["settings"]
        everything["adapt_options"] |= _LOW_RANK
        settings.update_settings(everything)
    cores = sampling.cores or min(sampling.chains, os.cpu_count() or 1)
    sampler = _BackgroundSampler(
        compiled,
        settings,
        np.zeros(compiled.n_dim),
        cores,
        progress_bar=sampling.progress,
        save_warmup=False,
    )
    try:
        return sampler.wait()
    except BaseException:
        sampler.cancel()
        raise

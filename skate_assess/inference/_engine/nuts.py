"""Running nutpie's chains on a density."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow
from numba import types
from numba.core.ccallback import CFunc
from nutpie import ChainProgress
from nutpie._lib import PyNutsSettings
from nutpie.compile_pymc import CompiledPyMCModel
from nutpie.sample import _BackgroundSampler

from skate_assess.inference._engine.tape.native import DOUBLES, Native, c_function
from skate_assess.inference.retries import thinned
from skate_assess.inference.settings import Sampling

# By default nutpie renews a low-rank mass matrix every 20 draws, which costs more than all the
# gradients. `nutpie.sample` has no argument for it, so the sampler is started directly.
_LOW_RANK = {"mass_matrix_update_freq": 200}
STATISTICS = {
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
_COPY = """
def entry(size, same_size, source, target, address):
    for i in range(size):
        target[i] = source[i]
    return 0
"""


@dataclass(frozen=True)
class Chain:
    """A density for this chain alone, its first point and its seed.

    It keeps one draw in every ``thin``, and its trees are at most of this ``depth``.
    """

    density: Native
    start: np.ndarray
    seed: int
    thin: int
    depth: int


def run_nuts(
    chains: Sequence[Chain],
    sampling: Sampling,
    advance: Callable[[int], None],
) -> dict[str, np.ndarray]:
    """``position``, ``gradient`` and `STATISTICS`, each by chain and draw.

    ``advance`` is told each number of new draws. Ctrl-C stops the chains and is raised: half a fit
    is no fit.
    """
    stop, copier = threading.Event(), _copier()
    with ThreadPoolExecutor(sampling.cores or os.cpu_count()) as pool:
        try:
            traces = list(pool.map(lambda c: _run(c, copier, sampling, advance, stop), chains))
        finally:
            stop.set()
    return {name: np.stack([trace[name] for trace in traces]) for name in traces[0]}


@cache
def _copier() -> CFunc:
    """nutpie's "expand" step, which here only copies the unconstrained draw to the trace."""
    signature = types.int64(types.uint64, types.uint64, DOUBLES, DOUBLES, types.voidptr)
    return c_function(signature, _COPY)


def _settings(sampling: Sampling, chain: Chain) -> PyNutsSettings:
    low_rank = sampling.adaptation == "low_rank"
    settings = (PyNutsSettings.LowRank if low_rank else PyNutsSettings.Diag)(chain.seed)
    sizes = {"num_tune": sampling.tune, "num_draws": sampling.draws * chain.thin, "num_chains": 1}
    steps = {"target_accept": sampling.target_accept, "maxdepth": chain.depth}
    settings.update(sizes | steps | {"store_gradient": True})
    if low_rank:
        everything = settings.as_dict()["settings"]
        everything["adapt_options"] |= _LOW_RANK
        settings.update_settings(everything)
    return settings


def _run(
    chain: Chain,
    copier: CFunc,
    sampling: Sampling,
    advance: Callable[[int], None],
    stop: threading.Event,
) -> dict[str, np.ndarray]:
    size, done, made = chain.start.size, [0], sampling.draws * chain.thin
    model = CompiledPyMCModel(
        dims={},
        compiled_logp_func=chain.density.function,
        compiled_expand_func=copier,
        initial_point_func=lambda seed: chain.start.copy(),
        shared_data={"owned": chain},
        shared_var_keys={},
        user_data=chain.density.user_data,
        n_expanded=size,
        shape_info=(["position"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"position": (size,)},
        _coords={},
    )

    def note(progress: list[ChainProgress]) -> None:
        done[0] = progress[0].finished_draws

    settings, told, results = _settings(sampling, chain), 0, None
    options = {"progress_bar": False, "progress_callback": note, "return_raw_trace": True}
    sampler = _BackgroundSampler(model, settings, np.zeros(size), 1, progress_rate=500, **options)
    while results is None:
        if stop.is_set():
            sampler.cancel()
            return {}
        try:
            results, now = sampler.wait(timeout=0.2), sampling.tune + made
        except TimeoutError:
            now = done[0]
        advance(now - told)
        told = now
    (draws,), (statistics,) = results.get_arrow_trace()
    columns = {ours: statistics.column(theirs) for theirs, ours in STATISTICS.items()}
    trace = {name: pyarrow.array(column).to_numpy(False) for name, column in columns.items()}
    for name, batch in (("position", draws), ("gradient", statistics)):
        trace[name] = pyarrow.array(batch.column(name)).flatten().to_numpy().reshape(-1, size)
    return thinned({name: values[-made:] for name, values in trace.items()}, chain.thin)

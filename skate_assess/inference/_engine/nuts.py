"""nutpie's chains on a density, for its diagonal and low-rank mass matrices."""

import threading
from functools import cache

import numpy as np
import pyarrow
from numba import types
from numba.core.ccallback import CFunc
from nutpie import ChainProgress
from nutpie._lib import PyNutsSettings
from nutpie.compile_pymc import CompiledPyMCModel
from nutpie.sample import _BackgroundSampler

from skate_assess.inference._engine.chains import Advance, Draws
from skate_assess.inference._engine.tape.native import DOUBLES, Native, c_function
from skate_assess.inference.settings import Sampling

# By default nutpie renews a low-rank mass matrix every 20 draws, which costs more than all the
# gradients. `nutpie.sample` has no argument for it, so the sampler is started directly.
_LOW_RANK = {"mass_matrix_update_freq": 200}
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
_COPY = """
def entry(size, same_size, source, target, address):
    for i in range(size):
        target[i] = source[i]
    return 0
"""


@cache
def _copier() -> CFunc:
    """nutpie's "expand" step, which here only copies the unconstrained draw to the trace."""
    signature = types.int64(types.uint64, types.uint64, DOUBLES, DOUBLES, types.voidptr)
    return c_function(signature, _COPY)


def _settings(sampling: Sampling, draws: int, seed: int) -> PyNutsSettings:
    low_rank = sampling.adaptation != "diag"
    settings = (PyNutsSettings.LowRank if low_rank else PyNutsSettings.Diag)(seed)
    sizes = {"num_tune": sampling.tune, "num_draws": draws, "num_chains": 1}
    settings.update(sizes | {"target_accept": sampling.target_accept})
    if low_rank:
        everything = settings.as_dict()["settings"]
        everything["adapt_options"] |= _LOW_RANK
        settings.update_settings(everything)
    return settings


def run_nutpie(
    density: Native,
    start: np.ndarray,
    seed: int,
    sampling: Sampling,
    made: int,
    advance: Advance,
    stop: threading.Event,
) -> Draws:
    """One chain's warm-up, and then ``made`` draws."""
    size, done = start.size, [0]
    model = CompiledPyMCModel(
        dims={},
        compiled_logp_func=density.function,
        compiled_expand_func=_copier(),
        initial_point_func=lambda seed: start.copy(),
        shared_data={"owned": density},
        shared_var_keys={},
        user_data=density.user_data,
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

    settings, told, results = _settings(sampling, made, seed), 0, None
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
    columns = {ours: statistics.column(theirs) for theirs, ours in _STATISTICS.items()}
    trace = {name: pyarrow.array(column).to_numpy(False) for name, column in columns.items()}
    positions = pyarrow.array(draws.column("position")).flatten().to_numpy().reshape(-1, size)
    return {name: values[-made:] for name, values in (trace | {"position": positions}).items()}

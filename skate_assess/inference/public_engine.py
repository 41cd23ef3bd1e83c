"""Sampling and evaluating any model through the public calls of PyMC and PyTensor alone."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from numpy.typing import ArrayLike
from pytensor.graph import Variable, ancestors

from skate_assess.inference.retries import Kept, thinned
from skate_assess.inference.settings import Sampling


def sample(
    model: pm.Model, sampling: Sampling, start: Mapping[str, ArrayLike] | None, thin: int = 1
) -> Kept:
    """Draws of the free variables, chain after chain, and the sampler's statistics."""
    names = [rv.name for rv in model.free_RVs]
    options: dict[str, Any] = {"nuts": {"target_accept": sampling.target_accept}}
    if not model.discrete_value_vars:
        options["nuts"]["adaptation"] = "diag" if sampling.adaptation == "diag" else "low_rank"
        options |= {"nuts_sampler": "nutpie", "cores": sampling.cores}
    elif model.continuous_value_vars:
        options |= {"nuts_sampler": "pymc", "cores": 1}
    else:
        options = {"cores": 1}
    fit = pm.sample(
        sampling.draws * thin,
        tune=sampling.tune,
        chains=sampling.chains,
        random_seed=sampling.seed,
        initvals=dict(start or {}),
        var_names=names,
        model=model,
        quiet=not sampling.progress,
        compute_convergence_checks=False,
        **options,
    )
    statistics = fit["sample_stats"].to_dataset().rename(_renamed(fit["sample_stats"]))
    statistics = statistics[[k for k, x in statistics.items() if x.dims == ("chain", "draw")]]
    if "diverging" not in statistics:
        shape = sampling.chains, sampling.draws * thin
        statistics["diverging"] = ("chain", "draw"), np.zeros(shape, bool)
    free = {n: np.concatenate(fit["posterior"][n].values[:, thin - 1 :: thin]) for n in names}
    numeric = {k: x.values for k, x in statistics.items() if x.dtype.kind in "biuf"}
    return free, xr.Dataset(
        {name: (("chain", "draw"), x) for name, x in thinned(numeric, thin).items()},
        {"chain": np.arange(sampling.chains), "draw": np.arange(sampling.draws)},
    )


def _renamed(statistics: xr.DataTree) -> dict[str, str]:
    names = {
        "logp": "lp",
        "depth": "tree_depth",
        "maxdepth_reached": "reached_max_treedepth",
        "mean_tree_accept": "acceptance_rate",
    }
    return {old: new for old, new in names.items() if old in statistics and new not in statistics}


def evaluate_draws(
    outputs: Sequence[Variable],
    draws: Mapping[Variable, np.ndarray],
    count: int,
    rng: np.random.Generator | None = None,
) -> list[np.ndarray]:
    """Values of ``outputs``, one draw of the inputs at a time.

    Without ``rng``, an output that depends on no draw has a first axis of length 1.
    """
    if not outputs:
        return []
    # Compiling a graph to machine code would take longer than running it in Python.
    mode = pytensor.get_mode("FAST_COMPILE").including("stabilize")
    seed = int(rng.integers(2**63)) if rng else None
    function = pm.compile(list(draws), outputs, seed, mode=mode, on_unused_input="ignore")
    with np.errstate(all="ignore"):
        rows = [
            function(*(np.asarray(x[i], v.dtype) for v, x in draws.items())) for i in range(count)
        ]
    constant = [not rng and draws.keys().isdisjoint(ancestors([output])) for output in outputs]
    columns = zip(constant, zip(*rows, strict=True), strict=True)
    return [np.array(values[:1] if same else values) for same, values in columns]

"""Everything that follows from draws of a model's free variables, for all draws at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.distributions.shape_utils import change_dist_size
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Variable, clone_replace, rewrite_graph
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor import TensorVariable, as_tensor
from pytensor.tensor.random.op import RandomVariable

from skate_assess.inference._engine.evaluation import evaluate, evaluate_draws

Draws = Mapping[str, np.ndarray]
"""Values by variable name, with draws along the first axis."""

# Their densities take the log of one less a probability, which rounds to zero unless rewritten.
_NEED_STABILIZING = (pm.Bernoulli, pm.Binomial)


def derive(model: pm.Model, outputs: Sequence[Variable], known: Draws) -> dict[str, np.ndarray]:
    """Named variables at draws of those that they depend on; a constant one has one draw."""
    stand_ins = {model[name]: model[name].type() for name in known}
    graphs = clone_replace([as_tensor(output) for output in outputs], stand_ins)
    return _evaluate(outputs, graphs, stand_ins, known)


def log_densities(
    model: pm.Model, variables: Sequence[Variable], known: Draws
) -> dict[str, np.ndarray]:
    """Pointwise log density of free or observed variables, on their own scales."""
    stand_ins = {model[name]: model[name].type() for name in known}
    graphs = []
    for rv in variables:
        others = {other: stand_in for other, stand_in in stand_ins.items() if other is not rv}
        value = stand_ins[rv] if rv in stand_ins else model.rvs_to_values[rv]
        graphs.append(pm.logp(clone_replace(rv, others), value, warn_rvs=False))
    return _evaluate(variables, stabilized(graphs, variables), stand_ins, known)


def stabilized(graphs: list[Variable], variables: Sequence[Variable]) -> list[Variable]:
    """Log densities of these variables, rewritten (which is slow) only if rounding needs it."""
    if any(isinstance(rv.owner.op, _NEED_STABILIZING) for rv in variables):
        return rewrite_graph(graphs, include=("canonicalize", "stabilize"))
    return graphs


def _evaluate(
    named: Sequence[Variable], graphs: list[Variable], stand_ins: dict[Any, Any], known: Draws
) -> dict[str, np.ndarray]:
    count = len(next(iter(known.values())))
    values = evaluate_draws(graphs, {x: known[v.name] for v, x in stand_ins.items()}, count)
    return {variable.name: value for variable, value in zip(named, values, strict=True)}


def simulate(
    model: pm.Model, variables: Sequence[Variable], given: Draws, count: int, rng: Any
) -> dict[str, np.ndarray]:
    """Draw random variables in order, each from its distribution given those before it."""
    known = {model[name]: values for name, values in given.items()}
    for rv in variables:
        if known.keys().isdisjoint(ancestors(rv.owner.inputs, blockers=known)):
            known[rv] = evaluate([change_dist_size(rv, count, expand=True)], rng=rng)[0]
        else:
            known[rv] = _draw_given(rv, known, count, rng)
    return {rv.name: known[rv] for rv in variables}


def _draw_given(rv: Variable, known: dict[Variable, np.ndarray], count: int, rng: Any) -> Any:
    """One draw of ``rv`` for each draw of the variables that it depends on."""
    op, known = rv.owner.op, dict(known)
    if isinstance(op, OpFromGraph):
        inputs = dict(zip(op.inner_inputs, rv.owner.inputs, strict=True))
        rv = op.fgraph.bind(inputs)[rv.index]
    for node in toposort([rv], blockers=list(known)):
        if isinstance(node.op, RandomVariable):
            size, *arguments = node.inputs[1:]
            values = evaluate_draws(arguments, known, count)
            if isinstance(size, TensorVariable):
                shape = evaluate_draws([size], known, 1)[0][0]
            else:
                cores = zip(values, node.op.ndims_params, strict=True)
                shape = np.broadcast_shapes(*(x.shape[1 : x.ndim - core] for x, core in cores))
            drawn = node.op.rng_fn(rng, *values, (count, *map(int, shape)))
            known[node.outputs[1]] = np.asarray(drawn, node.outputs[1].dtype)
    return known[rv] if rv in known else evaluate_draws([rv], known, count)[0]


def labelled(model: pm.Model, values: Draws, chains: int, draws: int) -> xr.Dataset:
    """Draws as a Dataset by chain and draw, with the model's dimensions and coordinates.

    A variable named ``group::name`` loses its prefix and, if constant, its chains and draws.
    """
    variables: dict[str, Any] = {}
    for name, value in values.items():
        own, short = _dims(model, name, value.ndim - 1), name.split("::")[-1]
        if len(value) == 1 and short != name:
            variables[short] = own, value[0]
            continue
        if len(value) != chains * draws:
            value = np.repeat(value, chains * draws, axis=0)
        variables[short] = ("chain", "draw", *own), value.reshape(chains, draws, *value.shape[1:])
    dataset = xr.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws)})
    return with_coords(model, dataset)


def observed(model: pm.Model) -> xr.Dataset:
    """The model's observed data."""
    values = evaluate([model.rvs_to_values[rv] for rv in model.observed_RVs])
    variables = {
        rv.name: (_dims(model, rv.name, value.ndim), value.copy())
        for rv, value in zip(model.observed_RVs, values, strict=True)
    }
    return with_coords(model, xr.Dataset(variables))


def with_coords(model: pm.Model, dataset: xr.Dataset) -> xr.Dataset:
    """Attach the model's coordinates to the dimensions that have them."""
    known = {dim: model.coords.get(dim) for dim in dataset.dims}
    return dataset.assign_coords({d: np.array(c) for d, c in known.items() if c is not None})


def _dims(model: pm.Model, name: str, ndim: int) -> list[str]:
    named = model.named_vars_to_dims.get(name) or (None,) * ndim
    return [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named[:ndim])]

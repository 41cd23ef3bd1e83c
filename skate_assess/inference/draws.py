"""Everything that follows from draws of a model's free variables, for all draws at once.

With the ``engine`` "pymc", only public calls are used, one draw at a time.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import Variable, clone_replace

from skate_assess.inference import _engine, public_engine
from skate_assess.inference.settings import Engine

Draws = Mapping[str, np.ndarray]
"""Values by variable name, with draws along the first axis."""


def derive(
    model: pm.Model, outputs: Sequence[Variable], known: Draws, engine: Engine = "tape"
) -> dict[str, np.ndarray]:
    """Named variables at draws of those that they depend on; a constant one has one draw."""
    stand_ins = {model[name]: model[name].type() for name in known}
    graphs = clone_replace([pt.as_tensor(output) for output in outputs], stand_ins)
    return _evaluate(outputs, graphs, stand_ins, known, engine)


def log_densities(
    model: pm.Model, variables: Sequence[Variable], known: Draws, engine: Engine = "tape"
) -> dict[str, np.ndarray]:
    """Pointwise log density of free or observed variables, on their own scales."""
    stand_ins = {model[name]: model[name].type() for name in known}
    graphs = []
    for rv in variables:
        others = {other: stand_in for other, stand_in in stand_ins.items() if other is not rv}
        value = stand_ins[rv] if rv in stand_ins else model.rvs_to_values[rv]
        graphs.append(pm.logp(clone_replace(rv, others), value, warn_rvs=False))
    graphs = graphs if engine == "pymc" else _engine.stabilized(graphs, variables)
    return _evaluate(variables, graphs, stand_ins, known, engine)


def _evaluate(
    named: Sequence[Variable],
    graphs: list[Variable],
    stand_ins: Mapping[Variable, Variable],
    known: Draws,
    engine: Engine,
) -> dict[str, np.ndarray]:
    count = max(map(len, known.values()), default=1)
    evaluate = public_engine.evaluate_draws if engine == "pymc" else _engine.evaluate_draws
    values = evaluate(graphs, {x: known[v.name] for v, x in stand_ins.items()}, count)
    return {variable.name: value for variable, value in zip(named, values, strict=True)}


def simulate(
    model: pm.Model,
    variables: Sequence[Variable],
    given: Draws,
    count: int,
    rng: np.random.Generator,
    engine: Engine = "tape",
) -> dict[str, np.ndarray]:
    """Draw random variables in order, each from its distribution given those before it."""
    known = {model[name]: values for name, values in given.items()}
    if engine == "pymc":
        stand_ins = {variable: variable.type() for variable in known}
        inputs = {stand_ins[variable]: values for variable, values in known.items()}
        graphs = clone_replace(list(variables), stand_ins)
        known |= zip(
            variables, public_engine.evaluate_draws(graphs, inputs, count, rng), strict=True
        )
    else:
        for rv in variables:
            known[rv] = _engine.draw_given(rv, known, count, rng)
    return {rv.name: known[rv] for rv in variables}


def labelled(model: pm.Model, values: Draws, chains: int, draws: int) -> xr.Dataset:
    """Draws as a Dataset by chain and draw, with the model's dimensions and coordinates.

    A variable named ``group::name`` loses its prefix and, if constant, its chains and draws.
    """
    variables: dict[str, tuple[Sequence[str], np.ndarray]] = {}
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


def observed(model: pm.Model, engine: Engine = "tape") -> xr.Dataset:
    """The model's observed data."""
    graphs = [model.rvs_to_values[rv] for rv in model.observed_RVs]
    values = _evaluate(model.observed_RVs, graphs, {}, {}, engine)
    variables = {name: (_dims(model, name, x.ndim - 1), x[0].copy()) for name, x in values.items()}
    return with_coords(model, xr.Dataset(variables))


def with_coords(model: pm.Model, dataset: xr.Dataset) -> xr.Dataset:
    """Attach the model's coordinates to the dimensions that have them."""
    known = {dim: model.coords.get(dim) for dim in dataset.dims}
    return dataset.assign_coords({d: np.array(c) for d, c in known.items() if c is not None})


def _dims(model: pm.Model, name: str, ndim: int) -> list[str]:
    named = model.named_vars_to_dims.get(name) or (None,) * ndim
    return [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named[:ndim])]

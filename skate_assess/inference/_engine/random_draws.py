"""Drawing a random variable with NumPy, for all draws of the others at once."""

from collections.abc import Mapping

import numpy as np
from pymc.distributions.shape_utils import change_dist_size
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Variable
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from skate_assess.inference._engine.evaluation import evaluate, evaluate_draws


def draw_given(
    rv: Variable, given: Mapping[Variable, np.ndarray], count: int, rng: np.random.Generator
) -> np.ndarray:
    """One draw of ``rv`` for each of ``count`` draws of the variables that it depends on."""
    op, known = rv.owner.op, dict(given)
    if known.keys().isdisjoint(ancestors(rv.owner.inputs, blockers=known)):
        return evaluate([change_dist_size(rv, count, expand=True)], rng=rng)[0]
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

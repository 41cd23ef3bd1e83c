"""Evaluating a PyTensor graph with NumPy, for work that is not worth compiling."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph import Apply, Constant, Variable, rewrite_graph, vectorize_graph
from pytensor.graph.traversal import toposort
from pytensor.scalar.basic import Add, Identity, Mul
from pytensor.scalar.math import Log1mexp, Softplus
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.random.type import RandomGeneratorType

# PyTensor has no NumPy form of these, and would call Python once for each element.
_NUMPY_FORMS = {
    Identity: lambda x: x,
    Softplus: lambda x: np.logaddexp(0, x),
    Log1mexp: lambda x: np.log(-np.expm1(x)),
}
_OF_MANY = {Add: np.add, Mul: np.multiply}  # PyTensor stops at 32 operands
_CHUNK = 500
# Their densities take the log of one less a probability, which rounds to zero unless rewritten.
_NEED_STABILIZING = (pm.Bernoulli, pm.Binomial)


def evaluate(
    outputs: Sequence[Variable],
    given: Mapping[Variable, ArrayLike] | None = None,
    rng: np.random.Generator | None = None,
) -> list[np.ndarray]:
    """Values of ``outputs``; random variables draw from ``rng``."""
    known = dict(given or {})
    nodes = list(toposort(outputs, blockers=known))
    uses = Counter([*outputs, *(variable for node in nodes for variable in node.inputs)])

    def value_of(variable: Variable) -> object:
        if isinstance(variable.type, RandomGeneratorType) and rng is not None:
            return rng.spawn(1)[0]
        if variable in known:
            uses[variable] -= 1
            return known[variable] if uses[variable] else known.pop(variable)
        return stored_value(variable)

    with np.errstate(all="ignore"), pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        for node in nodes:
            results = perform(node, [value_of(variable) for variable in node.inputs], rng)
            known.update(zip(node.outputs, results, strict=True))
        return [np.asarray(value_of(output)) for output in outputs]


def stored_value(variable: Variable) -> np.ndarray:
    """The value of a constant or of shared data."""
    return variable.data if isinstance(variable, Constant) else variable.get_value(borrow=True)


def perform(node: Apply, inputs: list, rng: np.random.Generator | None = None) -> list[np.ndarray]:
    """The outputs of one node."""
    op = node.op
    if isinstance(getattr(op, "core_op", op), CheckParameterValue):
        return [np.where(all(np.all(valid) for valid in inputs[1:]), inputs[0], -np.inf)]
    if isinstance(getattr(op, "core_op", op), ViewOp):
        return inputs[:1]
    if isinstance(op, OpFromGraph):
        return evaluate(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)), rng)
    if isinstance(op, Elemwise) and type(op.scalar_op) in _NUMPY_FORMS:
        return [np.asarray(_NUMPY_FORMS[type(op.scalar_op)](*inputs))]
    if isinstance(op, Elemwise) and type(op.scalar_op) in _OF_MANY and len(inputs) > 2:
        return [np.asarray(reduce(_OF_MANY[type(op.scalar_op)], inputs))]
    storage: list[list] = [[None] for _ in node.outputs]
    op.perform(node, inputs, storage)
    return [cell[0] for cell in storage]


def evaluate_draws(
    outputs: Sequence[Variable], draws: Mapping[Variable, np.ndarray], count: int
) -> list[np.ndarray]:
    """Values of ``outputs`` for ``count`` draws of the inputs, which run along the first axis.

    An output that depends on no draw has a first axis of length 1.
    """
    batched = {v: pt.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for v in draws}
    with pytensor.config.change_flags(traceback__limit=0):  # noting each node's origin is slow
        vectorized = vectorize_graph(list(outputs), batched)
    results: dict[int, np.ndarray] = {}
    # Blocks of draws keep the intermediate arrays small.
    for start in range(0, count, _CHUNK):
        block = slice(start, min(start + _CHUNK, count))
        given = {batched[v]: np.asarray(x[block], v.dtype) for v, x in draws.items()}
        for i, value in enumerate(evaluate(vectorized, given)):
            if vectorized[i].ndim == outputs[i].ndim:
                results[i] = np.asarray(value)[None]
                continue
            if i not in results:
                results[i] = np.empty((count, *value.shape[1:]), value.dtype)
            results[i][block] = value
    return list(results.values())


def need_stabilizing(variables: Sequence[Variable]) -> bool:
    return any(isinstance(rv.owner.op, _NEED_STABILIZING) for rv in variables)


def stabilized(graphs: list[Variable], variables: Sequence[Variable]) -> list[Variable]:
    """Log densities of these variables, rewritten (which is slow) only if rounding needs it."""
    if need_stabilizing(variables):
        return rewrite_graph(graphs, include=("canonicalize", "stabilize"))
    return graphs

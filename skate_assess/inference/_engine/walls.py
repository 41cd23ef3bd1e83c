"""Hard limits, and the cushions behind them that turn a path back instead of ending it."""

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable, ancestors

_MARK = "is within its limit"
_DEPTH = 0.05  # share of the limit; a cushion is half a normal with this SD


def wall(value: Variable, limit: Variable | float) -> Variable:
    """A log density: 0 if all of ``value`` is at most a positive limit, and else minus infinity."""
    within = value / limit <= 1
    within.name = _MARK
    return pt.switch(pt.all(within), 0.0, -np.inf)


def cushions(graph: Variable) -> tuple[list[Variable], Variable]:
    """The conditions of a graph's walls, and a smooth cost that is 0 only where they all hold."""
    conditions = [x for x in ancestors([graph]) if x.name == _MARK]
    beyond = [pt.maximum(x.owner.inputs[0] - 1, 0) / _DEPTH for x in conditions]
    return conditions, pt.add(0.0, 0.0, *((x**2).sum() / 2 for x in beyond))

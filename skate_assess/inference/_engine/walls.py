"""Hard limits on a posterior, called walls.

Beyond a wall the density is zero, where NUTS would diverge. The sampler is given a steep penalty
there instead, which turns its path back, and it takes no draw until the path is inside again.
"""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable, ancestors
from pytensor.scalar import AND, GE, GT, LE, LT, OR, Invert, Switch
from pytensor.tensor.basic import get_underlying_scalar_constant_value as constant_of
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise

_MARK = "is within its limit"
_PENALTY_SD = 0.05  # as a share of the limit; the penalty is that of a half-normal
_LEAST = 1e-12  # of a distance, since a value that rests on a strict limit is beyond it too


def wall(value: Variable, limit: Variable | float) -> Variable:
    """A log density: 0 if all of ``value`` is at most a positive limit, and else minus infinity."""
    within = value / limit <= 1
    within.name = _MARK
    return pt.switch(pt.all(within), 0.0, -np.inf)


def walls_as_penalty(
    graph: Variable, potentials: Sequence[Variable]
) -> tuple[dict[Variable, bool], Variable]:
    """A graph's walls, and a smooth penalty that is 0 only inside them all.

    Each is a comparison, with the value that it has inside. Beside those of `wall`, they are of
    ``potentials`` that switch between 0 and minus infinity, as users write a limit.
    """
    variables = list(ancestors([graph]))
    walls = {x: True for x in variables if x.name == _MARK}
    for potential in (x for x in potentials if x in variables and _is(x, Switch)):
        condition, *branches = potential.owner.inputs
        values = [constant_of(x, raise_not_constant=False) for x in branches]
        if values in ([0, -np.inf], [-np.inf, 0]):
            walls |= _comparisons(condition, inside=bool(values[0] == 0))
    penalties = ((_beyond(*each) ** 2).sum() / 2 for each in walls.items())
    return walls, pt.add(0.0, 0.0, *penalties)


def _comparisons(condition: Variable, inside: bool) -> dict[Variable, bool]:
    """Those that must each have a certain value, for a condition to have the value ``inside``."""
    if _is(condition, (LT, LE, GT, GE)):
        return {condition: inside}
    if _is(condition, Invert):
        return _comparisons(condition.owner.inputs[0], not inside)
    is_broadcast = condition.owner and isinstance(condition.owner.op, DimShuffle)
    if is_broadcast or _is(condition, AND if inside else OR):
        parts = (_comparisons(part, inside) for part in condition.owner.inputs)
        return {comparison: value for part in parts for comparison, value in part.items()}
    return {}


def _is(variable: Variable, operation: type | tuple[type, ...]) -> bool:
    op = variable.owner and variable.owner.op
    return isinstance(op, Elemwise | CAReduce) and isinstance(op.scalar_op, operation)


def _beyond(comparison: Variable, inside: bool) -> Variable:
    """The distance beyond a wall, in the penalty's SDs. A limit of 0 is scaled as one of 1."""
    value, limit = (x.astype("float64") for x in comparison.owner.inputs)
    sd = _PENALTY_SD * pt.switch(pt.eq(limit, 0) | pt.isinf(limit), 1, abs(limit))
    # The comparison is made anew, since the graph's own is taken always to hold.
    is_inside = pt.eq(comparison.owner.op(value, limit), int(inside))
    return pt.switch(is_inside, 0, pt.maximum(abs(value - limit) / sd, _LEAST))

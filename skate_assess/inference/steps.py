"""Leaving a local minimum of an objective that falls in steps.

A selectivity curve that drops within one length bin makes the objective a staircase in the curve's
position, and a search by slopes stops on the nearest stair.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from skate_assess.inference.optimise import Optimum

_DISTANCES = np.geomspace(0.02, 0.6, 14)  # on the unconstrained scale
_LEAST_GAIN = 0.01
_MOST_ROUNDS = 12
_RESTARTS = 3


def past_the_steps(best: Optimum, names: Collection[str]) -> Optimum:
    """Search again from each other dip along these scalar variables, while that leads lower."""
    objective, reached = best.objective, set(best.reached)
    places = objective.density.split(np.arange(best.point.size))
    axes = [
        int(at) for rv, at in zip(objective.model.free_RVs, places, strict=True) if rv.name in names
    ]
    for _ in range(_MOST_ROUNDS):
        dips = sorted((dip for axis in axes for dip in _dips(best, axis)), key=lambda dip: dip[0])
        ends = (objective.minimise(replace(best, point=point)) for _, point in dips[:_RESTARTS])
        lower = next((end for end in ends if end.value < best.value - _LEAST_GAIN), None)
        if lower is None:
            break
        best = lower
        reached.add(best.value)
    return replace(best, reached=tuple(sorted(reached)))


def _dips(best: Optimum, axis: int) -> Iterator[tuple[float, np.ndarray]]:
    """On each side, the lowest point at which the objective falls outwards, with its value."""
    cost = best.objective.with_barrier(0.0)
    for side in (-1, 1):
        points = best.point + side * np.outer(_DISTANCES, np.arange(best.point.size) == axis)
        values = np.array([best.value, *(cost(point)[0] for point in points)])
        if (falling := np.flatnonzero(values[1:] < values[:-1] - _LEAST_GAIN)).size:
            lowest = falling[np.argmin(values[1:][falling])]
            yield values[1 + lowest], points[lowest]

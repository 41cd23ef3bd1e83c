"""A rising function of each parameter alone, learnt in warm-up, that makes it more nearly normal.

A parameter that the data bound on one side lies on a plateau with a steep edge. Sampled as
y = g(x), where g is steep at the edge and shallow on the plateau, it needs one step size for both.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import Bounds, minimize

from skate_assess.inference._engine.kernels import kernel, part

_JOINTS = np.array([0.02, 0.15, 0.4, 0.6, 0.85, 0.98])  # quantiles at which the slope may change
_KNOTS_PER_JOINT = 16
_STIFFNESS = 10.0  # weight of a change in the log slope, in draws
_ITERATIONS, _MOST_LOG_SLOPE = 40, 6.0

type Misfit = Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray, np.ndarray]]
"""Of rows of y and of their gradients: a loss, and its derivatives by each."""


@part
def along(table: np.ndarray, value: float, inverse: bool) -> tuple[float, float, float]:
    """g(x), or x for a given g(x); then g' and g'' there. The table's rows are x, g and g'."""
    given, low, high = table[1] if inverse else table[0], 0, table.shape[1] - 1
    inside = given[low] < value < given[high]
    low = high if value >= given[high] else low
    while inside and high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if given[middle] <= value else (low, middle)
    slope, beyond = table[2, low], value - given[low]
    bend = (table[2, high] - slope) / (table[0, high] - table[0, low]) if inside else 0.0
    if inverse:
        there = np.sqrt(slope * slope + 2 * bend * beyond)
        return table[0, low] + 2 * beyond / (slope + there), there, bend
    return table[1, low] + beyond * (slope + bend * beyond / 2), slope + bend * beyond, bend


@kernel
def _each(tables: np.ndarray, rows: np.ndarray, inverse: bool) -> np.ndarray:
    found = np.empty((3, len(rows), len(tables)))
    for n in range(len(rows)):
        for i in range(len(tables)):
            found[0, n, i], found[1, n, i], found[2, n, i] = along(tables[i], rows[n, i], inverse)
    return found


@dataclass(frozen=True)
class Bends:
    """For each parameter, a table for `along`. g' is linear between its knots, and level beyond."""

    tables: np.ndarray

    @classmethod
    def straight(cls, size: int) -> "Bends":
        return cls(np.tile([[0.0], [0.0], [1.0]], (size, 1, 1)))

    def __call__(self, values: np.ndarray, inverse: bool = False) -> np.ndarray:
        """The three results of `along`, for points in the last axis."""
        rows = np.array(values, float, order="C").reshape(-1, len(self.tables))
        return _each(self.tables, rows, inverse).reshape(3, *np.shape(values))

    @classmethod
    def fitted(cls, draws: np.ndarray, gradients: np.ndarray, misfit: Misfit) -> "Bends":
        """Those that minimise a misfit. The slope moves between levels by smooth steps."""
        joints = np.quantile(draws, _JOINTS, axis=0).T
        gaps = np.maximum(np.gradient(joints, axis=1), 0.1 * draws.std(axis=0)[:, None] + 1e-9)
        widths = 0.7 * gaps
        terms = _terms(draws.T, joints, widths)

        def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
            logs = flat.reshape(len(joints), -1)
            levels = np.exp(logs)
            y, slope, bend = (terms @ levels[..., None])[..., 0]
            pulled = (gradients.T - bend / slope) / slope
            loss, by_y, by_pulled = misfit(y.T, pulled.T)
            by_bend = -by_pulled.T / slope**2
            by_each = np.stack([by_y.T, by_bend * (pulled * slope - bend / slope), by_bend])
            by_levels = (by_each[:, :, None] @ terms).sum(axis=0)[:, 0]
            changes = _STIFFNESS / len(draws) * np.diff(logs)
            by_changes = -2 * np.diff(changes, prepend=0, append=0)
            return loss + (changes * np.diff(logs)).sum(), (by_levels * levels + by_changes).ravel()

        start = np.zeros(len(joints) * (len(_JOINTS) + 1))
        options, limits = {"maxiter": _ITERATIONS}, Bounds(-_MOST_LOG_SLOPE, _MOST_LOG_SLOPE)
        best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        levels = np.exp(best.x).reshape(len(joints), -1, 1)
        around = np.tan(np.linspace(-1.35, 1.35, _KNOTS_PER_JOINT))
        knots = np.sort((joints[..., None] + widths[..., None] * around).reshape(len(joints), -1))
        y, slope, _ = (_terms(knots, joints, widths) @ levels)[..., 0]
        y = y[:, :1] + cumulative_trapezoid(slope, knots, initial=0)
        return cls(np.stack([knots, y, slope], axis=1))


def _terms(x: np.ndarray, joints: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """What each level of the slope adds to g, g' and g'' (those three, parameter, point, level)."""
    beyond, widths = x[..., None] - joints[:, None], widths[:, None]
    root = np.hypot(beyond, widths)
    steps = np.stack([beyond + root, 1 + beyond / root, widths**2 / root**3]) / 2
    first = np.stack([beyond[..., :1], np.ones((*x.shape, 1)), np.zeros((*x.shape, 1))])
    return -np.diff(steps, prepend=first, append=0)

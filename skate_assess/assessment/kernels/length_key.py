"""The age-length key, as a kernel with its adjoint.

Length at age is normal (Frisk 2004, ch. 6, eq. 13). Unless the model file gives its own bins, it is
cut into narrow cells that tile the classes of the data. Wide classes therefore lose no accuracy.
"""

import math

import numpy as np

from skate_assess.core.arrays import Floats, compilable
from skate_assess.inference._engine import kernel

_CELLS_PER_LINF = 30
_FAR = 7.0  # standard deviations beyond which the normal is taken as exhausted
_STEP = 1 / 128
_KNOTS = np.arange(-_FAR, _FAR + 2 * _STEP, _STEP)
_CDF = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _KNOTS])
_RISE = _STEP * np.exp(-(_KNOTS**2) / 2) / math.sqrt(2 * math.pi)


@compilable
def _normal(z: float) -> tuple[float, float]:
    """Normal CDF (to 1e-11) and density, by cubic Hermite pieces: ten times quicker than erfc."""
    position = (z + _FAR) / _STEP
    i = np.uint64(position)
    x, j = position - i, i + np.uint64(1)
    gain = _CDF[j] - _CDF[i]
    square, cube = 3 * gain - 2 * _RISE[i] - _RISE[j], _RISE[i] + _RISE[j] - 2 * gain
    value = _CDF[i] + x * (_RISE[i] + x * (square + x * cube))
    return value, (_RISE[i] + x * (2 * square + 3 * x * cube)) / _STEP


def cells(class_edges: np.ndarray, linf: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Inner edges, middles and class of cells that tile the classes, from 0 to beyond L∞."""
    width = linf / _CELLS_PER_LINF
    top = max(1.3 * linf, class_edges.max(initial=0) + width)
    bounds = np.concatenate([[0.0], class_edges, [top]])
    pieces = np.ceil(np.diff(bounds) / width - 1e-9).astype(int)
    parts = [
        np.linspace(low, high, count, endpoint=False)
        for low, high, count in zip(bounds, bounds[1:], pieces, strict=False)
    ]
    edges = np.concatenate([*parts, [top]])
    return edges[1:-1], (edges[:-1] + edges[1:]) / 2, np.repeat(np.arange(len(pieces)), pieces)


@kernel
def length_key(edges: Floats, mean: Floats, sd: Floats) -> tuple[Floats]:
    """Share of each age in each bin (age, bin), given the edges between the bins."""
    share = np.empty((mean.size, edges.size + 1))
    for a in range(mean.size):
        below, per_sd = 0.0, 1 / sd[a]
        for c in range(edges.size):
            z = (edges[c] - mean[a]) * per_sd
            upto = _normal(z)[0] if abs(z) < _FAR else 0.0 if z < 0 else 1.0
            share[a, c], below = upto - below, upto
        share[a, edges.size] = 1 - below
    return (share,)


@kernel
def length_key_adjoint(
    edges: Floats, mean: Floats, sd: Floats, share: Floats, d_share: Floats
) -> tuple[Floats, Floats, Floats]:
    """Gradient by the edges, means and SDs."""
    d_edges, d_mean, d_sd = np.zeros(edges.size), np.zeros(mean.size), np.zeros(mean.size)
    for a in range(mean.size):
        per_sd = 1 / sd[a]
        for c in range(edges.size):
            z = (edges[c] - mean[a]) * per_sd
            if abs(z) < _FAR:
                slope = (d_share[a, c] - d_share[a, c + 1]) * _normal(z)[1] * per_sd
                d_edges[c] += slope
                d_mean[a] -= slope
                d_sd[a] -= slope * z
    return d_edges, d_mean, d_sd

"""What the pattern of zeros in a projection matrix says about its eigenvalues."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph


class Block(NamedTuple):
    """Stages that can all be reached from each other."""

    stages: NDArray[np.intp]
    period: int
    """The greatest common divisor of its cycle lengths: 1 unless cyclic, 0 with no cycle."""
    feeds: NDArray[np.bool_]
    """The stages that its members or their descendants can enter."""
    fed_by: NDArray[np.bool_]
    """The stages whose members or their descendants can enter it."""


def blocks(pattern: NDArray[np.bool_]) -> list[Block]:
    """The irreducible blocks of a matrix, given which of its entries (to, from) are positive."""
    arrows = np.ascontiguousarray(pattern.T, dtype=float)
    count, labels = csgraph.connected_components(arrows, connection="strong")
    steps = csgraph.shortest_path(arrows, unweighted=True)
    found = []
    for label in range(count):
        stages = np.flatnonzero(labels == label)
        level = steps[stages[0], stages].astype(int)
        source, target = np.nonzero(arrows[np.ix_(stages, stages)])
        period = int(np.gcd.reduce(level[source] + 1 - level[target]))
        feeds, fed_by = np.isfinite(steps[stages[0]]), np.isfinite(steps[:, stages[0]])
        found.append(Block(stages, period, feeds, fed_by))
    return found

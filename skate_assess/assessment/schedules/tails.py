"""Trimming the tails of the age-length key, as old versions of Stock Synthesis did for speed.

See "ALK tolerance" in its manual. The bins that are kept are fixed beforehand.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skate_assess.core.arrays import Floats, Integers, Tensor
from skate_assess.inference._engine import data


class KeptBins(NamedTuple):
    """The first and the last bin of each age, as columns."""

    first: Integers
    last: Integers
    bins: Integers

    @classmethod
    def of(cls, lower: Floats, mean: Floats, sd: Floats, tolerance: float) -> "KeptBins":
        """Each is the bin after the first whose lower edge is past that tail."""
        below, bins = ndtr((lower - mean[:, None]) / sd[:, None]), np.arange(len(lower))
        first = (below < tolerance).sum(axis=1, keepdims=True) + 1
        last = np.maximum((below < 1 - tolerance).sum(axis=1, keepdims=True), first) + 1
        return cls(np.minimum(first, bins[-1]), np.minimum(last, bins[-1]), bins)

    def trimmed(self, key: Tensor) -> Tensor:
        """The key with its upper tail in the last bin, and without its lower tail."""
        inside = (self.bins >= self.first) & (self.bins <= self.last)
        return key * data(inside * 1.0) + self._gathered(key, self.bins > self.last, self.last)

    def lower_tail(self, key: Tensor) -> Tensor:
        """What `trimmed` leaves out, in the bin before the first."""
        return self._gathered(key, self.bins < self.first, self.first - 1)

    def _gathered(self, key: Tensor, tail: np.ndarray, into: Integers) -> Tensor:
        return (key * data(tail * 1.0)).sum(axis=1, keepdims=True) * data((self.bins == into) * 1.0)

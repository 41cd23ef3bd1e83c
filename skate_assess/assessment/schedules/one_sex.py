"""One sex's schedules at age. The males' are the same code on their own spec and values."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.length_key import weighted_key, weighted_key_adjoint
from skate_assess.assessment.observations.classes import class_middles
from skate_assess.core.arrays import Array, Floats, Tensor
from skate_assess.core.curves import by_age, litter_at_length, weight_at_length
from skate_assess.core.growth import length_at_age
from skate_assess.inference._engine import data, kernel_op
from skate_assess.inputs.spec.base import Location
from skate_assess.inputs.spec.model import ModelSpec
from skate_assess.inputs.spec.selectivity import Ogive

_weighted_key = kernel_op(weighted_key, weighted_key_adjoint, (2, 2), differentiable=1)
_SMALLEST_CM = 0.01
MID_YEAR = 0.5

type Values = Mapping[Location, Tensor]


class LengthBins(NamedTuple):
    """The population's bins of length (cm); the last is open."""

    lower: Floats
    middles: Floats


class SexSchedules:
    """Biology and gears at age, given a tensor for each number of the model file.

    A curve is named by its location in the model file; None stands for full selection.
    """

    def __init__(self, spec: ModelSpec, values: Values, bins: LengthBins) -> None:
        self.spec, self.values, self.bins = spec, values, bins
        self.ages = np.arange(spec.biology.max_age + 1.0)
        self._keys: dict[Tensor, Tensor] = {}

    def table(self, *at: str | int) -> dict[str, Tensor]:
        """The numbers directly under a location, and each list of numbers as a vector."""
        found, lists = {}, dict[str, list[Tensor]]()
        for key, value in self.values.items():
            if key[:-1] == at:
                found[str(key[-1])] = value
            elif key[:-2] == at and isinstance(key[-1], int):
                lists.setdefault(str(key[-2]), []).append(value)
        return found | {key: pt.stack(entries) for key, entries in lists.items()}

    def listed(self, section: str, key: str) -> Tensor:
        """A list by age whose last value holds for older ages; 1 if there is none."""
        return by_age(self.table(section).get(key, data([1.0])), self.ages)

    def _age_at(self, time: Tensor) -> Tensor:
        return (
            self.ages + time
            if isinstance(time, pt.TensorVariable)
            else data(self.ages + (time or 0))
        )

    def length(self, time: Tensor = None) -> Tensor:
        """Mean length (cm) when a share ``time`` of the year has passed."""
        keys, curve = self.table("biology", "growth"), self.spec.biology.growth.curve
        return pt.maximum(length_at_age(self._age_at(time), curve=curve, **keys), _SMALLEST_CM)

    def length_sd(self, time: Tensor = None) -> Tensor:
        """SD of length (cm): a CV, or λ1 and λ2 (Frisk 2004, ch. 6, eq. 14)."""
        growth = self.table("biology", "growth")
        if "cv" in growth:
            return growth["cv"] * self.length(time)
        age = self._age_at(time)
        grown = pt.expm1(-growth["k"] * (age - 1)) / pt.expm1(-growth["k"] * (self.ages[-1] - 1))
        return growth["lambda1"] * pt.exp(growth["lambda2"] * (2 * grown - 1))

    def weight(self, time: Tensor = None) -> Tensor:
        """Weight (kg) at mean length."""
        return weight_at_length(self.length(time), **self.table("biology", "weight"))

    def by_length(self, curve: Location | None) -> bool:
        return curve is not None and self._section(curve).axis == "length"

    def _section(self, curve: Location) -> Ogive:
        section = self.spec.at(curve)
        assert isinstance(section, Ogive)
        return section

    def ogive(self, curve: Location | None, x: Array) -> Tensor:
        """A curve at these lengths (cm) or ages."""
        if curve is None:
            return pt.ones_like(x)
        keys = self.table(*curve)
        return self._section(curve).curve.formula(x, keys) * keys.get("height", 1.0)

    def mean_over_length(self, function: Callable[[Tensor], Tensor], time: Tensor = None) -> Tensor:
        """A function of length at each age, averaged over the spread of length if there is one."""
        if self.spec.biology.growth.has_spread:
            return pt.dot(self.key(time), function(data(self.bins.middles)))
        return function(self.length(time))

    def at_age(self, curve: Location | None, time: Tensor = None) -> Tensor:
        """A selectivity or maturity curve at each age."""
        if not self.by_length(curve):
            return self.ogive(curve, self.ages)
        return self.mean_over_length(lambda x: self.ogive(curve, x), time)

    def eggs_per_female(self) -> Tensor:
        """Eggs or pups a year: the share mature times the litter, over the breeding cycle."""
        biology, maturity = self.table("biology"), ("biology", "maturity")
        litter = biology.get("fecundity", 1.0) * self.listed("biology", "fecundity_by_age")
        litter /= biology.get("breeding_cycle", 1.0)
        if not (keys := self.table("biology", "fecundity_by_length")):
            return self.at_age(maturity) * litter
        if self.by_length(maturity):  # the long females of an age are the mature and fecund ones
            return litter * self.mean_over_length(
                lambda x: self.ogive(maturity, x) * litter_at_length(x, keys)
            )
        by_length = self.mean_over_length(lambda x: litter_at_length(x, keys))
        return self.at_age(maturity) * litter * by_length

    def key(self, time: Tensor = None) -> Tensor:
        """Share of each age in each bin of lengths (age, bin)."""
        if time not in self._keys:
            each = np.arange(len(self.bins.middles))
            size = self.length(time), self.length_sd(time)
            edges, weights = data(self.bins.lower[1:]), data(np.ones(len(each)))
            self._keys[time] = _weighted_key(data(each), edges, *size, weights)[0].T
        return self._keys[time]

    def listing_key(self, curve: Location | None, time: Tensor) -> Tensor:
        """Frisk's Appendix A: each class reaches a whole width either way, and age 0 is unseen."""
        assert self.spec.lengths is not None
        bins = self.spec.lengths.bins
        middles, width = (
            data(class_middles(bins.inner_edges(), bins.width))[:, None],
            data(bins.width),
        )
        mean, scale = self.length(time), self.length_sd(time) * np.sqrt(2)
        # Folded to the upper tail, where the difference of two small numbers keeps its digits.
        distance = pt.abs(middles - mean)
        share = (pt.erfc((distance - width) / scale) - pt.erfc((distance + width) / scale)) / 2
        return (
            share
            * (self.ages > 0)
            * self.ogive(curve, middles if self.by_length(curve) else self.ages)
        )

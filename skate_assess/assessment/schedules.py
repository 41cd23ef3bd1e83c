"""Size, mortality, maturity and selectivity at age, as PyTensor graphs of the parameters."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.length_key import cells, weighted_key, weighted_key_adjoint
from skate_assess.assessment.observations.samples import class_middles
from skate_assess.core import mortality
from skate_assess.core.curves import length_at_age, weight_at_length
from skate_assess.core.selectivity import ogive
from skate_assess.inference._engine.ops import kernel_op
from skate_assess.inference.priors import data
from skate_assess.inputs.spec.model import Location
from skate_assess.inputs.spec.priors import typical
from skate_assess.inputs.stock.loading import Stock

_weighted_key = kernel_op(weighted_key, weighted_key_adjoint, (2, 2), differentiable=1)
_SMALLEST_CM = 0.01
MID_YEAR = 0.5

type Values = Mapping[Location, Any]


class Schedules:
    """The stock's biology and gears at age, given a tensor for each number of the model file.

    A curve is named by its location in the model file; None stands for full selection.
    """

    def __init__(self, stock: Stock, values: Values) -> None:
        self.stock, self.spec, self.values = stock, stock.spec, values
        self.age_count = self.spec.biology.max_age + 1
        self.ages = data(np.arange(self.age_count, dtype=float))
        self._keys: dict[tuple[Location | None, Any], Any] = {}

    def table(self, *at: str | int) -> dict[Any, Any]:
        """The numbers directly under a location."""
        return {key[-1]: value for key, value in self.values.items() if key[:-1] == at}

    def listed(self, *at: str | int) -> Any:
        """A list by age whose last value holds for older ages; 1 if there is none."""
        entries = list(self.table(*at).values())
        if not entries:
            return pt.ones_like(self.ages)
        return pt.stack(entries)[data(np.minimum(np.arange(self.age_count), len(entries) - 1))]

    def length(self, time: Any = None) -> Any:
        """Mean length (cm) when a share ``time`` of the year has passed."""
        growth = self.table("biology", "growth")
        anchor = {key: growth[key] for key in ("t0", "l0") if key in growth}
        age = self.ages if time is None else self.ages + time
        curve = self.spec.biology.growth.curve
        length = length_at_age(age, growth["linf"], growth["k"], curve=curve, **anchor)
        return pt.maximum(length, _SMALLEST_CM)

    def length_sd(self, time: Any = None) -> Any:
        """SD of length (cm): a CV, or λ1 and λ2 (Frisk 2004, ch. 6, eq. 14)."""
        growth = self.table("biology", "growth")
        if "cv" in growth:
            return growth["cv"] * self.length(time)
        age = self.ages if time is None else self.ages + time
        grown = pt.expm1(-growth["k"] * (age - 1)) / pt.expm1(-growth["k"] * (self.ages[-1] - 1))
        return growth["lambda1"] * pt.exp(growth["lambda2"] * (2 * grown - 1))

    def weight(self, time: Any = None) -> Any:
        """Weight (kg) at mean length."""
        return weight_at_length(self.length(time), **self.table("biology", "weight"))

    def at_age(self, curve: Location | None, time: Any = None) -> Any:
        """A selectivity or maturity curve at each age, averaged over length where that varies."""
        if curve is None:
            return pt.ones_like(self.ages)
        keys = self.table(*curve)
        if "a50" in keys:
            return ogive(self.ages, keys)
        if "l50" not in keys:
            return self.listed(*curve, "at_age")
        if self.spec.biology.growth.has_spread:
            return self._integrated_key(curve, time).sum(axis=0)
        return ogive(self.length(time), keys)

    def by_class(self, curve: Location | None, time: Any) -> Any:
        """Selected share of each age in each length class (class, age)."""
        by_length = curve is not None and "l50" in self.table(*curve)
        listing = self.spec.lengths is not None and self.spec.lengths.key == "frisk2004"
        key = self._listing_key if listing else self._integrated_key
        return key(curve, time) if by_length else key(None, time) * self.at_age(curve)

    def _integrated_key(self, curve: Location | None, time: Any) -> Any:
        if (curve, time) not in self._keys:
            section = self.spec.lengths
            class_edges = section.bins.inner_edges() if section else np.empty(0)
            grid = cells(class_edges, typical(self.spec.biology.growth.linf))
            edges, middles, cell_class = map(data, grid)
            weight = pt.ones_like(middles) if curve is None else ogive(middles, self.table(*curve))
            size = self.length(time), self.length_sd(time)
            self._keys[curve, time] = _weighted_key(cell_class, edges, *size, weight)[0]
        return self._keys[curve, time]

    def _listing_key(self, curve: Location | None, time: Any) -> Any:
        """Frisk's Appendix A: each class reaches a whole width either way, and age 0 is unseen."""
        assert self.spec.lengths is not None
        bins = self.spec.lengths.bins
        middles, width = data(class_middles(bins))[:, None], data(bins.width)
        mean, scale = self.length(time), self.length_sd(time) * np.sqrt(2)
        # Folded to the upper tail, where the difference of two small numbers keeps its digits.
        distance = pt.abs(middles - mean)
        share = (pt.erfc((distance - width) / scale) - pt.erfc((distance + width) / scale)) / 2
        share *= self.ages > 0
        return share if curve is None else share * ogive(middles, self.table(*curve))

    def selectivity_in(self, gear: str, year: int) -> Location | None:
        """The curve that a survey or fleet has in a year."""
        section = self.spec.gears[gear]
        at = ("surveys" if gear in self.spec.surveys else "fleets", gear)
        found: Location | None = (*at, "selectivity") if section.selectivity else None
        blocks: Sequence[Any] = section.blocks
        for position, block in enumerate(blocks):
            if block.start <= year and block.selectivity:
                found = (*at, "blocks", position, "selectivity")
        return found

    def gear_selectivity(self, gear: str, year: int) -> Any:
        """A survey's selectivity at age at its time of year, or a fleet's at mid-year."""
        curve = self.selectivity_in(gear, year)
        if gear in self.spec.surveys:
            return self.at_age(curve, self.values["surveys", gear, "timing"])
        selectivity = self.at_age(curve, self.mid_year)
        if self.spec.dynamics.removal != "mid-year":
            return selectivity
        # F and the floor's limit must apply to an age that exists, whatever the curve's height.
        return selectivity / selectivity.max()

    @cached_property
    def mid_year(self) -> Any:
        return data(MID_YEAR)

    @cached_property
    def period_starts(self) -> list[int]:
        """First year of each run of years with the same M and fleet selectivities."""
        blocks: list[Sequence[Any]] = [fleet.blocks for fleet in self.spec.fleets.values()]
        starts = {block.start for own in [*blocks, self.spec.biology.M_blocks] for block in own}
        years = self.stock.years
        return [int(year) for year in years if year == years[0] or year in starts]

    @cached_property
    def natural_mortality(self) -> Any:
        """M (period, age). The first period's defines the unfished stock."""
        levels = []
        for year in self.period_starts:
            begun = [i for i, b in enumerate(self.spec.biology.M_blocks) if b.start <= year]
            block = ("M_blocks", begun[-1]) if begun else ()
            levels.append(self.values["biology", *block, "M"])
        return pt.stack(levels)[:, None] * self.listed("biology", "M_by_age")

    @cached_property
    def fleet_selectivity(self) -> Any:
        """Selectivity (period, fleet, age)."""
        return pt.stack(
            [
                pt.stack([self.gear_selectivity(fleet, year) for fleet in self.spec.fleets])
                for year in self.period_starts
            ]
        )

    @cached_property
    def survivorship(self) -> Any:
        """Unfished animals at age per recruit."""
        survival = pt.exp(-self.natural_mortality[0])
        return mortality.survivorship(survival, self.spec.dynamics.plus_group)

    @cached_property
    def maturity(self) -> Any:
        return self.at_age(("biology", "maturity"))

    @cached_property
    def eggs(self) -> Any:
        """Eggs or pups a year per animal at age; half of the animals are female."""
        per_female = self.values["biology", "fecundity"] * self.listed(
            "biology", "fecundity_by_age"
        )
        return self.maturity * per_female / 2

    @cached_property
    def eggs_per_recruit(self) -> Any:
        return (self.survivorship * self.eggs).sum()

    @cached_property
    def spawning(self) -> Any:
        """Spawning output per animal at age."""
        measure = self.spec.recruitment.spawning_output
        if measure == "fecundity":
            return self.eggs
        return self.maturity * self.weight() if measure == "weight" else self.maturity

    @cached_property
    def phi(self) -> Any:
        """Unfished spawning output per recruit."""
        return (self.survivorship * self.spawning).sum()

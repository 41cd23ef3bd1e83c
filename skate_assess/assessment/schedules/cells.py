"""The sexes' schedules joined on the axis of cells, and what follows from them per recruit."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.length_key import cells
from skate_assess.assessment.observations.samples import length_edges
from skate_assess.assessment.schedules.gear import Gear
from skate_assess.assessment.schedules.one_sex import MID_YEAR, LengthBins, SexSchedules, Values
from skate_assess.core.arrays import Integers, Tensor
from skate_assess.core.curves import weight_at_length
from skate_assess.core.fishing import Fishing
from skate_assess.core.structure import females_in, recruits_in
from skate_assess.inference._engine import data
from skate_assess.inputs.spec.base import Location
from skate_assess.inputs.spec.priors import typical
from skate_assess.inputs.spec.sexes import male_values
from skate_assess.inputs.stock.loading import Stock


class Schedules:
    """The stock's biology and gears by cell, given a tensor for each number of the model file.

    A curve is named by its location in the model file; None stands for full selection.
    """

    def __init__(self, stock: Stock, values: Values) -> None:
        self.stock, self.spec, self.values = stock, stock.spec, values
        self.structure, self.fishing = stock.structure, Fishing.named(self.spec.dynamics.removal)
        own_values = values, male_values(self.spec, values)
        pairs = zip(self.spec.by_sex(), own_values, strict=False)
        linf = max(typical(sex.biology.growth.linf) for sex in self.spec.by_sex())
        edges, middles, _ = cells(length_edges(stock), linf)
        self.bins = LengthBins(np.append(0.0, edges), middles)
        self.sexes = [SexSchedules(spec, own, self.bins) for spec, own in pairs]
        self.unselective = Gear(self.sexes, None)
        self._gears: dict[Location | None, Gear] = {}
        self.table = self.sexes[0].table

    def by_cell(self, schedule: Callable[[SexSchedules], Tensor]) -> Tensor:
        """A schedule with age as its last axis, for each sex in turn."""
        return pt.concatenate([schedule(sex) for sex in self.sexes], axis=-1)

    def length(self, time: Tensor = None) -> Tensor:
        """Mean length (cm) when a share ``time`` of the year has passed."""
        return self.by_cell(lambda sex: sex.length(time))

    def weight(self, time: Tensor = None) -> Tensor:
        """Weight (kg) at mean length."""
        return self.by_cell(lambda sex: sex.weight(time))

    def at_age(self, curve: Location | None, time: Tensor = None) -> Tensor:
        """A selectivity or maturity curve."""
        return self.by_cell(lambda sex: sex.at_age(curve, time))

    def key(self, time: Tensor) -> Tensor:
        """Share of each age in each of the ``bins`` (sex, age, bin)."""
        return pt.stack([sex.key(time) for sex in self.sexes])

    @cached_property
    def weight_at_length(self) -> Tensor:
        """kg (sex, bin)."""
        tables = [sex.table("biology", "weight") for sex in self.sexes]
        return pt.stack([weight_at_length(data(self.bins.middles), **keys) for keys in tables])

    def gear(self, name: str, year: int) -> Gear:
        """A survey or fleet as it is in a year. Years that are alike share one."""
        curve = self.selectivity_in(name, year)
        return self._gears.setdefault(curve, Gear(self.sexes, curve))

    def selectivity_in(self, gear: str, year: int) -> Location | None:
        """The curve that a survey or fleet has in a year."""
        section = self.spec.gears[gear]
        at = ("surveys" if gear in self.spec.surveys else "fleets", gear)
        found: Location | None = (*at, "selectivity") if section.selectivity else None
        for position in range(len(section.blocks)):
            if section.blocks[position].start <= year and section.blocks[position].selectivity:
                found = (*at, "blocks", position, "selectivity")
        return found

    def gear_selectivity(self, gear: str, year: int) -> Tensor:
        """A survey's selectivity at its time of year, or a fleet's at mid-year."""
        curve = self.selectivity_in(gear, year)
        if gear in self.spec.surveys:
            stated = self.spec.surveys[gear].timing
            time = stated if isinstance(stated, float) else None
            return self.at_age(
                curve,
                self.values.get(("surveys", gear, "timing"), MID_YEAR) if time is None else time,
            )
        selectivity = self.at_age(curve, MID_YEAR)
        if self.fishing == Fishing.FRISK2004:
            return selectivity
        # F and the floor's limit must apply to a cell that exists, whatever the curve's height.
        return selectivity / selectivity.max()

    @cached_property
    def fleet_curves(self) -> tuple[list[tuple[str, int]], Integers]:
        """Each distinct curve's fleet and first year, and the curve (year, fleet) in use."""
        first: dict[tuple[str, Location | None], tuple[str, int]] = {}
        used = np.empty((len(self.stock.years), len(self.spec.fleets)), int)
        for f, fleet in enumerate(self.spec.fleets):
            for t, year in enumerate(self.stock.years):
                key = fleet, self.selectivity_in(fleet, year)
                first.setdefault(key, (fleet, int(year)))
                used[t, f] = list(first).index(key)
        return list(first.values()), used

    @cached_property
    def fleet_selectivity(self) -> Tensor:
        """Selectivity (curve, cell) for the animals that fishing kills."""
        return pt.stack([self.gear_selectivity(*curve) for curve in self.fleet_curves[0]])

    @cached_property
    def exposed_weight(self) -> Tensor:
        """Dead kg per animal met and unit of rate (curve, cell)."""
        return self.fishing.exposed(self.fleet_selectivity, self.weight())

    @cached_property
    def exposed(self) -> Tensor:
        """The same in each fleet's own unit of catch."""
        counted = np.isin(
            [fleet for fleet, _ in self.fleet_curves[0]], self.stock.fleets_in_numbers
        )
        numbers = self.fishing.exposed(self.fleet_selectivity, data(1.0))
        return pt.switch(counted[:, None], numbers, self.exposed_weight)

    @cached_property
    def period(self) -> Integers:
        """For each year, its place among the runs of years with the same M."""
        starts = [block.start for block in self.spec.biology.M_blocks]
        return np.searchsorted(starts, self.stock.years, side="right")

    @cached_property
    def natural_mortality(self) -> Tensor:
        """M (period, cell). The first period's defines the unfished stock."""
        blocks = [("biology", "M_blocks", i, "M") for i in range(self.period[-1])]
        levels = pt.stack([self.values[at] for at in [("biology", "M"), *blocks]])[:, None]

        def own(sex: SexSchedules) -> Tensor:
            # A block changes both sexes' M in proportion.
            ratio = 1.0 if sex is self.sexes[0] else sex.values["biology", "M"] / levels[0]
            return levels * ratio * sex.listed("biology", "M_by_age")

        return self.by_cell(own)

    @cached_property
    def female_share(self) -> Tensor:
        """The share of recruits that is female."""
        return self.values.get(("biology", "female_share"), data(0.5))

    @cached_property
    def entry(self) -> Tensor:
        """The share of recruits that enters each sex's cells."""
        shares = recruits_in(len(self.sexes), self.female_share)
        return pt.stack([pt.as_tensor(share, dtype="float64") for share in shares])

    @cached_property
    def survivorship(self) -> Tensor:
        """Unfished animals per recruit."""
        return self.structure.survivorship(pt.exp(-self.natural_mortality[0]), self.entry)

    @cached_property
    def maturity(self) -> Tensor:
        return self.at_age(("biology", "maturity"))

    def _of_spawners(self, per_animal: Tensor) -> Tensor:
        """Males that have cells of their own add nothing, nor do the year's own recruits."""
        old_enough = self.sexes[0].ages >= 1 - self.spec.recruitment.lag
        males = np.zeros(self.structure.cells - self.structure.ages)
        return pt.concatenate([per_animal * old_enough.astype(float), males])

    @cached_property
    def eggs(self) -> Tensor:
        """Eggs or pups a year per animal."""
        female = females_in(len(self.sexes), self.female_share)[0]
        return self._of_spawners(female * self.sexes[0].eggs_per_female())

    @cached_property
    def eggs_per_recruit(self) -> Tensor:
        return (self.survivorship * self.eggs).sum()

    @cached_property
    def spawning(self) -> Tensor:
        """Spawning output per animal."""
        measure, females = self.spec.recruitment.spawning_output, self.sexes[0]
        if measure == "fecundity":
            return self.eggs
        mature = females.at_age(("biology", "maturity"))
        return self._of_spawners(mature * females.weight() if measure == "weight" else mature)

    @cached_property
    def phi(self) -> Tensor:
        """Unfished spawning output per recruit."""
        return (self.survivorship * self.spawning).sum()

"""The stock through the years, as PyTensor graphs around the kernels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.dynamics import dynamics, dynamics_adjoint
from skate_assess.assessment.kernels.floor import NORM, floor, floor_adjoint
from skate_assess.assessment.schedules import Schedules
from skate_assess.core import mortality
from skate_assess.core.mortality import Removal
from skate_assess.core.recruitment import Curve, deviation_factor
from skate_assess.inference._engine.ops import kernel_op
from skate_assess.inference.priors import data
from skate_assess.inputs.stock.loading import Stock

_dynamics = kernel_op(dynamics, dynamics_adjoint, (2, 2), differentiable=2)
_floor = kernel_op(floor, floor_adjoint, (1, 2, 2), differentiable=1)


def removal_of(stock: Stock) -> Removal:
    """How the stock's fishing is applied."""
    options = stock.spec.dynamics
    return Removal.named("effort" if options.conditioned_on == "effort" else options.removal)


def by_year_and_fleet(stock: Stock, column: str, fill: float = 0.0) -> np.ndarray:
    """A column of the catch table as an array (year, fleet), with ``fill`` where it is silent."""
    table = np.full((len(stock.years), len(stock.spec.fleets)), fill)
    if column in stock.catch:
        rows = stock.catch[stock.catch[column].notna()]
        fleet = rows["fleet"].map({name: i for i, name in enumerate(stock.spec.fleets)})
        table[rows["year"].to_numpy() - stock.years[0], fleet.to_numpy(int)] = rows[column]
    return table


def mean_effort(stock: Stock) -> np.ndarray:
    """Each fleet's mean effort, to which ``F_per_effort`` refers."""
    return np.maximum(by_year_and_fleet(stock, "effort").mean(axis=0), 1e-300)


def removals(schedules: Schedules) -> Any:
    """Dead catch in tonnes (year, fleet) before its errors; conditioned on effort, F instead."""
    stock = schedules.stock

    def by_fleet(key: str, default: float) -> Any:
        own = [schedules.table("fleets", fleet) for fleet in stock.spec.fleets]
        return pt.stack([table[key] if key in table else data(default) for table in own])

    if removal_of(stock) == Removal.EFFORT:
        effort = by_year_and_fleet(stock, "effort") / mean_effort(stock)
        return data(effort) * by_fleet("F_per_effort", 0.0)
    landed, discarded = (data(by_year_and_fleet(stock, c)) for c in ("catch_t", "discards_t"))
    dead = landed + discarded * by_fleet("discard_mortality", 0.0)
    return dead * by_fleet("catch_multiplier", 1.0)


@dataclass
class Drivers:
    """All that determines the stock's history but its scale, R0.

    ``deviations`` (year) and ``initial_deviations`` (age) are on the log scale, or None.
    """

    schedules: Schedules
    K: Any
    deviations: Any
    initial_deviations: Any
    removals: Any

    @cached_property
    def removal(self) -> Removal:
        return removal_of(self.schedules.stock)

    @cached_property
    def options(self) -> Any:
        spec = self.schedules.spec
        return data([Curve.named(spec.recruitment.curve), self.removal, spec.dynamics.plus_group])

    @cached_property
    def period(self) -> Any:
        years = self.schedules.stock.years
        return data(np.searchsorted(self.schedules.period_starts, years, side="right") - 1)

    @cached_property
    def beta(self) -> Any:
        return self.schedules.values.get(("recruitment", "beta"), data(1.0))

    @cached_property
    def exposed(self) -> Any:
        at_age = self.schedules
        return mortality.exposed_weight(
            at_age.natural_mortality[:, None],
            at_age.fleet_selectivity,
            at_age.weight(),
            self.removal,
        )

    def _factor(self, deviations: Any, like: Any) -> Any:
        if deviations is None:
            return pt.ones_like(like, dtype="float64")
        correction = data(float(self.schedules.spec.recruitment.bias_correction))
        return deviation_factor(
            deviations, self.schedules.values["recruitment", "sigma"], correction
        )

    @cached_property
    def kernel_inputs(self) -> list[Any]:
        at_age = self.schedules
        initial = at_age.values["recruitment", "B0"] * at_age.survivorship
        return [
            self.options,
            self.period,
            initial * self._factor(self.initial_deviations, at_age.ages),
            pt.exp(-at_age.natural_mortality),
            at_age.fleet_selectivity,
            self.exposed,
            at_age.spawning / at_age.phi,
            self._factor(self.deviations, self.period),
            pt.stack([pt.log(self.K), self.beta]),
        ]

    def floor(self) -> Any:
        """ln R0 of the smallest stock that could have given the catch."""
        limit = mortality.fishing_rate(self.schedules.spec.dynamics.max_harvest_rate, self.removal)
        return _floor(*self.kernel_inputs, self.removals, data([limit]))[0][0]

    def run(self, R0: Any) -> "Trajectory":
        """The stock's history at an unfished recruitment (thousands)."""
        per_recruit = self.removals if self.removal == Removal.EFFORT else self.removals / R0
        return Trajectory(self, R0, *_dynamics(*self.kernel_inputs, per_recruit))


@dataclass
class Trajectory:
    """Numbers per unfished recruit (year + 1, age) and fishing rates (year, fleet)."""

    drivers: Drivers
    R0: Any
    relative_numbers: Any
    rate: Any

    @cached_property
    def numbers(self) -> Any:
        """Thousands (year, age) at the start of each data year."""
        return self.R0 * self.relative_numbers[:-1]

    @cached_property
    def catch(self) -> Any:
        """Tonnes taken (year, fleet)."""
        exposed = self.drivers.exposed[self.drivers.period]
        return self.rate * (exposed * self.numbers[:, None, :]).sum(axis=-1)

    @cached_property
    def F(self) -> Any:
        """Fishing mortality of the most selected age; several fleets' rates are summed."""
        return mortality.instantaneous(self.rate.sum(axis=1), self.drivers.removal)

    @cached_property
    def peak_harvest_rate(self) -> Any:
        """The smooth maximum of the yearly harvest rates, which the floor limits."""
        peak = (self.rate.sum(axis=1) ** NORM).sum() ** (1 / NORM)
        return peak if self.drivers.removal == Removal.MID_YEAR else -pt.expm1(-peak)

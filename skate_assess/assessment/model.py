"""The assessment as a PyMC model."""

from typing import cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from skate_assess.assessment import outputs
from skate_assess.assessment.availability import with_availability
from skate_assess.assessment.builder import R0, Builder
from skate_assess.assessment.deviations import LogFactors, sampled_factors
from skate_assess.assessment.drivers import Drivers
from skate_assess.assessment.equilibrium import equilibria, record_equilibria
from skate_assess.assessment.initial_fishing import InitialFishing
from skate_assess.assessment.likelihood import observations
from skate_assess.assessment.origin import seal
from skate_assess.assessment.parameters import Parameter, located_parameters
from skate_assess.assessment.penalties import penalties
from skate_assess.assessment.process import weigh_depletion
from skate_assess.assessment.production.history import BiomassHistory
from skate_assess.assessment.removals import BY_FLEET
from skate_assess.assessment.schedules.cells import Schedules
from skate_assess.assessment.schedules.numbers import ModelNumbers
from skate_assess.assessment.trajectory import Trajectory
from skate_assess.core.arrays import Tensor
from skate_assess.core.recruitment import CURVES, steepness_of
from skate_assess.errors import InputError, Problem
from skate_assess.inference._engine import wall
from skate_assess.inference.floors import Floor
from skate_assess.inference.priors import anchored_variable, data, prior_variable
from skate_assess.inference.shocks import series_sd
from skate_assess.inputs.spec.base import Location
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.stock.loading import Stock, StockLike, load_stock

_K, _STEEPNESS = ("recruitment", "K"), ("recruitment", "steepness")
_FLOOR_ERROR = 1e-6  # a share of the harvest limit, within which the floor is solved
_LEAST_LOG_RANGE = 0.1  # of K or steepness, between the limits within which it is sampled
# K follows the limit of the eggs only within about this share of it. Further below, precise data
# would otherwise hold K, M and fecundity to a curved ridge.
_EGG_LIMIT_BEND = 0.05


def build_model(stock: StockLike, *, observe: bool = True) -> pm.Model:
    """The stock's PyMC model; see docs/equations.md and docs/production.md.

    Parameters
    ----------
    stock
        A `Stock`, or anything that `load_stock` takes.
    observe
        If False the likelihood is left out, so that sampling gives the priors cut by the floor.

    Examples
    --------
    >>> import skate_assess as sa
    >>> model = sa.build_model("winter-skate")
    >>> [variable.name for variable in model.observed_RVs]
    ['index']
    >>> model.named_vars_to_dims["numbers"]
    ('year', 'sex', 'age')
    """
    stock = load_stock(stock)
    if stock.awaits_specimens:
        remedy = "Use `fit` or `run`, which fit them first"
        raise InputError(Problem("has not been fitted", stock.path, None, "specimens", remedy))
    builder = _PosteriorBuilder(stock)
    if stock.spec.production:
        with builder.building():
            biomass = BiomassHistory.of(ModelNumbers(stock, builder.values()))
            biomass.record()
            weigh_depletion(stock.spec.depletion_priors, stock.years)
            if observe:
                _observe(cast(Trajectory, biomass))  # it has only indices, which take either
        return seal(builder.model, stock)
    history = builder.history()
    with builder.building():
        (record_equilibria if stock.spec.in_equilibrium else outputs.record)(history)
        weigh_depletion(stock.spec.depletion_priors, stock.years)
        for name, penalty in penalties(history).items():
            pm.Potential(f"{name}_prior", -penalty)
        if observe:
            _observe(with_availability(history))
    return seal(builder.model, stock)


def _observe(history: Trajectory) -> None:
    for observed in observations(history):
        observed.add_to_model()
    if history.stock.spec.dynamics.by_effort:
        landed, expected, sd = history.landings_under_effort()
        pm.Normal("landings", expected, sd, observed=landed, dims=BY_FLEET)


class _PosteriorBuilder(Builder):
    """Each number has its prior. K, R0 and q are sampled relative to what the others imply."""

    def variable(self, at: Location, parameter: Parameter) -> Tensor | None:
        if at in (_K, _STEEPNESS, R0) or at in self.left_to_data:
            return None
        is_sd = at[-1] == "process_sd" or (at[0] in ("process", "unknown_catch") and at[2] == "sd")
        add = series_sd if is_sd else prior_variable
        return add(parameter.name, parameter.value)

    def recruitment_factors(self, schedules: Schedules) -> LogFactors:
        return sampled_factors(schedules)

    def compensation_ratio(self, schedules: Schedules) -> Tensor:
        recruitment, values = self.spec.recruitment, schedules.values
        if recruitment.zfrac is not None:
            pm.Potential("stock_can_replace_itself", wall(data(1.0), schedules.eggs_per_recruit))
            return super().compensation_ratio(schedules)
        at = _K if _K in self.located else _STEEPNESS
        # Under a joint prior it has been added already.
        value = values[at] if at in values else self._bounded_compensation(schedules, at)
        beta = values.get(("recruitment", "beta"))
        K = value if at == _K else CURVES[recruitment.curve].from_steepness(value, beta)
        if recruitment.forbid_excess_recruits:
            pm.Potential("no_more_recruits_than_eggs", wall(K, schedules.eggs_per_recruit))
        return K

    def _bounded_compensation(self, schedules: Schedules, at: Location) -> Tensor:
        """Add K or steepness, sampled between the limits that the other parameters set for it."""
        recruitment, prior = self.spec.recruitment, self.located[at].value
        if not isinstance(prior, Prior):
            return data(prior)
        lowest, bounds = data(np.log(prior.support()[0])), {}
        if at == _K and _starts_on_curve(self.stock):
            # At K = 1 / SPR the initial F leaves no stock, and NUTS diverges there.
            bounds["above"] = -pt.log(InitialFishing(schedules).spr)
            lowest = pt.maximum(lowest, bounds["above"])
        if recruitment.forbid_excess_recruits:
            # At K = eggs per recruit, every egg becomes a recruit.
            most = schedules.eggs_per_recruit
            if at == _STEEPNESS:
                beta = schedules.values.get(("recruitment", "beta"))
                most = steepness_of(most, beta, recruitment.curve)
            # NUTS would diverge where the two limits meet, so they are kept apart. There the
            # Potential of `compensation_ratio` enforces the upper one.
            bounds["below"] = pt.maximum(pt.log(most), lowest + _LEAST_LOG_RANGE)
        if not bounds:
            return prior_variable(self.located[at].name, prior)
        bend = _EGG_LIMIT_BEND if recruitment.forbid_excess_recruits else 1.0
        return anchored_variable(self.located[at].name, prior, bend=bend, **bounds)

    def run(self, drivers: Drivers) -> Trajectory:
        """Add R0, above the floor where there is one, and run the stock."""
        if self.spec.in_equilibrium:
            return equilibria(drivers)
        stated, limit = self.located[R0].value, self.spec.dynamics.max_harvest_rate
        if not isinstance(stated, Prior):
            recruits = data(stated)
        elif _has_floor(self.stock):
            recruits = anchored_variable("R0", stated, above=drivers.floor())
            # Above the floor the limit is never reached. It acts only if `pm.do` replaces R0.
            limit *= 1 + _FLOOR_ERROR
        else:
            # The data tell B0 × R0 far better than either.
            share = drivers.schedules.values.get(("recruitment", "B0"), data(1.0))
            recruits = anchored_variable("R0", stated, near=-pt.log(share))
        history = Trajectory.of(drivers, recruits)
        if _has_limit(self.stock):
            pm.Potential("catch_can_be_taken", wall(history.peak_harvest_rate, data(limit)))
        return history


def _has_limit(stock: Stock) -> bool:
    return bool((stock.landings + stock.discards).any()) and not stock.spec.dynamics.by_effort


def _has_floor(stock: Stock) -> bool:
    """Process error can swell a stock past its curve's peak, where the floor would jump."""
    return _has_limit(stock) and not stock.spec.process.varies


def floor_of(stock: Stock, model: pm.Model) -> Floor | None:
    """What the sampler needs to know of the floor under R0, if its model has one."""
    if stock.spec.production:
        return None
    stated = located_parameters(stock)[R0].value
    if not (isinstance(stated, Prior) and _has_floor(stock) and model["R0"] in model.free_RVs):
        return None
    limit = stock.spec.dynamics.max_harvest_rate
    nearness = pt.log1p(-model["peak_harvest_rate"]) / np.log1p(-limit)
    # The floor is costly only where F must be solved for. It is always kept if B0 and R0 form a
    # ridge, which it straightens. So do K and R0 if the stock starts on its curve under fishing.
    has_ridge = _starts_on_curve(stock) or model["B0"] in model.free_RVs
    skippable = stock.spec.dynamics.fishing.is_continuous and not has_ridge
    # A finer scale near the floor helps only if the prior is wide; a profile's is narrow.
    low, high = stated.quantile([0.16, 0.84])
    return Floor(model["R0"], stated.support(), nearness, skippable, bool(high > 1.5 * low))


def _starts_on_curve(stock: Stock) -> bool:
    """Whether the first recruits are those of the curve's equilibrium under fishing."""
    return stock.spec.starts_fished and stock.spec.recruitment.initial_recruits == "equilibrium"

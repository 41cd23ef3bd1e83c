"""The state from which reference points, demography and projections start; see `EndState`."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.process import reference_period
from skate_assess.assessment.schedules.cells import Schedules
from skate_assess.assessment.trajectory import Trajectory
from skate_assess.core.arrays import Floats, Tensor
from skate_assess.core.fishing import Fishing
from skate_assess.inference._engine import data
from skate_assess.inputs.stock.loading import Stock

type Labelled = tuple[tuple[str, ...], Tensor]


def projection_settings(stock: Stock) -> dict[str, str | float]:
    """The attributes of a fit's ``population`` group."""
    spec = stock.spec
    return {
        "M_years": "-".join(map(str, dict.fromkeys(reference_period(stock)))),
        "curve": spec.recruitment.curve,
        "plus_group": int(spec.dynamics.plus_group),
        "lag": spec.recruitment.lag,
        "removal": spec.dynamics.removal,
        "bias_correction": int(spec.recruitment.bias_correction),
        "last_year": int(stock.years[-1]),
        "max_harvest_rate": spec.dynamics.max_harvest_rate,
    }


def by_sex_and_age(values: Tensor, at_age: Schedules) -> Labelled:
    """An array whose last axis is cells: by ``age``, and with two sexes by ``sex`` too."""
    if at_age.structure.sexes == 1:
        return ("age",), values
    return ("sex", "age"), pt.stack(at_age.structure.by_sex(values), axis=-2)


def end_state(history: Trajectory, series: Mapping[str, Tensor]) -> dict[str, Labelled]:
    """The variables of a fit's ``population`` group, with their dimensions."""
    drivers = history.drivers
    at_age, spec = drivers.schedules, drivers.schedules.spec
    mixture = _mixture_of_curves(history)
    periods = np.bincount(at_age.period, _year_weights(at_age, spec.reference_years.mortality))
    state = {
        "K": drivers.K,
        "R0": history.R0,
        "beta": drivers.beta,
        "sigma": at_age.values["recruitment", "sigma"] if spec.recruitment.varies else data(0.0),
        "S0": history.R0 * at_age.phi,
        "phi": at_age.phi,
        "female_share": at_age.female_share,
        "harvest_rate": -pt.expm1(-history.F[-1]),
        "depletion": series["depletion"][-1],
        "catch": series["catch"][-1],
        "M_unfished": at_age.natural_mortality[0],
        "M": pt.dot(data(periods), at_age.natural_mortality),
        "length": at_age.length(),
        "weight": at_age.weight(),
        "maturity": at_age.maturity,
        "spawning_at_age": at_age.spawning,
        "selectivity": pt.dot(mixture, at_age.fleet_selectivity),
        "numbers": history.numbers[-1],
        "numbers_next": history.R0 * history.relative_numbers[-1],
    }
    weighed_as_caught = spec.biology.length_bins and at_age.fishing != Fishing.FRISK2004
    if at_age.fishing == Fishing.BARANOV or weighed_as_caught:
        dead_weight = pt.dot(mixture, at_age.exposed_weight)
        state["catch_weight"] = dead_weight / (state["selectivity"] + 1e-300)
    if drivers.rules.caps_survival:
        state["eggs_per_recruit"] = at_age.eggs_per_recruit
    state |= drivers.process.end_state() if drivers.process else {}
    if spec.reference_years.rescale_curve:
        state["K_rescaled"] = drivers.K
        if (zfrac := at_age.values.get(("recruitment", "zfrac"))) is not None:
            alive = at_age.structure.survivorship(pt.exp(-state["M"]), at_age.entry)
            state["K_rescaled"] = (alive * at_age.eggs).sum() ** zfrac
    labelled = {name: by_sex_and_age(x, at_age) if x.ndim else ((), x) for name, x in state.items()}
    if at_age.structure.sexes > 1:
        labelled["entry"] = ("sex",), at_age.entry
    elif spec.biology.settlement:
        labelled["entry"] = (), at_age.entry[0]
    return labelled


def _year_weights(at_age: Schedules, span: tuple[int, int] | None) -> Floats:
    """Equal weights on a span of years; on the last year if the data have none of them."""
    years = at_age.stock.years
    within = (years >= span[0]) & (years <= span[1]) if span else np.zeros(len(years), bool)
    within[-1] |= not within.any()
    return within / within.sum()


def _mixture_of_curves(history: Trajectory) -> Tensor:
    """Each curve's share of F, as the fleets act as one.

    Without ``reference_years`` they have their last curves, and the shares of the last year fished.
    """
    at_age = history.drivers.schedules
    stock, reference = at_age.stock, at_age.spec.reference_years
    used, owner = at_age.fleet_curves[1], history.curve_of_fleet.argmax(axis=1)
    in_use = _year_weights(at_age, reference.selectivity) @ (
        used[:, owner] == np.arange(len(owner))
    )
    fished = (stock.landings + stock.discards).any(axis=1)
    weights = _year_weights(at_age, reference.fleet_shares)
    if reference.fleet_F:
        stated = data([reference.fleet_F.get(fleet, 0.0) for fleet in at_age.spec.fleets])
        shares = stated[owner] * at_age.fleet_scale
    elif reference.fleet_shares and weights @ fished:
        shares = pt.dot(data(weights), history.unscaled_rate)[owner] * at_age.fleet_scale
    else:
        shares = history.rate[int(np.flatnonzero(fished).max(initial=0))][owner] + 1e-300
    shares = shares * data(in_use)
    return shares / shares.sum()

"""What the surveys and fleets are expected to see, as PyTensor graphs."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.encounter import encounter, encounter_adjoint
from skate_assess.assessment.observations.samples import LengthSamples
from skate_assess.assessment.schedules import MID_YEAR
from skate_assess.assessment.trajectory import Trajectory
from skate_assess.core.mortality import Removal
from skate_assess.inference._engine.ops import kernel_op
from skate_assess.inference.priors import data
from skate_assess.inputs.spec.model import Location, ModelSpec
from skate_assess.inputs.spec.priors import typical

_encounter = kernel_op(encounter, encounter_adjoint, (2,), differentiable=1)
# Added to each expected share, so that one stray animal cannot rule the fit.
_SMALLEST_SHARE = {"integrated": 1e-5, "frisk2004": 1e-30}


def index_location(spec: ModelSpec, name: str) -> Location:
    """Where the model file describes an index."""
    return ("surveys", name) if name in spec.surveys else ("fleets", name, "cpue")


def log_abundance(history: Trajectory) -> Any:
    """ln of the thousands or tonnes that each row of the index table measures."""
    at_age = history.drivers.schedules
    rows = at_age.stock.index
    views, view = _views(history, rows["survey"].to_numpy(), rows["year"].to_numpy())
    times, fished, seen = [], [], []
    for name, curve in views:
        index = at_age.spec.indices[name]
        time = at_age.values[*index_location(at_age.spec, name), "timing"]
        selected = at_age.at_age(curve if index.index_of == "selected" else None, time)
        seen.append(
            (selected * at_age.weight(time) if index.measures == "biomass" else selected)[None]
        )
        times.append(time)
        fished.append(_fished(history, time, typical(index.timing)))
    expected = _expected(history, rows["year"].to_numpy(), view, times, fished, seen)
    return pt.log(history.R0) + pt.log(expected[:, 0])


def length_shares(history: Trajectory, samples: LengthSamples) -> Any:
    """Expected share of each class in each length sample (Frisk 2004, ch. 6, eq. 15)."""
    at_age = history.drivers.schedules
    spec = at_age.spec
    assert spec.lengths is not None
    views, view = _views(history, samples.gear, samples.year)
    times, fished, seen = [], [], []
    for name, curve in views:
        if name in spec.surveys:
            time = at_age.values["surveys", name, "timing"]
            fished.append(_fished(history, time, typical(spec.surveys[name].timing)))
        else:
            time = at_age.mid_year
            # The catch is drawn from the stock as it stands before the mid-year removal.
            fished.append(data(0.0 if history.drivers.removal == Removal.MID_YEAR else MID_YEAR))
        times.append(time)
        seen.append(at_age.by_class(curve, time))
    expected = _expected(history, samples.year, view, times, fished, seen)
    least = _SMALLEST_SHARE[spec.lengths.key]
    scale = data(1 - least * samples.counts.shape[1]) / expected.sum(axis=1, keepdims=True)
    return expected * scale + data(least)


def _views(
    history: Trajectory, gears: np.ndarray, years: np.ndarray
) -> tuple[list[tuple[str, Location | None]], np.ndarray]:
    """The distinct pairs of gear and selectivity, and each row's position among them."""
    at_age = history.drivers.schedules
    pairs = [(str(g), at_age.selectivity_in(g, y)) for g, y in zip(gears, years, strict=True)]
    views = list(dict.fromkeys(pairs))
    return views, np.array([views.index(pair) for pair in pairs])


def _fished(history: Trajectory, time: Any, usual_time: float) -> Any:
    """Share of the year's fishing that has happened; at mid-year itself, half."""
    if history.drivers.removal != Removal.MID_YEAR:
        return time
    return data((1 + np.sign(usual_time - MID_YEAR)) / 2)


def _expected(
    history: Trajectory,
    years: np.ndarray,
    view: np.ndarray,
    times: list[Any],
    fished: list[Any],
    seen: list[Any],
) -> Any:
    drivers = history.drivers
    at_age = drivers.schedules
    return _encounter(
        drivers.options,
        drivers.period,
        data(years - at_age.stock.years[0]),
        data(view),
        pt.stack(fished),
        pt.exp(-pt.stack(times)[:, None, None] * at_age.natural_mortality),
        pt.stack(seen),
        at_age.fleet_selectivity,
        history.relative_numbers,
        history.rate,
    )

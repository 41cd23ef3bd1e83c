"""What the surveys and fleets are expected to see, as PyTensor graphs."""

import numpy as np
import pytensor.tensor as pt

from skate_assess.assessment.kernels.encounter import counted, counted_adjoint
from skate_assess.assessment.observations.samples import LengthSamples
from skate_assess.assessment.trajectory import Moment, Trajectory
from skate_assess.core.arrays import Integers, Tensor
from skate_assess.inference._engine import data, kernel_op
from skate_assess.inputs.spec.base import Location
from skate_assess.inputs.spec.model import ModelSpec
from skate_assess.inputs.spec.priors import typical

_counted = kernel_op(counted, counted_adjoint, (2,), differentiable=1)
# Added to each expected share, so that one stray animal cannot rule the fit.
_SMALLEST_SHARE = {"integrated": 1e-5, "frisk2004": 1e-30}


def index_location(spec: ModelSpec, name: str) -> Location:
    """Where the model file describes an index."""
    return ("surveys", name) if name in spec.surveys else ("fleets", name, "cpue")


def _moment_of(history: Trajectory, name: str) -> Moment:
    at_age = history.drivers.schedules
    time = at_age.values[*index_location(at_age.spec, name), "timing"]
    return Moment(time, typical(at_age.spec.indices[name].timing))


def log_abundance(history: Trajectory) -> Tensor:
    """ln of the thousands or tonnes that each row of the index table measures."""
    at_age = history.drivers.schedules
    years = at_age.stock.index["year"].to_numpy()
    views, view = _views(history, at_age.stock.index["survey"].to_numpy(), years)
    moments, seen = [_moment_of(history, name) for name, _ in views], []
    for (name, curve), (time, *_) in zip(views, moments, strict=True):
        index = at_age.spec.indices[name]
        selected = at_age.at_age(curve if index.index_of == "selected" else None, time)
        seen.append(selected * at_age.weight(time) if index.measures == "biomass" else selected)
    expected = _counted(data(view), pt.stack(seen)[:, None], history.met(years, moments, view))
    return pt.log(history.R0) + pt.log(expected[:, 0])


def length_shares(history: Trajectory, samples: LengthSamples) -> Tensor:
    """Expected share of each class in each length sample (Frisk 2004, ch. 6, eq. 15)."""
    at_age = history.drivers.schedules
    spec = at_age.spec
    assert spec.lengths is not None
    views, view = _views(history, samples.gear, samples.year)
    moments = [
        _moment_of(history, name) if name in spec.surveys else history.catching for name, _ in views
    ]
    seen = [at_age.by_class(curve, m.time) for (_, curve), m in zip(views, moments, strict=True)]
    expected = _counted(data(view), pt.stack(seen), history.met(samples.year, moments, view))
    least = _SMALLEST_SHARE[spec.lengths.key]
    scale = data(1 - least * samples.counts.shape[1]) / expected.sum(axis=1, keepdims=True)
    return expected * scale + data(least)


def _views(
    history: Trajectory, gears: np.ndarray, years: Integers
) -> tuple[list[tuple[str, Location | None]], Integers]:
    """The distinct pairs of gear and selectivity, and each row's position among them."""
    at_age = history.drivers.schedules
    pairs = [(str(g), at_age.selectivity_in(g, y)) for g, y in zip(gears, years, strict=True)]
    views = list(dict.fromkeys(pairs))
    return views, np.array([views.index(pair) for pair in pairs])

"""The sections on fleets, surveys and what they observe."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from skate_assess.inputs.limits import MAX_BINS
from skate_assess.inputs.spec.base import (
    NonNegative,
    Positive,
    Proportion,
    Range,
    Section,
    one_of,
)
from skate_assess.inputs.spec.priors import Prior, Quantity, typical


def _catchability(value: Any) -> Any:
    return value if value == "flat" else Range(0).parse(value)


Catchability = Annotated[Quantity | Literal["flat"], PlainValidator(_catchability)]
Number = Annotated[float, Field(gt=0, strict=True)]


class Selectivity(Section):
    """Listed by age, or logistic in length (cm) or age, and then optionally domed."""

    at_age: Annotated[tuple[Proportion, ...], Field(min_length=1)] | None = None
    l50: Positive | None = None
    a50: NonNegative | None = None
    slope: Positive | None = None
    dome_start: Positive | None = None
    dome_width: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "at_age", "l50", "a50")
        if self.at_age is None and self.slope is None:
            raise ValueError("a logistic curve needs slope")
        if self.at_age and (self.slope, self.dome_start) != (None, None):
            raise ValueError("at_age takes no slope or dome")
        if self.at_age and not any(map(typical, self.at_age)):
            raise ValueError("at_age is 0 at every age")
        if (self.dome_start is None) != (self.dome_width is None):
            raise ValueError("dome_start and dome_width go together")
        return self


class FleetBlock(Section):
    """Selectivity from the year ``start`` on."""

    start: StrictInt
    selectivity: Selectivity


class SurveyBlock(Section):
    """Selectivity, catchability or both from the year ``start`` on."""

    start: StrictInt
    selectivity: Selectivity | None = None
    q: Catchability | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.selectivity is None and self.q is None:
            raise ValueError('give a new selectivity, a new q (a prior, or "flat"), or both')
        return self


class Index(Section):
    """How an index relates to the stock. As it stands, this is a fleet's catch per unit effort."""

    measures: Literal["numbers", "biomass"] = "biomass"
    timing: Proportion = 0.5
    q: Catchability = "flat"
    extra_sd: NonNegative = 0.0
    index_of: Literal["selected", "total"] = "selected"


class Survey(Index):
    """A survey: an index, lengths or both. Without a selectivity it sees all ages alike."""

    measures: Literal["numbers", "biomass"]
    timing: Proportion = 0.0
    selectivity: Selectivity | None = None
    blocks: tuple[SurveyBlock, ...] = ()
    sample_size_multiplier: Number = 1.0


class Fleet(Section):
    """A fishery."""

    selectivity: Selectivity
    blocks: tuple[FleetBlock, ...] = ()
    discard_mortality: Proportion | None = None
    catch_multiplier: Positive | None = None
    catch_cv: Annotated[Quantity, PlainValidator(Range(0, 5, True, "Give a share").parse)] = 0.0
    cpue: Index | None = None
    F_per_effort: Positive | None = None
    catch_sd: Positive | None = None
    sample_size_multiplier: Number = 1.0


class Availability(Section):
    """One random walk in the log of the share of the stock that the listed surveys reach."""

    surveys: Annotated[tuple[str, ...], Field(min_length=1)]
    random_walk_sd: Positive


class Bins(Section):
    """Edges (cm) of the length classes. The classes below the first and above the last are open."""

    first: Number | None = None
    last: Number | None = None
    width: Number | None = None
    edges: Annotated[tuple[Number, ...], Field(min_length=1, max_length=MAX_BINS)] | None = None

    def inner_edges(self) -> np.ndarray:
        if self.first is None or self.last is None or self.width is None:
            return np.array(self.edges)
        steps = int((self.last - self.first) / self.width + 1e-9)
        return np.round(self.first + self.width * np.arange(steps + 1), 9)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        given = [x for x in (self.first, self.last, self.width) if x is not None]
        if len(given) != (0 if self.edges else 3):
            raise ValueError("give first, last and width, or else a list of edges")
        if any(a >= b for a, b in pairwise(self.edges or ())) or (given and given[0] > given[1]):
            raise ValueError("the edges must rise")
        if given and (given[1] - given[0]) / given[2] > MAX_BINS:
            raise ValueError(f"this is over the limit of {MAX_BINS:,} bins. Widen them")
        return self


class Lengths(Section):
    """How length frequencies are fitted."""

    bins: Bins
    likelihood: Literal["multinomial", "dirichlet-multinomial"] = "dirichlet-multinomial"
    # The prior that the Stock Synthesis manual recommends for MCMC.
    theta: Positive = Field(default_factory=lambda: Prior("LogNormal", {"mu": 0, "sigma": 1.813}))
    weighting: Literal["none", "francis"] = "none"
    key: Literal["integrated", "frisk2004"] = "integrated"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.weighting == "francis" and self.likelihood != "multinomial":
            raise ValueError(
                'Francis weights need likelihood = "multinomial"; the Dirichlet-multinomial '
                "estimates its own weights"
            )
        if self.key == "frisk2004" and self.bins.width is None:
            raise ValueError('key = "frisk2004" needs bins with first, last and width')
        return self


class Dynamics(Section):
    """The arithmetic of the yearly step."""

    plus_group: StrictBool = True
    removal: Literal["mid-year", "frisk2004"] = "mid-year"
    conditioned_on: Literal["catch", "effort"] = "catch"
    max_harvest_rate: Annotated[float, Field(ge=0.05, le=0.98, strict=True)] = 0.6

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.conditioned_on == "effort" and self.removal != "frisk2004":
            raise ValueError('conditioned_on = "effort" needs removal = "frisk2004"')
        return self

"""The sections on fleets, surveys and what they observe."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from skate_assess.inputs.spec.base import (
    NonNegative,
    Positive,
    Proportion,
    Range,
    Section,
)
from skate_assess.inputs.spec.compositions import Sampled
from skate_assess.inputs.spec.observations import Catchability, Discards, Index, Timing
from skate_assess.inputs.spec.priors import Quantity
from skate_assess.inputs.spec.selectivity import Selectivity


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


class Survey(Index, Sampled):
    """A survey: an index, lengths or both. Without a selectivity it sees all ages alike."""

    measures: Literal["numbers", "biomass"]
    timing: Timing = 0.0
    selectivity: Selectivity | None = None
    blocks: tuple[SurveyBlock, ...] = ()


class Fleet(Sampled):
    """A fishery."""

    selectivity: Selectivity
    blocks: tuple[FleetBlock, ...] = ()
    initial_F: NonNegative | None = None
    discard_mortality: Proportion | None = None
    catch_multiplier: Positive | None = None
    catch_cv: Annotated[Quantity, PlainValidator(Range(0, 5, True, "Give a share").parse)] = 0.0
    cpue: Index | None = None
    discards: Discards | None = None
    F_per_effort: Positive | None = None
    catch_sd: Positive | None = None


class Availability(Section):
    """One random walk in the log of the share of the stock that the listed surveys reach."""

    surveys: Annotated[tuple[str, ...], Field(min_length=1)]
    random_walk_sd: Positive


class Dynamics(Section):
    """The arithmetic of the yearly step."""

    plus_group: StrictBool = True
    removal: Literal["mid-year", "baranov", "frisk2004"] = "mid-year"
    conditioned_on: Literal["catch", "effort"] = "catch"
    max_harvest_rate: Annotated[float, Field(ge=0.05, le=0.98, strict=True)] = 0.6

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.conditioned_on == "effort" and self.removal == "mid-year":
            raise ValueError('conditioned_on = "effort" needs removal = "frisk2004" or "baranov"')
        return self

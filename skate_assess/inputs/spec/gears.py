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
from skate_assess.inputs.spec.retention import DiscardSurvival, Retention
from skate_assess.inputs.spec.selectivity import Selectivity
from skate_assess.inputs.spec.years import Weight, Years

Setting = Annotated[float, Field(gt=0, strict=True)]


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
    age_selectivity: Selectivity | None = None
    blocks: tuple[SurveyBlock, ...] = ()


class InitialCatch(Section):
    """The reported yearly catch before the first year, as data on ``initial_F``."""

    value: Setting
    log_sd: Setting
    weight: Weight = 1.0


class Fleet(Sampled):
    """A fishery."""

    selectivity: Selectivity
    blocks: tuple[FleetBlock, ...] = ()
    age_selectivity: Selectivity | None = None
    initial_F: NonNegative | None = None
    initial_catch: InitialCatch | None = None
    retention: Retention | None = None
    discard_survival: DiscardSurvival | None = None
    catch_divisor: Positive | None = None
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


class HybridF(Section):
    """At the optimum, F from a set number of tuning steps and under a ceiling.

    ``log_sd``, for all fleets or by fleet, weighs the catch that this F misses.
    """

    iterations: Annotated[StrictInt, Field(ge=1, le=50)]
    max_F: Setting
    log_sd: Setting | dict[str, Setting] = 0.01


class BallparkF(Section):
    """A guess at the F of some ages in one year, with a log SD of 1."""

    year: StrictInt
    F: Setting
    ages: Years
    weight: Weight = 1.0
    by_age: StrictBool = False


class Dynamics(Section):
    """The arithmetic of the yearly step."""

    plus_group: StrictBool = True
    removal: Literal["mid-year", "baranov", "frisk2004"] = "mid-year"
    conditioned_on: Literal["catch", "effort"] = "catch"
    max_harvest_rate: Annotated[float, Field(ge=0.05, le=0.98, strict=True)] = 0.6
    size_steps: Annotated[StrictInt, Field(ge=1, le=365)] | None = None
    hybrid_F: HybridF | None = None
    ballpark_F: BallparkF | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.conditioned_on == "effort" and self.removal == "mid-year":
            raise ValueError('conditioned_on = "effort" needs removal = "frisk2004" or "baranov"')
        if self.hybrid_F and (self.removal, self.conditioned_on) != ("baranov", "catch"):
            raise ValueError('hybrid_F needs removal = "baranov", conditioned on catch')
        return self

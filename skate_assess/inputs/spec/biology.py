"""The ``[biology]`` and ``[recruitment]`` sections."""

import math
from collections.abc import Mapping, Set
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, StrictInt, TypeAdapter, model_validator

from skate_assess.core.recruitment import CURVES
from skate_assess.core.size_at_age import SizeAtAge
from skate_assess.inputs.limits import MAX_AGE
from skate_assess.inputs.spec.base import (
    NonNegative,
    Positive,
    Proportion,
    Range,
    Real,
    Section,
    one_of,
)
from skate_assess.inputs.spec.growth import Growth, PopulationBins
from skate_assess.inputs.spec.priors import Quantity, is_number
from skate_assess.inputs.spec.selectivity import Ogive
from skate_assess.inputs.spec.sexes import Sexed
from skate_assess.inputs.spec.years import BiasRamp, DeviationRun
from skate_assess.inputs.spec.years import Weight as Emphasis


def _within(low: float, high: float = math.inf, hint: str = "") -> PlainValidator:
    return PlainValidator(Range(low, high, hint=hint).parse)


Mortality = Annotated[Quantity, _within(0, 5, hint="M is an instantaneous rate per year")]
CompensationRatio = Annotated[
    Quantity,
    _within(
        1,
        hint="K is the recruitment compensation ratio, and at or below 1 a stock cannot replace "
        "itself. Give its prior lower = 1",
    ),
]
InitialShare = Annotated[
    Quantity,
    _within(
        0,
        2,
        hint="B0 is the first year's abundance as a share of unfished, such as 0.4, and not a "
        "biomass in tonnes",
    ),
]
Steepness = Annotated[
    Quantity, _within(0.2, hint="Steepness is the share of R0 from 20% of unfished spawners")
]
OpenShare = Annotated[Quantity, _within(0, 1)]
Correlation = Annotated[Quantity, PlainValidator(Range(-1, 1 - 1e-9).parse)]
InitialRegime = Annotated[
    Quantity | Literal["regime"], PlainValidator(lambda x: x if x == "regime" else Range().parse(x))
]
Cycle = Annotated[Quantity, PlainValidator(Range(1, 10, True, "Give years between litters").parse)]


class Weight(Section):
    """Weight (kg) = a × length (cm) ^ b."""

    a: Positive
    b: Positive


class Maturity(Ogive):
    """The share mature: logistic in age or length, or listed by age."""

    a50: Positive | None = None
    l50: Positive | None = None
    slope: Positive | None = None
    width: Positive | None = None
    at_age: Annotated[tuple[Proportion, ...], Field(min_length=1)] | None = None
    at_length: Annotated[tuple[Proportion, ...], Field(min_length=1)] | None = None


class Litter(Section):
    """Pups or eggs at the mother's size x: intercept + slope x^exponent + quadratic x², or 0."""

    intercept: Real = 0.0
    slope: Real
    exponent: Real = 1.0
    quadratic: Real | None = None


class MortalityBlock(Section):
    """Natural mortality from the year ``start`` on."""

    start: StrictInt
    M: Mortality


class Biology(Sexed):
    """Life history. Lists by age start at age 0, and their last value holds for older ages."""

    max_age: Annotated[StrictInt, Field(ge=2, le=MAX_AGE)]
    sexes: Literal[1, 2] = 1
    female_share: OpenShare | None = None
    M: Mortality
    M_by_age: tuple[Positive, ...] = ()
    M_blocks: tuple[MortalityBlock, ...] = ()
    growth: Growth
    weight: Weight
    maturity: Maturity
    fecundity: Positive | None = None
    fecundity_by_age: tuple[NonNegative, ...] = ()
    fecundity_by_length: Litter | None = None
    fecundity_by_weight: Litter | None = None
    first_mature_age: Annotated[StrictInt, Field(ge=0)] = 0
    settlement: Annotated[float, Field(ge=0, lt=1, strict=True)] = 0.0
    length_bins: PopulationBins | None = None
    trim_length_tails: Annotated[float, Field(ge=0, le=0.1, strict=True)] = 0.0
    breeding_cycle: Cycle | None = None

    same_for_both: ClassVar[Set[str]] = {
        "max_age", "sexes", "female_share", "M_blocks", "fecundity", "fecundity_by_age",
        "fecundity_by_length", "fecundity_by_weight", "breeding_cycle", "first_mature_age",
        "settlement", "length_bins", "trim_length_tails", "female",
    }  # fmt: skip

    @property
    def has_fecundity(self) -> bool:
        """Whether eggs or pups are given, in any way."""
        by_size = self.fecundity_by_length or self.fecundity_by_weight
        return bool(self.fecundity or self.fecundity_by_age or by_size)

    @property
    def size_at_age(self) -> SizeAtAge:
        """The settings of growth."""
        growth = self.growth
        smallest = float(self.length_bins.lower[0]) if self.length_bins else 0.0
        return SizeAtAge(
            growth.curve, self.max_age, growth.age1 or 0.0, growth.age2, self.settlement, smallest,
            growth.plus_group, growth.plus_group_decay, growth.within_year, growth.spread_by,
        )  # fmt: skip

    @classmethod
    def spelt_out(cls, table: Mapping[str, object]) -> Mapping[str, object]:
        """A list of M by age as the oldest age's M, and multipliers on it."""
        listed = table.get("M")
        if not isinstance(listed, list | tuple):
            return table
        if "M_by_age" in table or not listed or not all(is_number(x) and x > 0 for x in listed):
            raise ValueError("a list of M by age holds only numbers above 0, and takes no M_by_age")
        return {**table, "M": listed[-1], "M_by_age": [x / listed[-1] for x in listed]}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sexes == 2 and self.female_share == 1:
            raise ValueError("with female_share = 1 there are no males. Set sexes = 1")
        one_of(self, "fecundity_by_length", "fecundity_by_weight", required=False)
        if self.length_bins and not self.growth.has_spread:
            raise ValueError("length_bins needs a spread of length at age. Add growth.cv")
        return self


def _deviations(value: object) -> bool | tuple[DeviationRun, ...]:
    if isinstance(value, bool):
        return value
    if not isinstance(value, list | tuple):
        raise ValueError(f"should be true, false or a list of runs of years, found {value!r}")
    runs = TypeAdapter(tuple[DeviationRun, ...]).validate_python(value)
    if any(a.years[1] >= b.years[0] or a.late > b.late for a, b in pairwise(runs)):
        raise ValueError("the runs must be in order, with no year in two, and late ones last")
    return runs


class Recruitment(Section):
    """The stock-recruit curve and the first year's state."""

    curve: Literal[*CURVES] = "ricker"  # type: ignore[valid-type]
    spawning_output: Literal["numbers", "weight", "fecundity"] = "numbers"
    K: CompensationRatio | None = None
    steepness: Steepness | None = None
    zfrac: OpenShare | None = None
    beta: Positive | None = None
    R0: Positive
    B0: InitialShare | None = None
    lag: Literal[0, 1] = 1
    sigma: NonNegative | None = None
    deviations: Annotated[bool | tuple[DeviationRun, ...], PlainValidator(_deviations)] = True
    deviation_weight: Annotated[float, Field(gt=0, strict=True)] = 1.0
    bias_ramp: BiasRamp | None = None
    log_sigma_term: StrictBool = True
    regime: Real | None = None
    initial_regime: InitialRegime | None = None
    initial_regime_weight: Emphasis = 1.0
    initial_recruits: Literal["equilibrium", "unfished"] = "equilibrium"
    added_spawning_output: Emphasis = 0.0
    correlation: Correlation | None = None
    initial_deviations: StrictBool = False
    bias_correction: StrictBool = True
    forbid_excess_recruits: StrictBool = False
    cap_survival: StrictBool = False

    @property
    def varies(self) -> bool:
        """Whether recruitment deviations are estimated."""
        estimated = self.deviations is True or any(run.fixed is None for run in self.runs)
        return estimated and self.sigma not in (None, 0)

    @property
    def runs(self) -> tuple[DeviationRun, ...]:
        """The runs of years with deviations, if these are listed."""
        return () if isinstance(self.deviations, bool) else self.deviations

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "K", "steepness", "zfrac")
        if (self.curve == "survival") != (self.beta is not None):
            raise ValueError('beta is needed with curve = "survival", and with no other curve')
        if self.zfrac is not None and self.curve != "survival":
            raise ValueError('zfrac belongs to curve = "survival"')
        if self.sigma is None and (self.deviations or self.initial_deviations):
            raise ValueError("deviations need sigma. Add it, or set deviations = false")
        if self.runs and (self.initial_deviations or self.sigma == 0):
            raise ValueError(
                "runs of deviations need a sigma above 0, and replace initial_deviations"
            )
        if self.initial_regime == "regime" and self.regime is None:
            raise ValueError('initial_regime = "regime" needs a regime')
        if self.initial_regime is not None and self.initial_regime_weight and not self.sigma:
            raise ValueError("initial_regime needs sigma, or initial_regime_weight = 0")
        if self.curve == "beverton-holt" and self.steepness not in (None, 1):
            hint = "Beverton-Holt steepness lies between 0.2 and 1"
            bounded = Range(0.2, 1 - 1e-12, hint=hint).parse(self.steepness)
            object.__setattr__(self, "steepness", bounded)
        return self

"""The ``[biology]`` and ``[recruitment]`` sections."""

import math
from collections.abc import Mapping, Set
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from skate_assess.core import growth
from skate_assess.core.recruitment import CURVES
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
from skate_assess.inputs.spec.priors import Quantity, typical
from skate_assess.inputs.spec.selectivity import Ogive
from skate_assess.inputs.spec.sexes import Sexed


def _within(low: float, high: float = math.inf, hint: str = "") -> PlainValidator:
    return PlainValidator(Range(low, high, hint=hint).parse)


Mortality = Annotated[Quantity, _within(0, 5, hint="M is an instantaneous rate per year")]
Spread = Annotated[Quantity, _within(0, 2, hint="Give the CV as a share, such as 0.1")]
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
Cycle = Annotated[Quantity, PlainValidator(Range(1, 10, True, "Give years between litters").parse)]
_RIVALS = {"t0": ["l0"], "l0": ["t0"], "cv": ["lambda1", "lambda2"], "lambda1": ["cv"]}


class Growth(Section):
    """Mean length at age (cm, years), and optionally its spread."""

    curve: Literal[*growth.FORMS] = "von-bertalanffy"  # type: ignore[valid-type]
    linf: Positive
    k: Positive
    t0: Real | None = None
    l0: Positive | None = None
    cv: Spread | None = None
    lambda1: Positive | None = None
    lambda2: Real | None = None

    @property
    def has_spread(self) -> bool:
        return self.cv is not None or self.lambda1 is not None

    def displaced_by(self, given: Mapping[str, object]) -> Set[str]:
        return {rival for key in given for rival in _RIVALS.get(key, ())}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "t0", "l0")
        if (self.lambda1 is None) != (self.lambda2 is None):
            raise ValueError("lambda1 and lambda2 go together")
        one_of(self, "cv", "lambda1", required=False)
        if self.l0 is not None and typical(self.l0) >= typical(self.linf):
            raise ValueError("length at birth (l0) must be below linf")
        if self.curve == "von-bertalanffy" and self.t0 is not None and typical(self.t0) > 0:
            raise ValueError("t0 above 0 gives a negative length at birth. Give l0 instead")
        return self


class Weight(Section):
    """Weight (kg) = a × length (cm) ^ b."""

    a: Positive
    b: Positive


class Maturity(Ogive):
    """The share mature: logistic in age or length, or listed by age."""

    a50: Positive | None = None
    l50: Positive | None = None
    slope: Positive | None = None
    at_age: Annotated[tuple[Proportion, ...], Field(min_length=1)] | None = None


class LitterByLength(Section):
    """Pups or eggs at the mother's length L (cm): intercept + slope L^exponent, and at least 0."""

    intercept: Real = 0.0
    slope: Real
    exponent: Positive = 1.0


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
    fecundity_by_length: LitterByLength | None = None
    breeding_cycle: Cycle | None = None

    same_for_both: ClassVar[Set[str]] = {
        "max_age", "sexes", "female_share", "M_blocks", "fecundity", "fecundity_by_age",
        "fecundity_by_length", "breeding_cycle",
    }  # fmt: skip

    @property
    def has_fecundity(self) -> bool:
        """Whether eggs or pups are given, in any way."""
        return bool(self.fecundity or self.fecundity_by_age or self.fecundity_by_length)

    @model_validator(mode="after")
    def _has_males(self) -> Self:
        if self.sexes == 2 and self.female_share == 1:
            raise ValueError("with female_share = 1 there are no males. Set sexes = 1")
        return self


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
    deviations: StrictBool = True
    correlation: Correlation | None = None
    initial_deviations: StrictBool = False
    bias_correction: StrictBool = True
    forbid_excess_recruits: StrictBool = False
    cap_survival: StrictBool = False

    @property
    def varies(self) -> bool:
        """Whether recruitment deviations are estimated."""
        return self.deviations and self.sigma not in (None, 0)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "K", "steepness", "zfrac")
        if (self.curve == "survival") != (self.beta is not None):
            raise ValueError('beta is needed with curve = "survival", and with no other curve')
        if self.zfrac is not None and self.curve != "survival":
            raise ValueError('zfrac belongs to curve = "survival"')
        if self.sigma is None and (self.deviations or self.initial_deviations):
            raise ValueError("deviations need sigma. Add it, or set deviations = false")
        if self.curve == "beverton-holt" and self.steepness is not None:
            hint = "Beverton-Holt steepness lies between 0.2 and 1"
            bounded = Range(0.2, 1 - 1e-12, hint=hint).parse(self.steepness)
            object.__setattr__(self, "steepness", bounded)
        return self

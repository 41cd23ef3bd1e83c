"""The ``[biology]`` and ``[recruitment]`` sections."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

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


class Growth(Section):
    """Mean length at age (cm, years), and optionally its spread."""

    curve: Literal["von-bertalanffy", "gompertz", "logistic"] = "von-bertalanffy"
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


class Maturity(Section):
    """The share mature: logistic in age or length, or listed by age."""

    a50: Positive | None = None
    l50: Positive | None = None
    slope: Positive | None = None
    at_age: Annotated[tuple[Proportion, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "a50", "l50", "at_age")
        if (self.slope is None) != (self.at_age is not None):
            raise ValueError("give slope with a50 or l50, and not with at_age")
        if self.at_age and not any(map(typical, self.at_age)):
            raise ValueError("at_age is 0 at every age")
        return self


class MortalityBlock(Section):
    """Natural mortality from the year ``start`` on."""

    start: StrictInt
    M: Mortality


class Biology(Section):
    """Life history. Lists by age start at age 0, and their last value holds for older ages."""

    max_age: Annotated[StrictInt, Field(ge=2, le=MAX_AGE)]
    M: Mortality
    M_by_age: tuple[Positive, ...] = ()
    M_blocks: tuple[MortalityBlock, ...] = ()
    growth: Growth
    weight: Weight
    maturity: Maturity
    fecundity: Positive | None = None
    fecundity_by_age: tuple[NonNegative, ...] = ()


class Recruitment(Section):
    """The stock-recruit curve and the first year's state."""

    curve: Literal["ricker", "beverton-holt", "survival"] = "ricker"
    spawning_output: Literal["numbers", "weight", "fecundity"] = "numbers"
    K: CompensationRatio | None = None
    steepness: Steepness | None = None
    zfrac: OpenShare | None = None
    beta: Positive | None = None
    R0: Positive
    B0: InitialShare
    sigma: NonNegative | None = None
    deviations: StrictBool = True
    initial_deviations: StrictBool = False
    bias_correction: StrictBool = True
    forbid_excess_recruits: StrictBool = False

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

"""A fleet's tables on what it keeps, and on which of its discards survive."""

from collections.abc import Mapping, Set
from typing import ClassVar, Self

from pydantic import model_validator

from skate_assess.inputs.spec.base import Positive, Proportion, Real, one_of
from skate_assess.inputs.spec.sexes import Sexed


class Retention(Sexed):
    """The share kept: logistic in length (cm) up to an asymptote, or as another fleet's."""

    same_as: str | None = None
    """Take this fleet's retention, and its discard mortality unless this one has its own."""
    l50: Real | None = None
    """The length (cm) at half the greatest retention."""
    width: Positive | None = None
    """The logistic's scale (cm): 1 over its slope."""
    asymptote: Proportion | None = None
    """The greatest share kept; by default 1."""
    asymptote_logit: Real | None = None
    """Or the logit of that share."""
    dome_l50: Real | None = None
    """The length (cm) at which retention has fallen to half again."""
    dome_width: Positive | None = None
    """The scale (cm) of that fall."""

    same_for_both: ClassVar[Set[str]] = {"same_as"}

    def displaced_by(self, given: Mapping[str, object]) -> Set[str]:
        rivals = {"asymptote", "asymptote_logit"}
        return rivals - given.keys() if rivals & given.keys() else set()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "l50", "same_as")
        one_of(self, "asymptote", "asymptote_logit", required=False)
        if self.same_as and len([value for _, value in self if value is not None]) > 1:
            raise ValueError("same_as takes no other keys")
        for first, second in (("l50", "width"), ("dome_l50", "dome_width")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"{first} and {second} go together")
        return self


class DiscardSurvival(Sexed):
    """A logistic curve of length (cm), by which the survival of discards is multiplied."""

    l50: Real
    """The length (cm) at half the survival."""
    width: Positive
    """The logistic's scale (cm): 1 over its slope."""

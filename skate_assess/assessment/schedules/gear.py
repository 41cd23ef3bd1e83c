"""What a survey or fleet sees of each animal, in the years that share one selectivity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pytensor.tensor as pt

from skate_assess.assessment.schedules.one_sex import SexSchedules
from skate_assess.inference._engine import Tensor, data
from skate_assess.inputs.spec.base import Location


@dataclass(frozen=True, eq=False)
class Gear:
    """A curve of selectivity; None stands for full selection. Every animal caught is kept."""

    sexes: Sequence[SexSchedules]
    curve: Location | None

    def at_length(self, part: str) -> Tensor:
        """The part of selectivity that goes by length (sex, bin)."""
        curve = self.curve if self.sexes[0].by_length(self.curve) else None
        return pt.stack([sex.ogive(curve, data(sex.bins.middles)) for sex in self.sexes])

    @cached_property
    def at_age(self) -> Tensor:
        """The part that goes by age (sex, age)."""
        curve = None if self.sexes[0].by_length(self.curve) else self.curve
        return pt.stack([sex.ogive(curve, data(sex.ages)) for sex in self.sexes])

    def numbers(self, time: float | Tensor, part: str) -> Tensor:
        """The selected share of each cell."""
        return pt.concatenate([sex.at_age(self.curve, time) for sex in self.sexes])

    def weight(self, time: float | Tensor, part: str) -> Tensor:
        """The selected kg of one animal of each cell."""
        return self.numbers(time, part) * pt.concatenate([sex.weight(time) for sex in self.sexes])

    def listing_key(self, time: float | Tensor) -> Tensor:
        """Frisk's selected share of each age in each class of lengths (sex, class, age)."""
        return pt.stack([sex.listing_key(self.curve, time) for sex in self.sexes])

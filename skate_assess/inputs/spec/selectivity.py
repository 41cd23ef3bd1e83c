"""A selectivity table. Its keys are those that the curves in `core.selectivity` declare."""

from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, create_model, model_validator

from skate_assess.core.arrays import Array
from skate_assess.core.curves import Form, Key, Keys
from skate_assess.core.selectivity import FORMS, KEYS, implied_form
from skate_assess.inputs.spec.base import Positive, Range, Section, one_of
from skate_assess.inputs.spec.priors import Quantity, suggestion, typical
from skate_assess.inputs.spec.sexes import Sexed

Limit = Annotated[float, Field(ge=0, strict=True)]
# Outside a range of lengths. It is not 0, so that an empty class keeps a finite likelihood.
_NEARLY_NONE = 1e-10


class Ogive(Section):
    """A curve of length (cm) or age. Without a ``form``, it is the simplest that has its keys."""

    form: str | None = None
    """The form of the curve; by default the simplest that has the keys given."""
    of: Literal["length", "age"] | None = None
    """What the curve is of, where its keys do not say; by default length."""

    @property
    def given(self) -> list[str]:
        return [key for key in KEYS if getattr(self, key, None) is not None]

    @property
    def curve(self) -> Form:
        form = FORMS[self.form] if self.form else implied_form(self.given)
        assert form is not None
        return form

    @property
    def axis(self) -> str:
        return next((axis for key in self.given if (axis := KEYS[key].axis)), self.of or "length")

    def at(self, x: Array, numbers: Keys, step: float = 1.0) -> Array:
        """The curve at ages or lengths (cm), given its table's numbers and the bins' spacing."""
        settings = {key: getattr(self, key) for key in self.given if KEYS[key].setting}
        curve = self.curve.formula(x, {**numbers, **settings, "step": step})
        return curve if self.curve.on_bins else curve * numbers.get("height", 1.0)

    @property
    def may_be_flat(self) -> bool:
        return False

    def displaced_by(self, given: Mapping[str, object]) -> Set[str]:
        """A table that names another form or axis stands alone."""
        other_axis = any(KEYS[key].axis for key in given.keys() & KEYS.keys() - set(self.given))
        other_form = given.get("form", self.curve.name) != self.curve.name
        return type(self).model_fields.keys() if other_axis or other_form else set()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.form is not None and self.form not in FORMS:
            raise ValueError(f"there is no form '{self.form}'. {suggestion(self.form, FORMS)}")
        if self.form is None:
            one_of(self, "at_age", "l50", "a50", required=not (self.given or self.may_be_flat))
        if self.form is None and implied_form(self.given) is None:
            raise ValueError(f"no one form of curve has {' and '.join(self.given)}")
        form = self.curve
        if unused := [key for key in self.given if key not in form.names]:
            raise ValueError(f"a {form.name} curve takes no {' or '.join(unused)}")
        for choice in form.choices:
            names = [key.name for key in choice]
            if not (choice[0].optional or choice[0].axis or set(names) & set(self.given)):
                raise ValueError(f"a {form.name} curve needs {' or '.join(names)}")
            one_of(self, *names, required=not choice[0].optional)
        if self.of not in (None, self.axis):
            raise ValueError(f'these keys make it a curve of {self.axis}. Remove of = "{self.of}"')
        for key in self.given:
            if KEYS[key].listed and not any(map(typical, getattr(self, key))):
                raise ValueError(f"{key} is 0 at every age")
        return self


class _Selectivity(Ogive, Sexed):
    height: Positive | None = None
    """Multiplies the curve, as for one sex."""
    same_as: str | None = None
    """Mirror this gear's curve, with its blocks and sexes."""
    min_length: Limit | None = None
    """Nothing is selected in bins whose middle is under this length (cm)."""
    max_length: Limit | None = None
    """Nor in those whose middle is over this (cm)."""
    min_age: Limit | None = None
    """Nothing is selected under this age (years)."""
    max_age: Limit | None = None
    """Nor over this age (years)."""

    same_for_both: ClassVar[Set[str]] = {"same_as"}

    @property
    def may_be_flat(self) -> bool:
        return bool(self.same_as or self.limits("length") or self.limits("age"))

    @property
    def by_length(self) -> bool:
        """Whether length matters, apart from any curve that this one mirrors."""
        return (bool(self.given) and self.axis == "length") or bool(self.limits("length"))

    def limits(self, axis: str) -> tuple[float, float] | None:
        """The least and greatest "length" (cm) or "age" that is selected, if either is given."""
        low, high = getattr(self, f"min_{axis}"), getattr(self, f"max_{axis}")
        return None if low is high is None else (low or 0.0, np.inf if high is None else high)

    def within(self, axis: str, x: Array) -> Array:
        """1 at the lengths or ages that are within the limits."""
        low, high = self.limits(axis) or (0.0, np.inf)
        outside = _NEARLY_NONE if axis == "length" else 0.0
        return outside + (1 - outside) * ((x >= low) & (x <= high))

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        for axis in ("length", "age"):
            if (limits := self.limits(axis)) and limits[0] > limits[1]:
                raise ValueError(f"min_{axis} is above max_{axis}")
        if self.same_as and self.given:
            raise ValueError(f"same_as takes limits and a height, but no {self.given[0]}")
        return self


def _field(key: Key) -> tuple[object, None]:
    if key.setting:
        return Annotated[key.setting, Field(strict=True)] | None, None
    number = Annotated[Quantity, PlainValidator(Range(key.low, key.high, key.includes_low).parse)]
    listed = Annotated[tuple[number, ...], Field(min_length=1)]
    return (listed if key.listed else number) | None, None


if TYPE_CHECKING:
    Selectivity = _Selectivity
else:
    Selectivity = create_model(
        "Selectivity",
        __base__=_Selectivity,
        __module__=__name__,
        __doc__="The share of each length or age that a gear takes, times its ``height``.",
        **{name: _field(key) for name, key in KEYS.items()},
    )

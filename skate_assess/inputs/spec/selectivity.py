"""A selectivity table. Its keys are those that the curves in `core.selectivity` declare."""

from collections.abc import Mapping, Set
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, PlainValidator, create_model, model_validator

from skate_assess.core.curves import Form, Key
from skate_assess.core.selectivity import FORMS, KEYS, implied_form
from skate_assess.inputs.spec.base import Positive, Range, Section, one_of
from skate_assess.inputs.spec.priors import Quantity, suggestion, typical
from skate_assess.inputs.spec.sexes import Sexed


class Ogive(Section):
    """A curve of length (cm) or age. Without a ``form``, it is the simplest that has its keys."""

    form: str | None = None
    of: Literal["length", "age"] | None = None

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
            one_of(self, "at_age", "l50", "a50", required=not self.given)
        if self.form is None and implied_form(self.given) is None:
            raise ValueError(f"no one form of curve has {' and '.join(self.given)}")
        form = self.curve
        if unused := [key for key in self.given if key not in form.names]:
            raise ValueError(f"a {form.name} curve takes no {' or '.join(unused)}")
        for choice in form.choices:
            if len(choice) == 1 and choice[0].name not in self.given:
                raise ValueError(f"a {form.name} curve needs {choice[0].name}")
            one_of(self, *(key.name for key in choice))
        if self.of not in (None, self.axis):
            raise ValueError(f'these keys make it a curve of {self.axis}. Remove of = "{self.of}"')
        for key in self.given:
            if KEYS[key].listed and not any(map(typical, getattr(self, key))):
                raise ValueError(f"{key} is 0 at every age")
        return self


class _Selectivity(Ogive, Sexed):
    height: Positive | None = None


def _field(key: Key) -> tuple[object, None]:
    number = Annotated[Quantity, PlainValidator(Range(key.low, key.high, key.includes_low).parse)]
    listed = Annotated[tuple[number, ...], Field(min_length=1)]  # type: ignore[valid-type]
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

"""A section's ``male`` or ``female`` table: whatever differs for that sex, as values or offsets."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from types import GenericAlias
from typing import ClassVar, Self

import numpy as np
from pydantic import (
    ModelWrapValidatorHandler,
    SkipValidation,
    TypeAdapter,
    model_validator,
)

from skate_assess.core.arrays import Array
from skate_assess.core.structure import SEXES
from skate_assess.inputs.spec.base import Location, Real, Section, children, one_of, walk


class Offset(Section):
    """One sex's number as the section's own plus ``offset``, or times exp(``log_offset``)."""

    offset: Real | None = None
    """Added to the other sex's number."""
    log_offset: Real | None = None
    """Or added to its log."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "offset", "log_offset")
        return self


@dataclass(frozen=True)
class OneSex:
    """A sex's ``whole`` section, with the shared number where it has an offset from that.

    ``own`` holds what its table gave, by location within it.
    """

    whole: Section
    own: Mapping[Location, object]
    holds_parameters: ClassVar[bool] = True

    def parts(self) -> Iterator[tuple[Location, object]]:
        yield from self.own.items()


class Sexed(Section):
    """A section that may have a table of its own keys for either sex, but for `same_for_both`."""

    male: SkipValidation[OneSex | None] = None
    """With two sexes, the keys that differ for males. Each number is a value or an offset."""
    female: SkipValidation[OneSex | None] = None
    """The same for females. The other keys are then the males'."""
    same_for_both: ClassVar[Set[str]] = frozenset()

    @classmethod
    def spelt_out(cls, table: Mapping[str, object]) -> Mapping[str, object]:
        """A table with any shorthand written in full."""
        return table

    @model_validator(mode="wrap")
    @classmethod
    def _with_sexes(cls, raw: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(raw, Mapping):
            return handler(raw)
        shared = cls.spelt_out({key: value for key, value in raw.items() if key not in SEXES})
        section = handler(shared)
        given = [sex for sex in SEXES if raw.get(sex) is not None]
        return section.model_copy(update={s: section._own(s, shared, raw[s]) for s in given})

    def _own(self, sex: str, shared: Mapping[str, object], given: object) -> OneSex:
        if sex in self.same_for_both:
            raise ValueError(f"takes no {sex} table: its own keys are the {sex}s'")
        if not isinstance(given, Mapping):
            raise ValueError(f"{sex} must be a table of keys, found {given!r}")
        if wrong := sorted(given.keys() & {*SEXES, *self.same_for_both}):
            raise ValueError(f"{wrong[0]} cannot differ for {sex}s. Move it out of the {sex} table")
        given, offsets = self.spelt_out(given), dict[Location, object]()
        merged = _merged(self, shared, given, (sex,), offsets)
        # Validated under a key, so that each mistake is reported at its place in the sex's table.
        kind = GenericAlias(dict, (str, type(self)))
        whole = TypeAdapter[dict[str, Section]](kind).validate_python({sex: merged})[sex]  # type: ignore[arg-type]
        named = {".".join(map(str, at)): offset for at, offset in offsets.items()}
        checked = TypeAdapter(dict[str, Offset]).validate_python(named).values()
        own: dict[Location, object] = {at: x for at, x in walk((), whole) if _gives(given, at)}
        own |= zip((at[1:] for at in offsets), checked, strict=True)
        return OneSex(whole, own)


def _merged(
    section: object, shared: object, own: object, at: Location, offsets: dict[Location, object]
) -> object:
    """The shared table with a sex's own entries in it. Offsets are set aside in ``offsets``."""
    if isinstance(own, Mapping) and own.keys() & Offset.model_fields.keys():
        if shared is None or isinstance(section, Section | tuple):
            key, other = ".".join(map(str, at)), SEXES[at[0] == "female"]
            raise ValueError(f"{key} is an offset, but the {other}s have no such number")
        offsets[at] = own
        return shared
    if isinstance(own, list | tuple) and isinstance(shared, list | tuple) and shared:
        older = [*shared, *[shared[-1]] * len(own)]
        return [_merged(None, older[i], x, (*at, i), offsets) for i, x in enumerate(own)]
    if not (isinstance(section, Section) and isinstance(own, Mapping)):
        return own
    inherited = shared if isinstance(shared, Mapping) else dict(iter(section))
    dropped = section.displaced_by(own)
    return {key: value for key, value in inherited.items() if key not in dropped} | {
        key: _merged(getattr(section, key, None), inherited.get(key), value, (*at, key), offsets)
        for key, value in own.items()
    }


def _gives(table: object, at: Location) -> bool:
    if not at or isinstance(table, list | tuple):
        return True
    return isinstance(table, Mapping) and at[0] in table and _gives(table[at[0]], at[1:])


def tables_of(sex: str, at: Location, item: object) -> Iterator[tuple[Location, Sexed, OneSex]]:
    """Each section under an item that has a table for this sex."""
    if isinstance(item, Sexed) and (own := getattr(item, sex)):
        yield at, item, own
    else:
        for key, value in children(item):
            yield from tables_of(sex, (*at, key), value)


def of_sex[T](sex: str, item: T) -> T:
    """A copy in which every section is as one sex has it."""
    changed: object = item
    if isinstance(item, Sexed) and (own := getattr(item, sex)):
        changed = own.whole
    elif isinstance(item, Section) and any(tables_of(sex, (), item)):
        changed = item.model_copy(update={key: of_sex(sex, value) for key, value in item})
    elif isinstance(item, dict):
        changed = {key: of_sex(sex, value) for key, value in item.items()}
    elif isinstance(item, tuple):
        changed = tuple(of_sex(sex, value) for value in item)
    return changed  # type: ignore[return-value]


def values_of(
    sex: str, at: Location, item: object, values: Mapping[Location, Array]
) -> dict[Location, Array]:
    """One sex's numbers under an item, at the locations that the shared ones have in ``values``."""
    found = dict(values)
    for table, section, one_sex in tables_of(sex, at, item):
        for place, _ in walk(table, section):
            found.pop(place, None)
        for within, _ in walk((), one_sex.whole):
            own, shared = (*table, sex, *within), _or_oldest(values, (*table, *within))
            if own in values:
                found[*table, *within] = values[own]
            elif (*own, "offset") in values:
                found[*table, *within] = shared + values[*own, "offset"]
            elif (*own, "log_offset") in values:
                found[*table, *within] = shared * np.exp(values[*own, "log_offset"])
            elif shared is not None:
                found[*table, *within] = shared
    return found


def _or_oldest(values: Mapping[Location, Array], at: Location) -> Array:
    while at not in values and isinstance(at[-1], int) and at[-1] > 0:
        at = (*at[:-1], at[-1] - 1)
    return values.get(at)

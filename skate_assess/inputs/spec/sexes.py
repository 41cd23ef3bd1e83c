"""A section's ``male`` table: whatever differs from the females, as values or as offsets."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import (
    ModelWrapValidatorHandler,
    SkipValidation,
    TypeAdapter,
    model_validator,
)

from skate_assess.core.arrays import Array
from skate_assess.inputs.spec.base import Location, Real, Section, children, one_of, walk


class Offset(Section):
    """A male number as the females' plus ``offset``, or times exp(``log_offset``)."""

    offset: Real | None = None
    log_offset: Real | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "offset", "log_offset")
        return self


@dataclass(frozen=True)
class Male:
    """The males' ``whole`` section, with the females' number where they have an offset from it.

    ``own`` holds what the ``male`` table gave, by location within it.
    """

    whole: Section
    own: Mapping[Location, object]
    holds_parameters: ClassVar[bool] = True

    def parts(self) -> Iterator[tuple[Location, object]]:
        yield from self.own.items()


class Sexed(Section):
    """A section that may have a ``male`` table of its own keys, but for `same_for_both`."""

    male: SkipValidation[Male | None] = None
    same_for_both: ClassVar[Set[str]] = frozenset()

    @model_validator(mode="wrap")
    @classmethod
    def _with_males(cls, raw: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(raw, Mapping) or raw.get("male") is None:
            return handler(raw)
        shared = {key: value for key, value in raw.items() if key != "male"}
        females, given = handler(shared), raw["male"]
        if not isinstance(given, Mapping):
            raise ValueError(f"male must be a table of keys, found {given!r}")
        if wrong := sorted(given.keys() & {"male", *cls.same_for_both}):
            raise ValueError(f"{wrong[0]} cannot differ for males. Move it out of the male table")
        offsets: dict[Location, object] = {}
        merged = _merged(females, shared, given, (), offsets)
        # Validated under a key, so that each mistake is reported at its place in the male table.
        whole = TypeAdapter(dict[str, cls]).validate_python({"male": merged})["male"]  # type: ignore[valid-type]
        named = {".".join(map(str, ("male", *at))): offset for at, offset in offsets.items()}
        checked = TypeAdapter(dict[str, Offset]).validate_python(named).values()
        own: dict[Location, object] = {at: x for at, x in walk((), whole) if _gives(given, at)}
        own |= zip(offsets, checked, strict=True)
        return females.model_copy(update={"male": Male(whole, own)})


def _merged(
    section: object, female: object, male: object, at: Location, offsets: dict[Location, object]
) -> object:
    """The females' table with the males' entries in it. Offsets are set aside in ``offsets``."""
    if isinstance(male, Mapping) and male.keys() & Offset.model_fields.keys():
        if female is None or isinstance(section, Section | tuple):
            key = ".".join(map(str, at))
            raise ValueError(f"male.{key} is an offset, but the females have no such number")
        offsets[at] = male
        return female
    if isinstance(male, list | tuple) and isinstance(female, list | tuple) and female:
        older = [*female, *[female[-1]] * len(male)]
        return [_merged(None, older[i], x, (*at, i), offsets) for i, x in enumerate(male)]
    if not (isinstance(section, Section) and isinstance(male, Mapping)):
        return male
    inherited = female if isinstance(female, Mapping) else dict(iter(section))
    dropped = section.displaced_by(male)
    return {key: value for key, value in inherited.items() if key not in dropped} | {
        key: _merged(getattr(section, key, None), inherited.get(key), value, (*at, key), offsets)
        for key, value in male.items()
    }


def _gives(table: object, at: Location) -> bool:
    if not at or isinstance(table, list | tuple):
        return True
    return isinstance(table, Mapping) and at[0] in table and _gives(table[at[0]], at[1:])


def male_tables(at: Location, item: object) -> Iterator[tuple[Location, Sexed, Male]]:
    """Each section under an item that has a ``male`` table."""
    if isinstance(item, Sexed) and item.male:
        yield at, item, item.male
    else:
        for key, value in children(item):
            yield from male_tables((*at, key), value)


def of_males[T](item: T) -> T:
    """A copy in which every section is the males'."""
    changed: object = item
    if isinstance(item, Sexed) and item.male:
        changed = item.male.whole
    elif isinstance(item, Section) and any(male_tables((), item)):
        changed = item.model_copy(update={key: of_males(value) for key, value in item})
    elif isinstance(item, dict):
        changed = {key: of_males(value) for key, value in item.items()}
    elif isinstance(item, tuple):
        changed = tuple(map(of_males, item))
    return changed  # type: ignore[return-value]


def male_values(spec: Section, values: Mapping[Location, Array]) -> dict[Location, Array]:
    """The males' numbers, under the locations that the females' have in ``values``."""
    found = dict(values)
    for at, section, male in male_tables((), spec):
        for place, _ in walk(at, section):
            found.pop(place, None)
        for within, _ in walk((), male.whole):
            own, female = (*at, "male", *within), _or_oldest(values, (*at, *within))
            if own in values:
                found[*at, *within] = values[own]
            elif (*own, "offset") in values:
                found[*at, *within] = female + values[*own, "offset"]
            elif (*own, "log_offset") in values:
                found[*at, *within] = female * np.exp(values[*own, "log_offset"])
            elif female is not None:
                found[*at, *within] = female
    return found


def _or_oldest(values: Mapping[Location, Array], at: Location) -> Array:
    while at not in values and isinstance(at[-1], int) and at[-1] > 0:
        at = (*at[:-1], at[-1] - 1)
    return values.get(at)

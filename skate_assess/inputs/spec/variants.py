"""The ``[variants]`` and ``[ensemble]`` sections: named changes to the model, and their weights."""

import copy
import math
from collections.abc import Mapping
from typing import Annotated, Literal, TypeGuard

from pydantic import ConfigDict, Field, PlainValidator, RootModel, model_validator

from skate_assess.errors import InputError, Problem
from skate_assess.files import slug
from skate_assess.inputs.spec.base import Section
from skate_assess.inputs.spec.priors import is_number, suggestion
from skate_assess.values import Unchecked

BASE = "base"
"""The name under which the unchanged model is compared with its variants."""

_RESERVED_FILES = (BASE, "comparison", "ensemble", "posterior")
# A prior, a link or a data source is one value: merging two of them would mix their arguments.
_WHOLE_VALUE_KEYS = {"dist", "from", "file"}

Weights = Literal["equal", "stacking"] | Mapping[str, float]


class Variant(Section):
    """Changes to the model. Any key but these two is set as it would be in the model file."""

    model_config = ConfigDict(extra="allow")

    description: str = ""
    """Shown in tables; by default the changes are listed."""
    remove: tuple[str, ...] = ()
    """Dotted keys to take out, before anything is set."""

    @property
    def settings(self) -> dict[str, object]:
        return dict(self.model_extra or {})

    @model_validator(mode="after")
    def _changes_the_model(self) -> "Variant":
        if not self.settings and not self.remove:
            raise ValueError('changes nothing. Set a key, as in recruitment.curve = "ricker"')
        if {"variants", "ensemble"} & self.settings.keys():
            raise ValueError("a variant cannot have variants or an ensemble of its own")
        return self

    def describe(self) -> str:
        """The author's description, or else the keys that change."""
        changes = [f"no {key}" for key in self.remove] + _assignments(self.settings)
        return self.description or "; ".join(changes)

    def apply(self, raw: Unchecked) -> dict[str, object]:
        """The contents of a model file after removing keys and then setting others."""
        changed = copy.deepcopy(dict(raw))
        for key in self.remove:
            _remove(changed, key)
        _merge(changed, self.settings)
        return changed


class VariantsSection(RootModel[dict[str, Variant]]):
    """Variants by name."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    root: dict[str, Variant] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_give_distinct_files(self) -> "VariantsSection":
        taken = dict.fromkeys(_RESERVED_FILES, "a file of the comparison itself")
        for name in self.root:
            if slug(name) in taken:
                raise ValueError(
                    f"'{name}' would be saved as {slug(name)}.nc, like {taken[slug(name)]}. "
                    "Rename it"
                )
            taken[slug(name)] = f"'{name}'"
        return self


def parse_weights(value: object) -> Weights:
    """Check the weights of an ensemble; a ValueError says what is wrong."""
    if isinstance(value, str) and value in ("equal", "stacking"):
        return "equal" if value == "equal" else "stacking"
    if not isinstance(value, Mapping):
        raise ValueError(
            f'expected "equal", "stacking" or a table such as {{ base = 2, other = 1 }}, '
            f"found {value!r}"
        )
    for name, weight in value.items():
        if not is_number(weight) or not 0 <= weight < math.inf:
            raise ValueError(f"the weight of '{name}' must be 0 or more, found {weight!r}")
    if not any(value.values()):
        raise ValueError("at least one weight must be above 0")
    return {str(name): float(weight) for name, weight in value.items()}


class EnsembleSection(Section):
    """How to weight the base model and its variants. A member without a weight is left out."""

    weights: Annotated[Weights, PlainValidator(parse_weights)] = "equal"
    """Equal, chosen by LOO, or by name, such as `{ base = 2, other = 1 }`. A variant with no weight
    is left out."""


def _is_table(value: object) -> TypeGuard[Unchecked]:
    return isinstance(value, Mapping) and not _WHOLE_VALUE_KEYS & value.keys()


def _merge(table: dict[str, object], settings: Unchecked) -> None:
    for key, value in settings.items():
        if _is_table(value) and isinstance(inner := table.get(key), dict):
            _merge(inner, value)
        else:
            table[key] = copy.deepcopy(value)


def _remove(table: dict[str, object], dotted: str) -> None:
    rest = dotted
    while rest not in table:
        # A survey's name may itself hold a dot, so names are matched and not split.
        inner = {k: v for k, v in table.items() if isinstance(v, dict) and rest.startswith(f"{k}.")}
        if not inner:
            message = f"'{dotted}' is not in the model file"
            remedy = suggestion(rest.split(".")[0], table)
            raise InputError(Problem(message, key="remove", remedy=remedy))
        name = max(inner, key=len)
        table, rest = inner[name], rest[len(name) + 1 :]
    del table[rest]


def _assignments(settings: Unchecked, prefix: str = "") -> list[str]:
    found = []
    for key, value in settings.items():
        if _is_table(value):
            found += _assignments(value, f"{prefix}{key}.")
        else:
            found.append(f"{prefix}{key} = {_show(value)}")
    return found


def _show(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_show(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_show, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else str(value)

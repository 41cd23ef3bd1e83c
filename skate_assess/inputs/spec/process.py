"""The ``[process]`` and ``[depletion_priors]`` sections."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Self

from pydantic import Field, PlainValidator, StrictInt, model_validator

from skate_assess.inputs.spec.base import Location, Range, Section
from skate_assess.inputs.spec.priors import Link, Prior, is_number

type Stated = float | Prior

_WORDS = {"migration": "net migration", "mortality": "ln M"}
_SD = Range(0, 5, includes_low=True, hint="Give an SD such as 0.2")
_CORRELATION = Range(-1, 1, hint="0 gives independent years, and 1 a random walk")


def _stated(allowed: Range, value: object) -> Stated:
    if isinstance(found := allowed.parse(value), Link):
        raise ValueError("cannot come from an earlier fit. Give a number or a prior")
    return found


def _by_stage(allowed: Range) -> PlainValidator:
    def parse(value: object) -> Stated | tuple[Stated, ...]:
        if isinstance(value, list | tuple):
            return tuple(_stated(allowed, each) for each in value)
        return _stated(allowed, value)

    return PlainValidator(parse)


def _by_year(table: object, example: str) -> dict[int, object]:
    if not isinstance(table, Mapping):
        raise ValueError(f"expected a table by year, such as {{ 1998 = {example} }}")
    if wrong := [key for key in table if not str(key).isdecimal()]:
        raise ValueError(f"'{wrong[0]}' is not a year. Write, for example, 1998 = {example}")
    return dict(sorted(((int(key), value) for key, value in table.items()), key=lambda x: x[0]))


def _covariate(table: object) -> dict[int, float]:
    values = {}
    for year, value in _by_year(table, "12.5").items():
        if not (is_number(value) and math.isfinite(value)):
            raise ValueError(f"expected a number for {year}, found {value!r}")
        values[year] = float(value)
    if len(set(values.values())) < 2:
        raise ValueError("never changes, so it can have no effect. Give two or more values")
    return values


def _depletion_priors(table: object) -> dict[int, Prior]:
    example, priors = '{ dist = "LogNormal", mu = -0.7, sigma = 0.2 }', {}
    for year, value in _by_year(table, example).items():
        prior = _stated(Range(0), value)
        if not isinstance(prior, Prior) or prior.support() != (0, math.inf):
            raise ValueError(
                f"the prior for {year} must allow every depletion above 0, as a stock can pass "
                f"its unfished size. Give one without bounds, such as {example}"
            )
        if prior.median() > 3:
            raise ValueError(
                f"the prior for {year} has a median of {prior.median():.3g}, but depletion is a "
                "share of unfished. A LogNormal's mu is the log of its median"
            )
        priors[year] = prior
    return priors


DepletionPriors = Annotated[dict[int, Prior], PlainValidator(_depletion_priors)]


class Series(Section):
    """A yearly series for each stage. Ages below the first stage have none."""

    by_stage: ClassVar[tuple[str, ...]] = ("sd",)

    stages: Annotated[tuple[Annotated[StrictInt, Field(ge=0)], ...], Field(min_length=1)] = (0,)
    """The first age of each stage. Each has one series for both sexes; younger ages, none."""
    sd: Annotated[Stated | tuple[Stated, ...], _by_stage(_SD)] = 0.0
    """The series' SD, or a random walk's yearly step's: one for all stages, or one for each."""
    correlation: Annotated[Stated, PlainValidator(lambda x: _stated(_CORRELATION, x))] = 0.0
    """Year to year: 0 is independent, 1 a random walk, and any other value or a prior AR(1)."""

    @property
    def varies(self) -> bool:
        """Whether any stage has a random series."""
        return any(sd != 0 for _, _, sd in self.of_stages("sd"))

    def of_stages(self, key: str) -> Iterator[tuple[int, str, Stated]]:
        """Each stage's first age, and the key and value of its number."""
        stated = getattr(self, key)
        for i, age in enumerate(self.stages if stated is not None else ()):
            yield (
                (age, f"{key}.{i}", stated[i]) if isinstance(stated, tuple) else (age, key, stated)
            )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if any(a >= b for a, b in pairwise(self.stages)):
            raise ValueError(
                f"stages lists the first age of each, rising, found {list(self.stages)}"
            )
        for key in self.by_stage:
            stated = getattr(self, key)
            if isinstance(stated, tuple) and len(stated) != len(self.stages):
                raise ValueError(
                    f"{key} lists {len(stated)} values for {len(self.stages)} stages. Give one for "
                    "each, or one for all"
                )
        if not self.varies and (self.correlation != 0 or not getattr(self, "covariate", None)):
            raise ValueError('needs an sd above 0, such as { dist = "HalfNormal", sigma = 0.2 }')
        return self


class MortalitySeries(Series):
    """A series on ln M, which also changes by ``effect`` for each unit of a ``covariate``."""

    by_stage: ClassVar[tuple[str, ...]] = ("sd", "effect")

    covariate: Annotated[dict[int, float], PlainValidator(_covariate)] | None = None
    """Values over the catch's years, or a table of `year` and `value`. Gaps are interpolated."""
    effect: Annotated[Stated | tuple[Stated, ...], _by_stage(Range())] | None = None
    """The change in ln M per unit of the covariate, given like `sd`, which may then be left out."""

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.covariate is None) != (self.effect is None):
            raise ValueError("covariate and effect (the change in ln M per unit of it) go together")
        return self


class ProcessSection(Section):
    """Process error: a net loss by migration (per year), and changes in ln M."""

    migration: Series | None = None
    """A yearly series of net loss by migration (per year), which may be negative."""
    mortality: MortalitySeries | None = None
    """A yearly series of changes in ln M."""

    @property
    def series(self) -> dict[str, Series]:
        """Those that are given, by name."""
        return {name: series for name, series in self if series is not None}

    @property
    def varies(self) -> bool:
        """Whether any series is random, which makes the model a state-space one."""
        return any(series.varies for series in self.series.values())

    def numbers(self) -> Iterator[tuple[Location, str, str, str, Stated]]:
        """Each number's location, name in a fit, key, label and value; each stage has its own."""
        for name, series in self.series.items():
            at, of = ("process", name), _WORDS[name]
            step = "yearly step in " * (series.correlation == 1)
            labels = {"sd": f"SD of {step}{of}", "effect": "Change in ln M per unit of covariate"}
            for word in series.by_stage:
                for age, key, value in series.of_stages(word):
                    label = f"{labels[word]}, from age {age}"
                    key = f"process.{name}.{key}"
                    yield (*at, word, age), f"{name}_{word}_{age}", key, label, value
            key, label = f"process.{name}.correlation", f"Year-to-year correlation of {of}"
            yield (*at, "correlation"), f"{name}_correlation", key, label, series.correlation

    @property
    def stages(self) -> list[int]:
        """The first ages of the stages of all the series together."""
        return sorted({age for series in self.series.values() for age in series.stages})

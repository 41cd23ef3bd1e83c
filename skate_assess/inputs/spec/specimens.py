"""Options of the life-history fits, and the model file's ``[specimens]`` section."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader.source import TableField
from skate_assess.inputs.spec.base import Range, Section
from skate_assess.inputs.spec.priors import Link, Prior


def _stated(allowed: Range) -> PlainValidator:
    def parse(value: object) -> float | Prior | None:
        parsed = None if value is None else allowed.parse(value)
        if isinstance(parsed, Link):
            raise ValueError("give a number or a prior here, not a link to a fit")
        return parsed

    return PlainValidator(parse)


AnyValue = Annotated[float | Prior | None, _stated(Range())]
PositiveValue = Annotated[float | Prior | None, _stated(Range(0))]
Share = Annotated[float | Prior | None, _stated(Range(0, 1))]
Age = Annotated[float | Prior | None, _stated(Range(0, 500, hint="Ages are in years"))]
Names = Annotated[tuple[str, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)]

Curve = Literal["von-bertalanffy", "gompertz", "logistic"]
Pooling = Literal["separate", "partial", "pooled"]
Estimator = Literal[
    "hamel-cope",
    "then-longevity",
    "dureuil",
    "hoenig",
    "hoenig-fish",
    "pauly",
    "then-growth",
    "jensen-growth",
    "jensen-maturity",
    "chen-watanabe",
    "peterson-wroblewski",
]


class Grouping(Section):
    """The columns that divide specimens into groups, and how far the groups share parameters."""

    by: Names = ()
    pooling: Pooling = "separate"

    @model_validator(mode="after")
    def _partial_needs_groups(self) -> Self:
        if self.pooling == "partial" and not self.by:
            raise ValueError("partial pooling needs groups. Name their column with `by`")
        return self


class GrowthPriors(Section):
    linf: PositiveValue = None
    k: PositiveValue = None
    t0: AnyValue = None
    l0: PositiveValue = None
    sigma: PositiveValue = None
    nu: PositiveValue = None
    ageing_cv: PositiveValue = None
    linf_spread: PositiveValue = None
    k_spread: PositiveValue = None
    t0_spread: PositiveValue = None
    l0_spread: PositiveValue = None


class GrowthOptions(Grouping):
    """See `skate_assess.biology.fit_growth`."""

    curve: Curve = "von-bertalanffy"
    anchor: Literal["t0", "l0"] | None = None
    errors: Literal["normal", "lognormal", "student-t"] = "normal"
    reads: Names = ()
    priors: GrowthPriors = GrowthPriors()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.reads)) == 1:
            raise ValueError("ageing error needs two or more columns in `reads`")
        if self.anchor == "t0" and self.curve != "von-bertalanffy":
            raise ValueError(f"the {self.curve} curve never reaches zero length. Anchor it by l0")
        return self


class WeightPriors(Section):
    a: PositiveValue = None
    b: PositiveValue = None
    reference_weight: PositiveValue = None
    sigma: PositiveValue = None
    nu: PositiveValue = None
    a_spread: PositiveValue = None
    b_spread: PositiveValue = None
    reference_weight_spread: PositiveValue = None


class WeightOptions(Grouping):
    """See `skate_assess.biology.fit_weight`."""

    response: Literal["body", "ovary"] = "body"
    errors: Literal["lognormal", "student-t"] = "lognormal"
    priors: WeightPriors = WeightPriors()


class MaturityPriors(Section):
    l50: PositiveValue = None
    a50: PositiveValue = None
    slope: PositiveValue = None
    asymptote: Share = None
    delay: PositiveValue = None
    l50_spread: PositiveValue = None
    a50_spread: PositiveValue = None
    slope_spread: PositiveValue = None


class MaturityOptions(Grouping):
    """See `skate_assess.biology.fit_maturity`."""

    predictor: Literal["length", "age"] | None = None
    maternity: bool = False
    priors: MaturityPriors = MaturityPriors()


class AgeingPriors(Section):
    bias: AnyValue = None
    drift: AnyValue = None
    ageing_cv: PositiveValue = None


class AgeingOptions(Section):
    """See `skate_assess.biology.fit_ageing`."""

    by: Names = ()
    reads: Names = ()
    priors: AgeingPriors = AgeingPriors()


class FecundityPriors(Section):
    batch: PositiveValue = None
    exponent: AnyValue = None
    dispersion: PositiveValue = None
    sigma: PositiveValue = None
    batch_spread: PositiveValue = None


class FecundityOptions(Grouping):
    """See `skate_assess.biology.fit_fecundity`."""

    interval_weeks: PositiveValue = None
    cycle_years: PositiveValue = None
    weighting: Literal["females", "classes"] = "females"
    size_effect: bool = False
    priors: FecundityPriors = FecundityPriors()

    @model_validator(mode="after")
    def _one_interval(self) -> Self:
        if (self.interval_weeks is None) == (self.cycle_years is None):
            raise ValueError(
                "give either interval_weeks (between batches of eggs) or cycle_years (between "
                "litters), as a number or a prior"
            )
        return self


class MortalityOptions(Section):
    """See `skate_assess.biology.natural_mortality`."""

    max_age: Age = None
    temperature: Annotated[float | Prior | None, _stated(Range(0, 40, hint="Give it in °C"))] = None
    linf: PositiveValue = None
    k: PositiveValue = None
    t0: AnyValue = None
    a50: Age = None
    a: PositiveValue = None
    b: PositiveValue = None
    use: Annotated[
        tuple[Estimator, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)
    ] = ()
    log_sd: float | None = Field(None, ge=0, le=3)


class _Table(Section):
    data: TableField
    group: str | None = None


class _OfEitherSex(_Table):
    male_group: str | None = None


class GrowthSpecimens(GrowthOptions, _OfEitherSex):
    """``[specimens.growth]``."""


class WeightSpecimens(WeightOptions, _OfEitherSex):
    """``[specimens.weight]``."""

    response: Literal["body"] = "body"


class MaturitySpecimens(MaturityOptions, _OfEitherSex):
    """``[specimens.maturity]``."""


class FecunditySpecimens(FecundityOptions, _Table):
    """``[specimens.fecundity]``."""


class MortalitySpecimens(MortalityOptions):
    """``[specimens.mortality]``, which also draws on the other fits of the section."""

    group: Estimator | None = None


_FEMALE = re.compile(r"\bfemale\b")
_TARGETS = {
    "growth": "biology.growth",
    "weight": "biology.weight",
    "maturity": "biology.maturity",
    "fecundity": "biology.fecundity",
    "mortality": "biology.M",
}


class SpecimensSection(Section):
    """Specimen tables to fit before the assessment, whose posteriors become its priors."""

    growth: GrowthSpecimens | None = None
    weight: WeightSpecimens | None = None
    maturity: MaturitySpecimens | None = None
    fecundity: FecunditySpecimens | None = None
    mortality: MortalitySpecimens | None = None

    def targets(self) -> dict[str, str]:
        """The model-file key that each fit asked for supplies, in the order of fitting."""
        return {name: key for name, key in _TARGETS.items() if getattr(self, name) is not None}

    def for_sexes(self, sexes: int) -> Self:
        """A copy in which, with two sexes, each fit by sex names the females' and males' groups."""
        changed = {}
        for name, table in self:
            male_group = getattr(table, "male_group", None)
            if male_group and sexes == 1:
                key, remedy = f"specimens.{name}.male_group", "Set biology.sexes = 2, or remove it"
                raise InputError(Problem("needs a model of two sexes", key=key, remedy=remedy))
            by = [column.lower() for column in getattr(table, "by", ())]
            if sexes == 1 or "sex" not in by or table.pooling == "pooled":
                continue
            groups = {"group": table.group or ("female" if len(by) == 1 else None)}
            if groups["group"] and not _FEMALE.search(groups["group"]):
                message = f"is '{table.group}', but with two sexes it names the females' group"
                remedy = "Name that one. The males' is then found, or given as male_group"
                raise InputError(Problem(message, key=f"specimens.{name}.group", remedy=remedy))
            if groups["group"] and isinstance(table, _OfEitherSex):
                groups["male_group"] = male_group or _FEMALE.sub("male", groups["group"])
            changed[name] = table.model_copy(update=groups)
        return self.model_copy(update=changed)

    def links(self) -> dict[str, tuple[str, str | None]]:
        """The fit and the group that supply each model-file key, the males' keys among them."""
        found = {}
        for name, key in self.targets().items():
            found[key] = name, getattr(self, name).group
            if male_group := getattr(getattr(self, name), "male_group", None):
                found[f"biology.male.{name}"] = name, male_group
        return found

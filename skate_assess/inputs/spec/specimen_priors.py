"""The parameters of each life-history fit, whose default priors a user may replace."""

from typing import Annotated

from pydantic import PlainValidator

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
Temperature = Annotated[float | Prior | None, _stated(Range(0, 40, hint="Give it in °C"))]


class GrowthPriors(Section):
    linf: PositiveValue = None
    """Asymptotic length (cm)."""
    k: PositiveValue = None
    """The growth rate (per year)."""
    t0: AnyValue = None
    """The age at zero length, or at the inflection (years)."""
    l0: PositiveValue = None
    """Length at birth (cm)."""
    sigma: PositiveValue = None
    """The SD about the curve: in cm, or under lognormal errors on the log scale."""
    nu: PositiveValue = None
    """Degrees of freedom of Student's t."""
    ageing_cv: PositiveValue = None
    """CV of a read, with `reads`."""
    linf_spread: PositiveValue = None
    """Under partial pooling, the SD of ln `linf` between groups."""
    k_spread: PositiveValue = None
    """The same, of ln `k`."""
    t0_spread: PositiveValue = None
    """The same, of `t0` (years)."""
    l0_spread: PositiveValue = None
    """The same, of ln `l0`."""


class WeightPriors(Section):
    a: PositiveValue = None
    """Median weight (kg) at 1 cm."""
    b: PositiveValue = None
    """The exponent of length."""
    reference_weight: PositiveValue = None
    """In place of `a`, the weight (kg) at a central length."""
    sigma: PositiveValue = None
    """The SD of log weight about the line."""
    nu: PositiveValue = None
    """Degrees of freedom of Student's t."""
    a_spread: PositiveValue = None
    """Under partial pooling, the SD of ln `a` between groups."""
    b_spread: PositiveValue = None
    """The same, of ln `b`."""
    reference_weight_spread: PositiveValue = None
    """The same, of ln `reference_weight`."""


class MaturityPriors(Section):
    l50: PositiveValue = None
    """Length at 50% maturity (cm)."""
    a50: PositiveValue = None
    """Age at 50% maturity (years)."""
    slope: PositiveValue = None
    """The logistic's slope (per cm or per year)."""
    asymptote: Share = None
    """With `maternity`, the share at which the ogive levels off."""
    delay: PositiveValue = None
    """From physiological to functional maturity (cm or years)."""
    l50_spread: PositiveValue = None
    """Under partial pooling, the SD of ln `l50` between groups."""
    a50_spread: PositiveValue = None
    """The same, of ln `a50`."""
    slope_spread: PositiveValue = None
    """The same, of ln `slope`."""


class AgeingPriors(Section):
    bias: AnyValue = None
    drift: AnyValue = None
    ageing_cv: PositiveValue = None


class FecundityPriors(Section):
    batch: PositiveValue = None
    """Eggs or pups in a batch or litter."""
    exponent: AnyValue = None
    """With `size_effect`, the power of length."""
    dispersion: PositiveValue = None
    """For single females: the variance of a count is its mean + `dispersion` × mean²."""
    sigma: PositiveValue = None
    """For class means, the SD of the normal errors (eggs or pups)."""
    batch_spread: PositiveValue = None
    """Under partial pooling, the SD of ln `batch` between groups."""

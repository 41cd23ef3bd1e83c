"""The names and labels under which a model file's numbers appear in a fit."""

from collections.abc import Iterator
from dataclasses import dataclass

from skate_assess.core.selectivity import KEYS
from skate_assess.files import slug
from skate_assess.inputs.spec.base import Location
from skate_assess.inputs.spec.compositions import COMPOSITIONS, DISPERSIONS
from skate_assess.inputs.spec.model import dotted
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.stock.loading import Stock

_LABELS = {name: key.label for name, key in KEYS.items()} | {
    "K": "K, recruitment compensation ratio",
    "R0": "R0, unfished recruitment (thousands)",
    "B0": "B0, first year's share of unfished",
    "steepness": "Steepness",
    "zfrac": "zfrac, survival compensation",
    "beta": "β, shape of the survival curve",
    "sigma": "σ, SD of log recruitment",
    "correlation": "Correlation of recruitment deviations",
    "M": "M, natural mortality (per year)",
    "M_by_age": "Multiplier on M",
    "linf": "L∞, asymptotic length (cm)",
    "k": "Growth rate k (per year)",
    "t0": "Growth t0 (years)",
    "l0": "Length at birth (cm)",
    "cv": "CV of length at age",
    "lambda1": "λ1, spread of length at age (cm)",
    "lambda2": "λ2, change of that spread with age",
    "weight_a": "Length-weight a (kg at 1 cm)",
    "weight_b": "Length-weight exponent b",
    "maturity_a50": "Age at 50% maturity (years)",
    "maturity_l50": "Length at 50% maturity (cm)",
    "maturity_slope": "Slope of maturity",
    "maturity_at_age": "Share mature",
    "fecundity": "Eggs or pups per female per year",
    "fecundity_by_age": "Multiplier on fecundity",
    "litter_intercept": "Litter at zero length",
    "litter_slope": "Litter's slope on length",
    "litter_exponent": "Litter's exponent of length",
    "breeding_cycle": "Years between litters",
    "female_share": "Share of recruits that are female",
    "height": "Height of selection",
    "initial_F": "F before the first year (per year)",
    "timing": "Time of year",
    "q": "Catchability q",
    "extra_sd": "Extra log SD of the index",
    "discard_mortality": "Discard mortality",
    "catch_multiplier": "True over reported catch",
    "catch_cv": "CV of the catch",
    "F_per_effort": "F at mean effort (per year)",
    "catch_sd": "SD of the catch",
    "random_walk_sd": "Yearly SD of log availability",
    "ageing_cv": "CV of read ages",
    "theta": "Dirichlet-multinomial θ",
    "logistic_sigma": "Logistic-normal σ",
    "logistic_correlation": "Correlation of neighbouring classes",
}
_PREFIXES = {"weight": "weight", "maturity": "maturity", "fecundity_by_length": "litter"}
_OFFSETS = {"offset": ", males less females", "log_offset": ", ln of males over females"}


@dataclass(frozen=True)
class Parameter:
    """A number of the model: its ``name`` in a fit, its model-file key, and its value or prior."""

    name: str
    key: str
    label: str
    value: float | Prior


def gear_slugs(stock: Stock) -> dict[str, str]:
    """A distinct piece of a variable's name for each survey and fleet."""
    slugs: dict[str, str] = {}
    for gear in stock.spec.gears:
        text = slug(gear, "_")
        while text in slugs.values():
            text += "_"
        slugs[gear] = text
    return slugs


def located_parameters(stock: Stock) -> dict[Location, Parameter]:
    """Every number that bears on the stock's years, by its place in the model file.

    The numbers of each gear's compositions are under such as ``("lengths", "theta", gear)``.
    """
    quantities, slugs = stock.spec.quantities(), gear_slugs(stock)
    found = {}
    for at, value in quantities.items():
        start = _block_start(stock, at)
        if start is not None and start > stock.years[-1]:
            continue
        found[at] = Parameter(*_named(at, slugs, start), value)
    found |= {at: Parameter(*rest) for at, *rest in stock.spec.process.numbers()}
    return found | dict(_dispersions(stock, slugs))


def _dispersions(stock: Stock, slugs: dict[str, str]) -> Iterator[tuple[Location, Parameter]]:
    spec = stock.spec
    for kind in COMPOSITIONS:
        for gear in stock.gears_with(kind):
            section, own = spec.composition(kind, gear), getattr(spec.gears[gear], kind)
            for key in DISPERSIONS[section.likelihood]:
                if key == "theta" and section.theta_source(gear, kind) != (gear, kind):
                    continue
                word = key if key == "theta" else f"logistic_{key}"
                within = f"{spec.gear_key(gear)}." if own and key in own.model_fields_set else ""
                name = f"{'age_' * (kind == 'ages')}{word}_{slugs[gear]}"
                label = f"{_LABELS[word]}, {gear}{' ages' * (kind == 'ages')}"
                parameter = Parameter(name, f"{within}{kind}.{key}", label, getattr(section, key))
                yield (kind, key, gear), parameter


def _named(at: Location, slugs: dict[str, str], start: int | None) -> tuple[str, str, str]:
    """A number's name in a fit, its key and its label."""
    key = dotted(at)
    if at[0] == "ageing_errors":
        return f"ageing_cv_{slug(str(at[1]), '_')}", key, f"{_LABELS['ageing_cv']}, {at[1]}"
    gear = at[1] if at[0] in ("fleets", "surveys") else None
    path = [part for i, part in enumerate(at) if gear is None or i != 1]
    offset = str(path.pop()) if path[-1] in _OFFSETS else None
    age = path.pop() if isinstance(path[-1], int) else None
    male = "male" if "male" in path else None
    table, word = (str(part) for part in [part for part in path if part != "male"][-2:])
    word = f"{_PREFIXES[table]}_{word}" if table in _PREFIXES else word
    parts = (word, slugs.get(str(gear)) if gear is not None else None, start, age, male, offset)
    label = _LABELS[word] + ("" if gear is None else f", {gear}")
    label += ("" if age is None else f", age {age}") + (f", from {start}" if start else "")
    label += _OFFSETS[offset] if offset else ", males" * bool(male)
    return "_".join(str(part) for part in parts if part is not None), key, label


def parameters(stock: Stock) -> list[Parameter]:
    """The parameters to report: all with a prior, and fixed ones that are not list entries or 0."""
    return [
        parameter
        for at, parameter in located_parameters(stock).items()
        if isinstance(parameter.value, Prior) or (isinstance(at[-1], str) and parameter.value)
    ]


def _block_start(stock: Stock, at: Location) -> int | None:
    if at[1] == "M_blocks" and at[0] == "biology":
        return stock.spec.biology.M_blocks[int(at[2])].start
    if at[0] in ("fleets", "surveys") and at[2] == "blocks":
        return stock.spec.gears[str(at[1])].blocks[int(at[3])].start
    return None

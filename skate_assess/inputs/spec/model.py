"""The model file as a whole."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, StrictBool, StrictInt, model_validator

from skate_assess.core.structure import SEXES
from skate_assess.inputs.spec.advice import AdviceSection
from skate_assess.inputs.spec.base import Location, Section, walk
from skate_assess.inputs.spec.biology import Biology, Recruitment
from skate_assess.inputs.spec.closed_loop import LoopSection
from skate_assess.inputs.spec.compositions import (
    COMPOSITIONS,
    AgeingError,
    Ages,
    Composition,
    Lengths,
)
from skate_assess.inputs.spec.data import DataSection
from skate_assess.inputs.spec.gears import Availability, Dynamics, Fleet, Survey
from skate_assess.inputs.spec.imported import ObjectiveSection, Origin
from skate_assess.inputs.spec.observations import Index, Weighted
from skate_assess.inputs.spec.priors import Prior
from skate_assess.inputs.spec.process import DepletionPriors, ProcessSection
from skate_assess.inputs.spec.report import ReportSection
from skate_assess.inputs.spec.risk import RiskSection
from skate_assess.inputs.spec.sexes import of_sex
from skate_assess.inputs.spec.specimens import SpecimensSection
from skate_assess.inputs.spec.variants import EnsembleSection, VariantsSection
from skate_assess.inputs.spec.years import Block, ReferenceYears

MODEL_FORMAT = 1


def _known_format(found: int) -> int:
    if found != MODEL_FORMAT:
        remedy = "Upgrade skate-assess" if found > MODEL_FORMAT else "Write format = 1"
        raise ValueError(f"this version reads format {MODEL_FORMAT}, found {found}. {remedy}")
    return found


class Correlated(Section):
    """Correlations between Normal or LogNormal priors, the latter on the log scale."""

    keys: Annotated[tuple[str, ...], Field(min_length=2)]
    correlation: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _is_a_correlation_matrix(self) -> Self:
        size = len(self.keys)
        if len(self.correlation) != size or any(len(row) != size for row in self.correlation):
            raise ValueError(f"correlation must have {size} rows of {size} numbers, one per key")
        matrix = np.array(self.correlation)
        if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
            raise ValueError("correlation must be symmetric, with 1 on its diagonal")
        if np.linalg.eigvalsh(matrix)[0] < 1e-12:
            raise ValueError("these correlations cannot all hold. Give them with more digits")
        return self


class ModelSpec(Section):
    """A validated model file; see docs/model-file.md."""

    format: Annotated[StrictInt, AfterValidator(_known_format)] = MODEL_FORMAT
    name: str = "Unnamed stock"
    simulated: StrictBool = False
    imported: Origin | None = None
    data: DataSection
    biology: Biology
    recruitment: Recruitment
    dynamics: Dynamics = Field(default_factory=Dynamics)
    fleets: Annotated[dict[str, Fleet], Field(min_length=1)]
    surveys: dict[str, Survey] = Field(default_factory=dict)
    availability: Availability | None = None
    process: ProcessSection = Field(default_factory=ProcessSection)
    depletion_priors: DepletionPriors = Field(default_factory=dict)
    lengths: Lengths | None = None
    ages: Ages | None = None
    ageing_errors: dict[str, AgeingError] = Field(default_factory=dict)
    blocks: tuple[Block, ...] = ()
    reference_years: ReferenceYears = Field(default_factory=ReferenceYears)
    joint_priors: tuple[Correlated, ...] = ()
    objective: ObjectiveSection = Field(default_factory=ObjectiveSection)
    specimens: SpecimensSection = Field(default_factory=SpecimensSection)
    risk: RiskSection = Field(default_factory=RiskSection)
    advice: AdviceSection = Field(default_factory=AdviceSection)
    mse: LoopSection = Field(default_factory=LoopSection)
    report: ReportSection = Field(default_factory=ReportSection)
    variants: VariantsSection = Field(default_factory=VariantsSection)
    ensemble: EnsembleSection | None = None

    @property
    def indices(self) -> dict[str, Index]:
        """Everything that may have an index: surveys, then fleets with catch per unit effort."""
        return self.surveys | {name: f.cpue for name, f in self.fleets.items() if f.cpue}

    @property
    def gears(self) -> dict[str, Survey | Fleet]:
        """Everything that may have lengths: surveys, then fleets."""
        return {**self.surveys, **self.fleets}

    def composition(self, kind: str, gear: str) -> Composition:
        """How a gear's "lengths" or "ages" are fitted."""
        general: Composition = getattr(self, kind)
        return general.under(getattr(self.gears[gear], kind))

    def at(self, location: Location) -> object:
        """The table or value at a location."""
        item: object = self
        for part in location:
            item = item[part] if isinstance(item, dict | tuple) else getattr(item, str(part))  # type: ignore[index]
        return item

    def by_sex(self) -> list[Self]:
        """The model as each sex has it: the females' or the only one, then the males'."""
        return [of_sex(sex, self) for sex in SEXES] if self.biology.sexes == 2 else [self]

    @property
    def blocked(self) -> list[Location]:
        """The location of the number that each of the ``blocks`` changes."""
        by_key = {dotted(at): at for at in self.quantities()} if self.blocks else {}
        return [by_key[block.key] for block in self.blocks]

    def mirrored(self, gear: str, table: str) -> list[str]:
        """A gear, then each whose ``table`` it takes by ``same_as``; a circle ends in a repeat."""
        chain = [gear]
        while chain[-1] in self.gears and chain[-1] not in chain[:-1]:
            source = getattr(getattr(self.gears[chain[-1]], table, None), "same_as", None)
            if source is None:
                break
            chain.append(source)
        return chain

    def gear_location(self, gear: str) -> Location:
        return ("surveys" if gear in self.surveys else "fleets", gear)

    def source(self, kind: str, gear: str) -> Weighted:
        """The section on a gear's data from one of the tables of observations."""
        if kind in COMPOSITIONS:
            return self.composition(kind, gear)
        return self.indices[gear] if kind == "index" else getattr(self.gears[gear], kind)

    def gear_key(self, gear: str) -> str:
        """The dotted key of a survey or fleet."""
        return dotted(self.gear_location(gear))

    def index_key(self, gear: str) -> str:
        """The dotted key of the table that describes a gear's index."""
        return self.gear_key(gear) + ".cpue" * (gear in self.fleets)

    def quantities(self) -> dict[Location, float | Prior]:
        """Every number of the population and observation models that could be a prior."""
        names = ("recruitment", "biology", "fleets", "surveys", "availability", "ageing_errors")
        return {
            at: x for name in (*names, "blocks") for at, x in walk((name,), getattr(self, name))
        }


def dotted(at: Location) -> str:
    """A location as a model-file key, such as ``surveys.fall.blocks.0.q``."""
    return ".".join(map(str, at))

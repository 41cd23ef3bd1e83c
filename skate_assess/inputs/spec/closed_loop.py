"""Settings of the closed loop: catch rules, robustness trials and the objective."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from skate_assess.inputs.spec.base import Section

_Amount = Annotated[float, Field(ge=0, strict=True)]
_Level = Annotated[float, Field(gt=0, strict=True)]
_Share = Annotated[float, Field(ge=0, le=1, strict=True)]
_Multiple = Annotated[float, Field(ge=0, le=100, strict=True)]
_CV = Annotated[float, Field(ge=0, le=3, strict=True)]

type Rule = Literal["constant-catch", "index-ratio", "rb", "rfb", "assessment", "function"]

MAX_PROCEDURES = 16
MAX_TRIALS = 12
AS_FITTED = "As fitted"

_EVERY_RULE = ("rule", "multiplier", "max_increase", "max_decrease", "fallback", "tune")
_RB = ("survey", "index_trigger")
_LENGTHS = ("lengths_from", "length_at_capture_cm", "reference_length_cm", "linf_cm", "k")
_OWN_KEYS: dict[str, tuple[str, ...]] = {
    "constant-catch": ("catch_t",),
    "index-ratio": ("survey", "window", "buffer", "ratio_until"),
    "rb": _RB,
    "rfb": (*_RB, *_LENGTHS),
    "assessment": ("times_reference_F", "trigger", "limit"),
    "function": ("function",),
}


def _function(value: object) -> object:
    if callable(value) or (isinstance(value, str) and all(value.rpartition(":"))):
        return value
    raise ValueError(f'expected "file.py:name", found {value!r}')


class Procedure(Section):
    """A catch rule and its settings. None stands for a default; see docs/catch-rules.md."""

    rule: Rule
    multiplier: _Multiple | None = None
    max_increase: _Amount | None = None
    max_decrease: _Share | None = None
    fallback: _Share = 1.0
    tune: StrictBool = False

    catch_t: _Amount | None = None

    survey: str | None = None
    window: int = Field(default=3, ge=1, le=20, strict=True)
    buffer: float = Field(default=0.1, ge=0, lt=1, strict=True)
    ratio_until: StrictInt | None = None

    index_trigger: _Level | None = None
    lengths_from: str | None = None
    length_at_capture_cm: _Level | None = None
    reference_length_cm: _Level | None = None
    linf_cm: _Level | None = None
    k: _Level | None = None

    times_reference_F: _Multiple = 0.75
    trigger: float = Field(default=0.4, gt=0, le=1, strict=True)
    limit: float = Field(default=0.1, ge=0, lt=1, strict=True)

    function: Annotated[str | Callable[..., object], PlainValidator(_function)] | None = None

    def in_force(self) -> dict[str, object]:
        """The keys that this rule reads, as plain values."""
        keys = {key: getattr(self, key) for key in (*_EVERY_RULE, *_OWN_KEYS[self.rule])}
        if callable(self.function):
            keys["function"] = getattr(self.function, "__name__", type(self.function).__name__)
        return {
            key: value for key, value in keys.items() if value is not None and value is not False
        }

    @model_validator(mode="after")
    def _keys_suit_the_rule(self) -> Self:
        own = _OWN_KEYS[self.rule]
        if foreign := sorted(self.model_fields_set - {*_EVERY_RULE, *own}):
            raise ValueError(
                f"the rule '{self.rule}' takes no {' or '.join(foreign)}. Its own keys are "
                f"{', '.join(own)}"
            )
        if self.rule == "function" and self.function is None:
            raise ValueError('name the function: function = "file.py:name"')
        if self.limit > self.trigger:
            raise ValueError(
                f"limit = {self.limit:g} is above trigger = {self.trigger:g}. Fishing slows below "
                "the trigger and stops at the limit, both as shares of unfished spawning output"
            )
        return self


class Trial(Section):
    """A way in which the future departs from the fit, unknown to the rules.

    It begins ``after`` some projected years, and lasts for ``years``, or else to the end.
    """

    M_multiplier: float = Field(default=1.0, gt=0, le=10, strict=True)
    recruitment_multiplier: float = Field(default=1.0, ge=0, le=10, strict=True)
    catchability_creep: float = Field(default=0.0, ge=-0.2, le=0.2, strict=True)
    unreported_catch: float = Field(default=0.0, ge=0, le=10, strict=True)
    missed_surveys: _Share = 0.0
    after: int = Field(default=0, ge=0, strict=True)
    years: Annotated[int, Field(ge=1, strict=True)] | None = None

    def years_elapsed(self, step: int) -> int:
        """How many of its years have begun by a projected year, counted from 0."""
        elapsed = max(step + 1 - self.after, 0)
        return min(elapsed, self.years or elapsed)

    def in_year(self, step: int) -> "Trial":
        """This trial if it holds in a projected year, and else no change."""
        return self if self.years_elapsed(step) > self.years_elapsed(step - 1) else Trial()


class Objective(Section):
    """The largest acceptable probability of an outcome."""

    outcome: Literal["overfished", "ever_overfished", "quasi_extinct"] = "overfished"
    risk: float = Field(default=0.1, gt=0, lt=1, strict=True)


class CatchSampling(Section):
    """Yearly length samples from the catch, for a fit that has none."""

    sample_size: int = Field(default=200, ge=1, le=1_000_000, strict=True)
    cv: float = Field(default=0.1, gt=0, le=0.5, strict=True)


def _default_procedures() -> dict[str, Procedure]:
    return {
        "No fishing": Procedure(rule="constant-catch", catch_t=0),
        "Recent catch": Procedure(rule="constant-catch"),
        "Index ratio": Procedure(rule="index-ratio"),
        "ICES rb": Procedure(rule="rb"),
    }


class LoopSection(Section):
    """The ``[mse]`` table."""

    years: int = Field(default=50, ge=1, le=200, strict=True)
    interval: int = Field(default=2, ge=1, le=200, strict=True)
    data_lag: int = Field(default=1, ge=0, le=10, strict=True)
    implementation_cv: _CV = 0.1
    index_cv: _CV | None = None
    index_autocorrelation: Annotated[float, Field(gt=-1, lt=1, strict=True)] | None = None
    previous_advice_t: _Amount | None = None
    draws: Annotated[int, Field(ge=2, strict=True)] | None = None
    new_lengths: CatchSampling | None = None
    objective: Objective = Field(default_factory=Objective)
    procedures: dict[str, Procedure] = Field(default_factory=_default_procedures)
    trials: dict[str, Trial] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _something_to_test(self) -> Self:
        if not 1 <= len(self.procedures) <= MAX_PROCEDURES:
            count = len(self.procedures)
            raise ValueError(f"list from 1 to {MAX_PROCEDURES} procedures, found {count}")
        if len(self.trials) > MAX_TRIALS:
            raise ValueError(f"list at most {MAX_TRIALS} trials, found {len(self.trials)}")
        for name, trial in self.trials.items():
            if name == AS_FITTED:
                raise ValueError(f"'{name}' is always run, and names no trial. Rename yours")
            if not trial.model_fields_set - {"after", "years"}:
                raise ValueError(f"the trial '{name}' changes nothing. Give it a key to change")
            if trial.after >= self.years:
                raise ValueError(
                    f"the trial '{name}' starts after {trial.after} years, but only {self.years} "
                    "are projected. 'after' counts projected years, and is no calendar year"
                )
        return self

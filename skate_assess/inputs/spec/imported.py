"""The ``[imported]`` section, on where a model came from, and the ``[objective]`` section."""

from typing import Annotated

from pydantic import Field, StrictBool

from skate_assess.inputs.spec.base import Section


class Origin(Section):
    """The program that a model was imported from, and what the import ``dropped``."""

    program: str
    dropped: tuple[str, ...] = ()

    @property
    def caution(self) -> str | None:
        """What every result must say of an approximate import."""
        if not self.dropped:
            return None
        opening = f"This model only approximates its source in {self.program}. It drops:"
        return " ".join([opening, *(f"({n}) {what}" for n, what in enumerate(self.dropped, 1))])


class ObjectiveSection(Section):
    """Conventions of `evaluate` and `optimum`. None of them bears on the posterior."""

    log_sd_terms: StrictBool = True
    soft_bounds: StrictBool = False
    fixed_priors: Annotated[float, Field(strict=True)] = 0.0

"""Life history from a Stock Synthesis control file, found by the labels in its comments.

The file's layout depends on dozens of switches, but the labels that Stock Synthesis writes are
stable. A value whose label is absent is not guessed here.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from skate_assess.core.curves import weight_at_length
from skate_assess.core.growth import length_at_age
from skate_assess.inputs.importers.tokens import as_number, read_program_file

_PARAMETER_WIDTH = 7  # low, high, initial value, three of the prior, and phase
_LENGTH_IS_LINF = 999


@dataclass(frozen=True)
class Control:
    """The lines of a control file that hold numbers, each with its comment."""

    file: Path
    lines: list[tuple[list[float], str]]

    @classmethod
    def read(cls, path: str | Path) -> "Control":
        lines = []
        for line in read_program_file(path).split("\n"):
            written, _, comment = line.partition("#")
            numbers = [as_number(word) for word in written.split()]
            if numbers and None not in numbers:
                lines.append(([n for n in numbers if n is not None], comment.strip("#_ \t")))
        return cls(Path(path), lines)

    def _find(self, label: str, parameter: bool) -> int | None:
        pattern = re.compile(label, re.IGNORECASE)
        for at, (numbers, comment) in enumerate(self.lines):
            if (len(numbers) >= _PARAMETER_WIDTH) == parameter and pattern.match(comment):
                return at
        return None

    def setting(self, label: str) -> float | None:
        at = self._find(label, parameter=False)
        return None if at is None else self.lines[at][0][0]

    def value(self, label: str) -> float | None:
        """A parameter's initial value, which is its estimate in a control.ss_new."""
        at = self._find(label, parameter=True)
        return None if at is None else self.lines[at][0][2]

    def estimated(self, label: str) -> bool:
        at = self._find(label, parameter=True)
        return at is not None and self.lines[at][0][6] > 0

    def after(self, label: str, count: int) -> list[float]:
        """The numbers that follow a setting."""
        at = self._find(label, parameter=False)
        following = [] if at is None else self.lines[at + 1 : at + 1 + count]
        return [number for numbers, _ in following for number in numbers][:count]


def control_beside(data_file: Path) -> Path | None:
    """The control file that a starter.ss in the same folder pairs with this data file."""
    for starter in data_file.parent.glob("[sS]tarter.[sS][sS]"):
        lines = (line.partition("#")[0].strip() for line in read_program_file(starter).split("\n"))
        names = [Path(line.replace("\\", "/")).name for line in lines if line][:2]
        if len(names) == 2 and names[0].lower() == data_file.name.lower():
            control = data_file.parent / names[1]
            return control if control.is_file() else None
    return None


MORTALITY = r"NatM_(p_1|uniform)_Fem"


def mortality(control: Control) -> float | None:
    """Female M, if it is the same at all ages."""
    value = control.value(MORTALITY)
    return value if value and value > 0 and not control.setting("natM_type") else None


def growth(control: Control) -> dict[str, float] | None:
    """Female von Bertalanffy growth, from the lengths at two ages."""
    young, old = control.value("L_at_Amin_Fem"), control.value("L_at_Amax_Fem")
    first, last = control.setting(r"\S*Age\S*_for_L1"), control.setting(r"\S*Age\S*_for_L2")
    k = control.value("VonBert_K_Fem")
    if young is None or old is None or first is None or last is None or k is None:
        return None
    if control.setting("GrowthModel") != 1 or not (0 <= young < old and 0 < k < 5 and first < last):
        return None
    reached = 1 if last == _LENGTH_IS_LINF else -math.expm1(-k * (last - first))
    linf = young + (old - young) / reached
    t0 = first + math.log1p(-young / linf) / k
    # Below the first age Stock Synthesis draws a line, so its curve need not reach birth.
    anchor = {"t0": t0} if t0 < 0 else {"l0": 0.02 * linf}
    return {"linf": linf, "k": k, **anchor}


def spread(control: Control, linf: float) -> float | None:
    """The CV of length of old females."""
    value, pattern = control.value("CV_old_Fem"), control.setting("CV_Growth_Pattern")
    if value is None or value <= 0 or control.setting("parameter_offset") == 3:
        return None
    return value / linf if pattern in (2, 3) else value


def weight(control: Control) -> dict[str, float] | None:
    a, b = control.value("Wtlen_1_Fem"), control.value("Wtlen_2_Fem")
    return {"a": a, "b": b} if a and b and a > 0 and 0 < b < 5 else None


def maturity(control: Control, max_age: int) -> dict[str, Any] | None:
    option = control.setting("maturity_option")
    midpoint, slope = control.value("Mat50%_Fem"), control.value("Mat_slope_Fem")
    if option in (1, 2) and midpoint and slope and midpoint > 0 > slope:
        return {"l50" if option == 1 else "a50": midpoint, "slope": -slope}
    shares = control.after("maturity_option", max_age + 1)
    if option == 3 and len(shares) == max_age + 1 and 0 <= min(shares) < max(shares) <= 1:
        first = control.setting("First_Mature_Age") or 0
        return {"at_age": [share * (age >= first) for age, share in enumerate(shares)]}
    return None


def fecundity(control: Control, max_age: int) -> list[float] | None:
    """Eggs or pups of a mature female of mean length at each age; None if they go by weight."""
    option = control.setting(r"fecundity\S*\s+option")
    a, b = (
        control.value(rf"Eggs\S*_({name})") for name in ("inter|scalar|alpha", "slope|exp|beta")
    )
    curve, mass = growth(control), weight(control)
    if a is None or b is None or curve is None or mass is None or option not in (1, 2, 3, 4, 5):
        return None
    if (option, b) in ((1, 0), (3, 1)):
        return None
    ages = np.arange(max_age + 1.0)
    length = length_at_age(
        ages, linf=curve["linf"], k=curve["k"], t0=curve.get("t0"), l0=curve.get("l0")
    )
    kg = weight_at_length(length, mass["a"], mass["b"])
    with np.errstate(all="ignore"):
        forms = [kg * (a + b * kg), a * length**b, a * kg**b, a + b * length, a + b * kg]
    eggs = np.maximum(forms[int(option or 0) - 1], 0)
    return eggs.tolist() if np.isfinite(eggs).all() and eggs[-1] > 0 else None

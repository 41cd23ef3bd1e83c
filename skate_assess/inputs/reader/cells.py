"""What one cell holds: a word, a missing value or a number in some country's notation."""

import math
import re
import unicodedata
from dataclasses import dataclass

type Cell = str | float
"""Text, or a number that a workbook or DataFrame already holds as one."""

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "-", "--", "–", "—"})

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\u00ad\u200b\u200e\u200f\u2060\ufeff]")
# Not NFKC, which would read the footnote mark of 33² as a digit.
_TYPOGRAPHY = {0xFF01 + i: 0x21 + i for i in range(94)} | {0x2212: ord("-"), 0x2019: ord("'")}
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_NUMBERED = re.compile(r"0*(\d+)(?:[.,]0+|[.,](\d+))?", re.ASCII)
# The apostrophe that keeps a spreadsheet from running a name such as =1+1, in our own tables too.
_FORMULA_GUARD = re.compile(r"""(^|;)'(?=[ "]*[-=+@])""")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:([.,])(\d*))?", re.ASCII)


def as_text(cell: Cell) -> str:
    """A cell as tidy text: single spaces, composed accents, and 12 for the number 12.0."""
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).translate(_TYPOGRAPHY)
    if "'" in cell:
        cell = _FORMULA_GUARD.sub(r"\1", cell)
    return " ".join(cell.split())


def as_key(cell: Cell) -> str:
    """A cell in the form in which codes are compared: F = f, and 1.1 = 1.10 = 01.1."""
    text = as_text(cell).casefold()
    if _PLAIN.fullmatch(text) and "e" not in text and len(text) < 16:
        return as_text(float(text.replace(",", ".")))
    return text


def as_name(cell: Cell) -> str:
    """A cell in the form in which identifiers are compared: 1 = 01 = 1.0, but 1.1 is not 1.10."""
    text = as_text(cell).casefold()
    numbered = _NUMBERED.fullmatch(text)
    return ".".join(filter(None, numbered.groups())) if numbered else text


@dataclass(frozen=True, slots=True)
class Reading:
    """The values of a cell if the decimal mark is a point, and if it is a comma (else NaN)."""

    point: float
    comma: float
    percent: bool = False
    grouped: bool = False

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves, if any."""
        return "." if math.isnan(self.comma) else "," if math.isnan(self.point) else None

    @property
    def ambiguous(self) -> bool:
        """Whether the value depends on the decimal mark, as that of 1,234 does."""
        return self.mark is None and self.point != self.comma


def read_number(cell: Cell) -> Reading | None:
    """The ways to read a cell as a finite number; None if there is none."""
    if not isinstance(cell, str):
        return Reading(cell, cell) if math.isfinite(cell) else None
    text = as_text(cell).partition(" #")[0]
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    values = {".": math.nan, ",": math.nan}
    if _PLAIN.fullmatch(text):
        marks = "." if "." in text else "," if "," in text else ".,"
        values |= dict.fromkeys(marks, float(text.replace(",", ".")))
    grouped = _GROUPED.fullmatch(text)
    if grouped and grouped[2] != grouped[3]:
        whole, separator, mark, decimals = grouped.groups()
        value = float(f"{whole.replace(separator, '')}.{decimals or 0}")
        values |= dict.fromkeys(mark or ".,".replace(separator, ""), value)
    if not any(math.isfinite(value) for value in values.values()):
        return None
    return Reading(values["."], values[","], percent, bool(grouped))

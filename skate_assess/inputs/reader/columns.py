"""Declaring the columns of a table, and the columns that several tables share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from skate_assess.inputs.limits import MAX_AGE


@dataclass(frozen=True)
class Column:
    """One column that a table is read for.

    Attributes
    ----------
    name
        Its name in the result. A header matches it, with or without the unit, in any case
        and with any punctuation.
    aliases
        Other usual headers.
    fallbacks
        Headers that serve, with a note, only if there is none of the above.
    unit
        The unit of the result, from `units.py`. Another in the header is converted or refused.
    missing
        What becomes of a row without a value: an error, left out with a note, or kept as NaN.
        With "few", rows are left out only while they are few.
    minimum, maximum, above
        Bounds on the converted value; ``above`` is strict.
    codes
        Every spelling allowed, and the value that it stands for.
    remedy
        What to tell a user whose cell is refused.
    groups
        Whether its values name series or groups that are never pooled, such as surveys.
    unit_of
        The column whose unit this one shares, unless it states its own.
    countable
        Whether a mass may be given in animals instead. The values are then thousands, and the
        result marks their rows in a column ``STEM_counted``.
    """

    name: str
    kind: Literal["number", "integer", "text"] = "number"
    aliases: tuple[str, ...] = ()
    unit: str | None = None
    required: bool = True
    missing: Literal["refuse", "leave-out", "few", "keep"] = "refuse"
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    codes: Mapping[str, str | float] | None = None
    remedy: str = ""
    fallbacks: tuple[str, ...] = ()
    groups: bool = False
    unit_of: str | None = None
    countable: bool = False

    @property
    def stem(self) -> str:
        """The name without its unit: length for length_cm."""
        return self.name.removesuffix(f"_{self.unit}")


def setting[T](settings: Mapping[str, T], column: Column) -> T | None:
    """What the user said about a column, under its name with or without the unit."""
    return settings.get(column.name, settings.get(column.stem))


YEAR = Column(
    "year",
    "integer",
    aliases=("yr", "years", "yyyy", "année", "annee", "año", "ano", "jahr"),
    fallbacks=("fishing year", "survey year", "calendar year", "est year"),
    minimum=1,
    maximum=2999,
    remedy="Write one whole year, such as 1998",
)
LENGTH = Column(
    "length_cm",
    aliases=("tl", "total length", "len", "lt", "lngt", "lngth", "stl", "lngt class", "lngt clas"),
    fallbacks=("fl", "fork length", "pcl", "precaudal length", "dw", "disc width", "size", "l"),
    unit="cm",
    above=0,
)
WEIGHT = Column(
    "weight_kg",
    aliases=("wt", "wgt", "mass", "total weight", "body weight", "body mass", "tw", "indwt"),
    fallbacks=("w", "ind wgt", "whole weight", "round weight"),
    unit="kg",
    above=0,
)
AGE = Column(
    "age",
    aliases=("ages", "final age", "agreed age"),
    fallbacks=("band count", "band pairs"),
    unit="year",
    minimum=0,
    maximum=MAX_AGE,
)
# Agencies disagree on whether 1 is male or female, so numbers are refused until they are mapped.
SEX = Column(
    "sex",
    "text",
    aliases=("gender", "sexe", "sexo"),
    codes={
        **dict.fromkeys(["f", "female", "females", "fem", "♀"], "female"),
        **dict.fromkeys(["m", "male", "males", "♂"], "male"),
        **dict.fromkeys(["u", "unknown", "unsexed", "undetermined", "unk", "?"], "unknown"),
    },
    remedy='Write F, M or U, or map the codes: codes = { sex = { 1 = "male", 2 = "female" } }',
)
# No M or F here: M may be "mature" or "male", and F "false" or "female".
MATURE = Column(
    "mature",
    aliases=("maturity", "mat", "is mature", "maturity status"),
    codes={
        **dict.fromkeys(["1", "true", "yes", "y", "mature", "mat", "adult"], 1.0),
        **dict.fromkeys(["gravid", "pregnant", "postpartum", "post-partum"], 1.0),
        **dict.fromkeys(["0", "false", "no", "n", "immature", "imm", "juvenile"], 0.0),
    },
    remedy="Write 0/1, TRUE/FALSE or mature/immature, or map the stages: "
    "codes = { mature = { 1 = 0, 2 = 0, 3 = 1 } }",
)
SEASON = Column(
    "season", "text", fallbacks=("quarter", "qtr"), required=False, missing="keep", groups=True
)
SHARED = (YEAR, LENGTH, WEIGHT, AGE, SEX, MATURE)

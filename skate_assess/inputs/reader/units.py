"""Units as people write them in headers, and the factors between them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

ANY = "any"
"""The unit of a column whose scale does not matter, such as an index."""

_SIZES: dict[str, dict[str, str]] = {
    "length": {
        "mm millimetre millimeter": "0.1",
        "cm centimetre centimeter": "1",
        "m metre meter": "100",
        "in inch inches": "2.54",
        "ft foot feet": "30.48",
        "km kilometre kilometer": "100000",
        "nm nmi nauticalmile": "185200",
    },
    "mass": {
        "g gr gram gramme": "0.001",
        "kg kilo kilogram kilogramme": "1",
        "t mt tlw tonne metricton metrictonne": "1000",
        "kt kmt kilotonne": "1000000",
        "lb pound": "0.45359237",
        "oz ounce": "0.028349523125",
        "shortton": "907.18474",
        "longton": "1016.0469088",
    },
    "time": {"y yr year": "1", "mo month": "1/12", "wk week": "28/1461", "d day": "4/1461"},
    "duration": {"hr hour": "60", "minute": "1"},
    "area": {
        "km2 sqkm squarekm squarekilometre squarekilometer": "1",
        "m2 sqm": "0.000001",
        "ha hectare": "0.01",
        "nm2 nmi2 sqnm sqnmi squarenauticalmile": "3.429904",
        "mi2 sqmi squaremile": "2.589988110336",
    },
    "count": {"count n no nos num number fish animal individual pertow numberpertow": "1"},
    "fraction": {"fraction proportion": "1", "% pct percent": "0.01"},
    # Known to be units, so that they are refused and never taken for part of a name.
    "unclear": {"ton": "1"},
}
_UNITS = {
    spelling: (dimension, Fraction(size))
    for dimension, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_MULTIPLES = {
    **dict.fromkeys(["000", "000s", "1000", "1000s", "x1000", "thousand", "thousands"], 1000),
    **dict.fromkeys(["million", "millions"], 10**6),
}
_ANIMALS = "fish|animals|individuals|ind|sharks|skates|rays|dogfish|pieces"
_IN_NUMBERS = re.compile(
    rf"\b(?:(thousands?|1000s?|000s?|millions?) (?:of )?(?:{_ANIMALS})"
    rf"|(?:in|by|as|catch|catches|landings) numbers?|(?:numbers?|no) of (?:\w+ )?(?:{_ANIMALS})"
    r"|(?:in|catch|catches|landings) (?:individuals|pieces))\b"
)
_FILLERS = frozenset(
    "of x total tl fl pcl dw live round whole wet weight wt dead ww".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Unit:
    """A dimension (None for a bare multiple such as "thousands") and a size within it."""

    dimension: str | None
    size: Fraction


def words(text: str) -> list[str]:
    """The lower-case words of a header: ``TotalLength_(mm)`` gives total, length, mm."""
    text = unicodedata.normalize("NFKC", text).replace("^", "").replace("1,000", "1000")
    return re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def parse_unit(parts: Sequence[str]) -> Unit | None:
    """The unit that these words name, or None. Words such as "total" alone name no dimension."""
    parts = [part for part in parts if part not in _FILLERS]
    if parts[:1] == ["in"] and len(parts) > 1:
        parts = parts[1:]
    # "No. of sharks" and "1000 skates" are counts; "skates" alone may be part of a name.
    if len(parts) > 1 and re.fullmatch(_ANIMALS, parts[-1]):
        if parts[-2] in _MULTIPLES:
            parts[-1] = "n"
        elif parts[-2] in ("n", "no", "num", "number", "numbers"):
            parts.pop()
    multiples = [_MULTIPLES[part] for part in parts if part in _MULTIPLES]
    name = "".join(part for part in parts if part not in _MULTIPLES)
    if len(multiples) > 1:
        return None
    multiple = Fraction(multiples[0] if multiples else 1)
    if not name:
        return Unit(None, multiple)
    found = _UNITS.get(name) or (_UNITS.get(name.removesuffix("s")) if len(name) > 2 else None)
    return found and Unit(found[0], found[1] * multiple)


def factor(written: str, unit: str | None) -> Fraction | None:
    """What turns numbers in the ``written`` unit into ``unit``; None if nothing can."""
    found = parse_unit(words(written))
    if unit == ANY or found == Unit(None, Fraction(1)):
        return Fraction(1)
    if unit is None:
        # A remark such as "Year (AD)" is harmless, but a scale that we would ignore is not.
        scaled = found and found.dimension in (None, "count", "fraction") and found.size != 1
        return None if scaled else Fraction(1)
    dimension, size = _UNITS[unit]
    if found is None:
        return None
    if dimension == "count" and found.dimension in (None, "fraction"):
        return found.size
    return found.size / size if found.dimension == dimension else None


def choices(unit: str | None) -> str:
    """The usual spellings of the units that convert to ``unit``, for a message."""
    sizes = _SIZES[_UNITS[unit][0]] if unit in _UNITS else _SIZES["count"]
    return ", ".join(spellings.split()[0] for spellings in sizes)


def unit_in_title(title: str, unit: str | None, *, same: bool = False) -> str | None:
    """A unit of the dimension of ``unit`` that a title mentions: another one, unless ``same``."""
    dimension = _UNITS[unit][0] if unit in _UNITS else None
    if dimension == "time":  # only as a unit: "sampled in the months of May and June" is none
        found = re.search(r"\bages? (?:in |\()(months|weeks|days)\b", title, re.IGNORECASE)
        return found and found[1].casefold()
    if dimension not in ("length", "mass"):
        return None
    parts = words(title)
    for position, part in enumerate(parts):
        # These are also plain words, unless they follow "in" or stand in brackets.
        marked = part != "in" and parts[position - 1 : position] == ["in"]
        plain = part in ("in", "m", "g", "gr", "nm", "km", "ft", "feet", "foot")
        if plain and not (part in "mg" and (marked or f"({part})" in title)):
            continue
        before = [word for word in parts[max(position - 2, 0) : position] if word != "of"][-1:]
        multiple = before if before and before[0] in _MULTIPLES else []
        phrase = " ".join([*multiple, part])
        found_factor = None if part in _FILLERS or part in _MULTIPLES else factor(phrase, unit)
        if found_factor is not None and (same or found_factor != 1):
            return phrase
    return None


def numbers_in_title(title: str) -> str | None:
    """The unit, such as "thousands of animals", if a title says that animals are counted."""
    parts = words(title)
    if not _IN_NUMBERS.search(" ".join(parts)):
        return None
    # A bare 1000 may be a depth.
    multiple = [part for part in parts if part in _MULTIPLES and part != "1000"]
    multiple += re.findall(rf"\b1000(?= (?:{_ANIMALS}))", " ".join(parts))
    return f"{multiple[0]} of animals" if multiple else "numbers"


def thousands_in_title(title: str) -> str | None:
    """Words such as "in thousands" or "(x 1000)", which leave open of what."""
    found = re.search(
        r"\bin (thousands|'?000s|1,?000s)\b|\((thousands|[x×] ?1,?000|'?000s?)\)", title, re.I
    )
    return found and found[0]


def counts_animals(parts: Sequence[str]) -> bool:
    """Whether a header such as n_sharks or "number caught" says that animals are counted."""
    caught = rf"(of )?(\w+ )?({_ANIMALS}|caught|landed|killed|kept|retained|catch)\b.*"
    return bool(re.fullmatch(rf"(n|no|num|numbers?|count) {caught}", " ".join(parts)))


def thousands(written: str) -> Fraction | None:
    """What turns a count in the ``written`` unit into thousands; None if it is no count."""
    parts = ["n"] if re.fullmatch(_ANIMALS, written, re.IGNORECASE) else words(written)
    found = parse_unit(parts)
    counted = found and found.dimension == "count" and "per" not in "".join(parts)
    return found.size / 1000 if found and (counted or parts == ["thousands"]) else None

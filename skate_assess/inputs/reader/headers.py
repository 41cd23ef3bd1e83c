"""Matching a file's headers to declared columns, and finding the unit that each states."""

import re
from collections.abc import Sequence
from functools import lru_cache

from skate_assess.inputs.reader.columns import Column
from skate_assess.inputs.reader.units import ANY, counts_animals, parse_unit, words

_BRACKETED = re.compile(r"[(\[{](.*)[)\]}]")
# Short enough to be glued to a name (TLmm), long enough not to end an ordinary word.
_GLUED = re.compile(r"(.+?)(mm|cm|kg|lbs?|mt)")
_LONGEST_HEADER = 200
_LONGEST_UNIT = 4  # words

EXACT, STEM, ALIAS, FALLBACK = range(4)


def squash(text: str) -> str:
    """A header without case, spaces or punctuation."""
    return "".join(words(text))


def loosely(name: str) -> str:
    """A name without case, spaces or punctuation, except between digits: 1.11 is not 11.1."""
    return ".".join(map(squash, re.split(r"(?<=\d)[\W_]+(?=\d)", name)))


@lru_cache(maxsize=4096)
def splits(header: str) -> tuple[tuple[tuple[str, ...], str], ...]:
    """Each way to read a header as the words of a name and a unit, longest name first."""
    header = header[:_LONGEST_HEADER]
    bracket = _BRACKETED.search(header)
    remark = bracket[1].strip() if bracket else ""
    parts = words(_BRACKETED.sub(" ", header))
    found = [(tuple(parts), remark)]
    for cut in range(len(parts) - 1, max(len(parts) - 1 - _LONGEST_UNIT, 0), -1):
        if parse_unit(parts[cut:]):
            suffix = " ".join(parts[cut:])
            repeated = parse_unit(words(remark)) == parse_unit(parts[cut:])
            found.append((tuple(parts[:cut]), suffix if repeated else f"{suffix} {remark}".strip()))
    if parts and (glued := _GLUED.fullmatch(parts[-1])):
        found.append(((*parts[:-1], glued[1]), f"{glued[2]} {remark}".strip()))
    return tuple(found)


@lru_cache(maxsize=1024)
def _spellings(stem: str, aliases: tuple[str, ...], fallbacks: tuple[str, ...]) -> dict[str, int]:
    ranked = [(fallbacks, FALLBACK), (aliases, ALIAS), ((stem,), STEM)]
    return {squash(spelling): rank for spellings, rank in ranked for spelling in spellings}


def match(header: str, column: Column) -> tuple[int, str] | None:
    """How well a header names a column (lower is better) and its unit as written, or None."""
    spellings = _spellings(column.stem, column.aliases, column.fallbacks)
    readings = splits(header)
    for number, (name, unit) in enumerate(readings):
        rank = spellings.get("".join(name))
        # Only a quantity has a unit: "station_no" may be an alias, but "year_day" is no year.
        if rank is not None and (number == 0 or column.unit):
            return (EXACT if squash(header) == squash(column.name) else rank), unit
    return None


def written_unit(header: str, column: Column) -> str:
    """The unit in a header that is known to hold ``column``, whatever its name."""
    if matched := match(header, column):
        return matched[1]
    return split_unit(header, column)[1]


def split_unit(header: str, column: Column) -> tuple[tuple[str, ...], str]:
    """The words of any header's name, and its unit."""
    readings = splits(header)
    if column.unit in (None, ANY):
        return readings[0]
    parts = readings[0][0]
    if column.countable and counts_animals(parts) and not readings[0][1]:
        return (), "numbers"
    if len(parts) > 1 and parts[0] in ("metric", "short", "long") and parse_unit(parts):
        return (), " ".join(parts)
    # The longest suffix that is a unit, but never a glued one: "comm" is not co millimetres.
    suffixed = [reading for reading in readings if reading[0] == parts[: len(reading[0])]]
    name, unit = suffixed[-1]
    if column.countable and unit in ("n", "no"):  # "Area N" is a place, not a count
        name, unit = (name, unit) if match(" ".join(name), column) else readings[0]
    alone = len(name) == 1 and not unit and len(name[0]) > 1 and parse_unit(name)
    return ((), name[0]) if alone and alone.dimension else (name, unit)


def candidates(headers: Sequence[str], column: Column) -> list[tuple[int, int]]:
    """The rank and position of each header that could hold a column, best first."""
    matches = ((match(header, column), position) for position, header in enumerate(headers))
    return sorted((matched[0], position) for matched, position in matches if matched)


def find(headers: Sequence[str], wanted: str) -> list[int]:
    """The positions of a header that the user named: as written, else without case or unit."""
    exact = [position for position, header in enumerate(headers) if header == wanted]
    target = squash(wanted)
    if exact or not target:
        return exact
    loose = [position for position, header in enumerate(headers) if squash(header) == target]
    return loose or [
        position
        for position, header in enumerate(headers)
        if "".join(splits(header)[0][0]) == target
    ]

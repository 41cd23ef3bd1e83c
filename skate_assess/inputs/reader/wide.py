"""Tables with a column for each fleet, survey or length bin, turned into long ones."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader.cells import MISSING, as_key, as_text, read_number
from skate_assess.inputs.reader.columns import LENGTH, Column
from skate_assess.inputs.reader.layout import Layout
from skate_assess.inputs.reader.tables import Table, read_columns, setting
from skate_assess.inputs.reader.units import factor, unit_in_title, words

type Levels = dict[str, dict[str, int]]
"""For each fleet or survey, the position of each of its columns."""

_NUMBER = r"\d+(?:[.,]\d+)?"
_BIN = re.compile(
    rf"(?:x|l|tl|len|length|lbin|bin|n|cm|>=|≥|\[)?[ _.]?({_NUMBER})"
    rf"(?: ?(?:-|–|_|to|,) ?{_NUMBER}[)\]]?| ?\+)?[ _]?\(?([a-z]*)\)?\+?"
)
_ROW_COUNTERS = frozenset({"x", "x1", "1", "unnamed0", "index", "id", "row", "rownames"})


def holds_numbers(layout: Layout, position: int) -> bool:
    """Whether a column is data: mostly numbers, and not the row names of R or pandas."""
    cells = [cell for cell in layout.cells[position][:2000] if as_key(cell) not in MISSING]
    numbers = [reading.point for cell in cells if (reading := read_number(cell))]
    counter = header_names.squash(layout.headers[position]) in _ROW_COUNTERS and position == 0
    return 2 * len(numbers) > len(cells) and not (counter and all(map(float.is_integer, numbers)))


def find_levels(layout: Layout, taken: set[int], measures: Sequence[Column]) -> Levels:
    """Group the other numeric columns by name: ``fall``, ``fall_se`` and ``CV.spring``.

    A header that names no measure holds the first.
    """
    levels: Levels = {}
    spelling: dict[str, str] = {}
    for position, header in enumerate(layout.headers):
        if position in taken or not header or not holds_numbers(layout, position):
            continue
        level, measure = _level_and_measure(header, measures)
        level = spelling.setdefault(header_names.squash(level), level)
        if measure.name in levels.setdefault(level, {}):
            rival = layout.headers[levels[level][measure.name]]
            message = f"'{rival}' and '{header}' both hold {measure.stem} for '{level}'"
            raise layout.error(message, "Rename or remove one")
        levels[level][measure.name] = position
    return levels


def _level_and_measure(header: str, measures: Sequence[Column]) -> tuple[str, Column]:
    """The level is empty for a header that is only a measure."""
    for measure in [*measures[1:], measures[0]]:
        if header_names.match(header, measure):
            return "", measure
    # Longest name first, so that "fall log sd" is not the SD of a survey called "fall log".
    for size in (3, 2, 1):
        for measure in [*measures[1:], measures[0]]:
            parts = header_names.split_unit(header, measure)[0]
            # "Trawl catch" is the fleet trawl, but "CPUE 1" is the survey CPUE 1.
            if len(parts) <= size or (measure is measures[0] and measure.unit == "any"):
                continue
            unitless = replace(measure, name=measure.stem, unit=None)
            for name, rest in ((parts[-size:], parts[:-size]), (parts[:size], parts[size:])):
                if header_names.match(" ".join(name), unitless):
                    return _as_written(header, rest), measure
    return _as_written(header, header_names.split_unit(header, measures[0])[0]), measures[0]


def _as_written(header: str, parts: Sequence[str]) -> str:
    """The stretch of a header that holds these words, with its case and punctuation."""
    found = re.search(r"[\W_]*".join(map(re.escape, parts)), header, re.IGNORECASE)
    return found[0] if found else " ".join(parts)


def stack_levels(
    layout: Layout,
    identifiers: Sequence[Column],
    positions: Mapping[str, int],
    key: str,
    levels: Levels,
    measures: Sequence[Column],
) -> Table:
    """Read each level's columns, and stack them with the level's name under ``key``."""
    renamed = setting(layout.source.codes, Column(key)) or {}
    names = {as_key(old): new for old, new in renamed.items()}
    tables = []
    for level, found in levels.items():
        if measures[0].name not in found:
            header = layout.headers[next(iter(found.values()))]
            message = f"it is not clear which {key} '{header}' belongs to"
            remedy = f"Head each such column with its {key}'s name, as in north and north_cv"
            raise layout.error(message, remedy)
        columns = [*identifiers, *measures]
        table = read_columns(layout, columns, positions={**positions, **found})
        tables.append(table.changed(table.frame.assign(**{key: names.get(as_key(level), level)})))
    used = {*positions.values(), *(at for found in levels.values() for at in found.values())}
    notes = dict.fromkeys(note for table in tables for note in table.notes)
    return Table(
        pd.concat([table.frame for table in tables]),
        tuple(notes),
        layout.name,
        {name: layout.headers[at] for name, at in positions.items()},
        {reason: rows for table in tables for reason, rows in table.left_out.items()},
        tuple(h for at, h in enumerate(layout.headers) if h and at not in used),
    )


def find_bins(layout: Layout, taken: set[int]) -> dict[int, float]:
    """The position and length (cm) of each header such as ``30``, ``X30`` or ``30-35 cm``.

    A range stands for its lower end.
    """
    stated = setting(layout.source.units, LENGTH)
    matches = {
        position: found
        for position, header in enumerate(layout.headers)
        if position not in taken and (found := _BIN.fullmatch(as_text(header).casefold()))
    }
    written = {found[2] for found in matches.values() if found[2] not in ("", "plus")}
    if len(written | ({stated} if stated else set())) > 1:
        message = f"the length bins are in several units: {', '.join(sorted(written))}"
        raise layout.error(message, "Use one unit throughout")
    unit = stated or "".join(written)
    remedy = 'State their unit: units = { length = "cm" }'
    if matches and not unit and (mentioned := unit_in_title(layout.title, "cm")):
        raise layout.error(f"the bins have no unit, and the title speaks of '{mentioned}'", remedy)
    scale = factor(" ".join(words(unit)), "cm")
    if scale is None:
        raise layout.error(f"the length bins' unit '{unit}' cannot be converted to cm", remedy)
    for position, header in enumerate(layout.headers):
        binlike = position not in taken and position not in matches and re.search(r"\d", header)
        if matches and binlike and holds_numbers(layout, position):
            remedy = "Head each bin with its lower edge, such as 30, or remove the column"
            raise layout.error(f"'{header}' is not a length bin that can be read", remedy)
    return {
        position: float(found[1].replace(",", ".")) * scale.numerator / scale.denominator
        for position, found in matches.items()
    }


def stack_bins(
    layout: Layout,
    identifiers: Sequence[Column],
    positions: Mapping[str, int],
    bins: Mapping[int, float],
    number: Column,
) -> Table:
    """Read a column for each length bin. An empty cell is a bin without animals."""
    names = {position: f"bin {position}" for position in bins}
    counts = [replace(number, name=name, unit="any", missing="keep") for name in names.values()]
    located = {**positions, **{name: position for position, name in names.items()}}
    table = read_columns(layout, [*identifiers, *counts], positions=located)
    wide = table.frame.rename(columns={name: position for position, name in names.items()})
    long = wide.melt(
        [name for name in wide if name in positions],
        var_name=LENGTH.name,
        value_name=number.name,
        ignore_index=False,
    )
    long[LENGTH.name] = long[LENGTH.name].map(bins).astype(float)
    headers = {name: header for name, header in table.headers.items() if name in positions}
    return replace(table, frame=long.fillna({number.name: 0.0}), headers=headers)

"""Tables with a column for each fleet or survey, turned into long ones."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader import meanings
from skate_assess.inputs.reader.cells import as_name
from skate_assess.inputs.reader.columns import Column, setting
from skate_assess.inputs.reader.layout import Layout
from skate_assess.inputs.reader.source import offer
from skate_assess.inputs.reader.tables import Table, read_columns
from skate_assess.inputs.reader.units import words

type Levels = dict[str, dict[str, int]]
"""For each fleet or survey, the position of each of its columns."""


def find_levels(layout: Layout, taken: set[int], measures: Sequence[Column]) -> Levels:
    """Group the other numeric columns by name: ``fall``, ``fall_se`` and ``CV.spring``.

    A header that names no measure holds the first.
    """
    levels: Levels = {}
    spelling: dict[str, str] = {}
    for position, header in enumerate(layout.headers):
        if position in taken or not header or not layout.holds_numbers(position):
            continue
        if meanings.describes_rows(header):
            continue
        level, measure = _level_and_measure(header, measures)
        level = spelling.setdefault(header_names.loosely(level), level)
        if measure.name in levels.setdefault(level, {}):
            rival = layout.headers[levels[level][measure.name]]
            message = f"'{rival}' and '{header}' both hold {measure.stem}"
            message += f" for '{level}'" * bool(level)
            choices = (layout.ignoring(at) for at in (position, levels[level][measure.name]))
            raise layout.error(message, f"Rename one, or pass one over: {' or '.join(choices)}")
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
    if list(parts) == words(header):
        return header.strip("._")
    found = re.search(r"[\W_]*".join(map(re.escape, parts)), header, re.IGNORECASE)
    return found[0] if found else " ".join(parts)


def _while_running(layout: Layout, at: int, column: Column) -> Layout:
    """Blanks before a survey began and after it ended only fill the table, so need no note."""
    if column.missing != "leave-out":
        return layout
    filled = np.flatnonzero(np.isin(layout.texts(at), layout.values(at)))
    return layout.keeping(range(filled[0], filled[-1] + 1)) if len(filled) else layout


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
    names = {as_name(old): new for old, new in renamed.items()}
    used = [at for found in levels.values() for at in found.values()]
    tables = []
    for level, found in levels.items():
        if measures[0].name not in found:
            header = layout.headers[next(iter(found.values()))]
            message = f"it is not clear which {key} '{header}' belongs to"
            remedy = f"Head each such column with its {key}'s name, as in north and north_cv"
            main = measures[0]
            named = [layout.headers[own[main.name]] for own in levels.values() if main.name in own]
            choices = " or ".join(offer("columns", {main.stem: name}) for name in named[:3])
            raise layout.error(message, f"{remedy}. Or read one: {choices}")
        columns = [*identifiers, *measures]
        own = _while_running(layout, found[measures[0].name], measures[0])
        table = read_columns(own, columns, positions={**positions, **found}, besides=used)
        tables.append(table.changed(table.frame.assign(**{key: names.get(as_name(level), level)})))
    notes = dict.fromkeys(note for table in tables for note in table.notes)
    return replace(
        tables[0],
        frame=pd.concat([table.frame for table in tables]),
        notes=tuple(notes),
        headers={name: layout.headers[at] for name, at in positions.items()},
        left_out={reason: rows for table in tables for reason, rows in table.left_out.items()},
    )

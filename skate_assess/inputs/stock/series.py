"""What the yearly tables of a stock share: their shape, their order and their repeats."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skate_assess.errors import InputError
from skate_assess.inputs.limits import MAX_YEARS, check_limit
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader import wide
from skate_assess.inputs.reader.cells import as_key
from skate_assess.inputs.reader.columns import YEAR, Column
from skate_assess.inputs.reader.layout import SHOWN, Layout, list_some
from skate_assess.inputs.reader.tables import Table, locate, read_columns
from skate_assess.inputs.stock import columns as known


def long_or_wide(layout: Layout, level: Column, measures: Sequence[Column]) -> Table:
    """Read yearly ``measures``, with the ``level`` (fleet or survey) in a column or the headers."""
    main, columns = measures[0], [YEAR, level, *measures]
    found = locate(layout, columns)
    if main.name in found:
        # The errors of kg_per_tow are under kg_per_tow_se, not under number_per_tow_se.
        stem = " ".join(header_names.splits(layout.headers[found[main.name]])[0][0])
        columns[3:] = [_named_after(column, stem) for column in columns[3:]]
        found = locate(layout, columns)
    if level.name in found and main.name not in found and len(layout.headers) > 1:
        # A column of numbers headed "survey" is the index itself, not the survey's name.
        others = set(range(len(layout.headers))) - set(found.values())
        numeric = [at for at in (found[level.name], *others) if wide.holds_numbers(layout, at)]
        if numeric == [found[level.name]] and main is known.VALUE:
            found[main.name] = found.pop(level.name)
    if "year" not in found or level.name in found or main.stem in layout.source.columns:
        return read_columns(layout, columns, positions=found)
    identifiers = {"year": found["year"]}
    if main.name in found:
        # Beside named fleets a column headed Total is their sum, not the one catch.
        header = header_names.splits(layout.headers[found[main.name]])[-1][0]
        if main.name in layout.source.columns or header != ("total",):
            return read_columns(layout, columns, positions=found)
    levels = wide.find_levels(layout, {found["year"]}, measures)
    if "" in levels and len(levels) == 2 and not set.intersection(*map(set, levels.values())):
        unnamed = levels.pop("")
        next(iter(levels.values())).update(unnamed)
    elif main.name in levels.get("", {}) and main.name in found:
        levels["total"] = levels.pop("")
    if not any(main.name in own for own in levels.values()):
        return read_columns(layout, columns, positions=found)
    if list(levels) in ([""], ["total"]):
        return read_columns(layout, columns, positions=identifiers | next(iter(levels.values())))
    return wide.stack_levels(layout, [YEAR], identifiers, level.name, levels, measures)


def _named_after(column: Column, stem: str) -> Column:
    spellings = (column.stem, *column.aliases)
    joined = [text for name in spellings for text in (f"{stem} {name}", f"{name} {stem}")]
    return replace(column, aliases=(*column.aliases, *joined))


def tidy(table: Table, order: list[str], columns: Sequence[Column]) -> Table:
    """One spelling for each name, our order of rows and columns, and a note of unread ones."""
    frame, notes = table.frame.copy(), []
    if order[0] in frame:
        spellings: dict[str, list[str]] = {}
        for name in sorted(frame[order[0]].unique(), reverse=True):
            spellings.setdefault(as_key(name), []).append(name)
        notes += [f"read {' and '.join(s)} as one name" for s in spellings.values() if len(s) > 1]
        usual = {name: same[0] for same in spellings.values() for name in same}
        frame[order[0]] = frame[order[0]].map(usual).astype("str")
    if table.unread:
        notes.append(f"did not read {list_some([repr(header) for header in table.unread])}")
    span = int(frame["year"].max() - frame["year"].min()) + 1
    check_limit("years", span, MAX_YEARS, file=table.name, remedy="Look for a mistyped year")
    frame = frame.sort_values([key for key in order if key in frame], kind="stable")
    # An optional column without a single value says nothing.
    kept = [c.name for c in columns if c.name in frame and frame[c.name].notna().any()]
    return table.changed(frame[kept], *notes)


def groups(frame: pd.DataFrame, *keys: str) -> list[pd.Series | np.ndarray]:
    """What to group by, for keys that a table may lack."""
    return [frame[key].to_numpy() for key in keys if key in frame] or [np.zeros(len(frame))]


def refuse_repeats(table: Table, keys: list[str], remedy: str) -> None:
    """Raise an input error for rows that agree in those of ``keys`` that the table has."""
    frame = (
        table.frame[[key for key in keys if key in table.frame]].rename_axis("row").reset_index()
    )
    keys = list(frame.columns[1:])
    frame["first"] = frame.groupby(keys, dropna=False)["row"].transform("first")
    problems = [
        table.problem(
            ", ".join(f"{key} {repeat[key]}" for key in keys)
            + f" is repeated from row {repeat['first']}",
            row=repeat["row"],
            remedy=remedy,
        )
        for repeat in frame[frame.duplicated(keys)][:SHOWN].to_dict("records")
    ]
    if problems:
        raise InputError(problems)

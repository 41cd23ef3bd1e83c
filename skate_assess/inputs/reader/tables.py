"""The one reader of tables: declared columns in, a tidy frame and an account of the rest out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader import units
from skate_assess.inputs.reader.columns import SHARED, Column
from skate_assess.inputs.reader.dropped_rows import Invalid, and_more, triage
from skate_assess.inputs.reader.layout import (
    SHOWN,
    Layout,
    count_rows,
    list_rows,
    list_some,
    note_on,
    open_table,
)
from skate_assess.inputs.reader.source import Source
from skate_assess.inputs.reader.values import Cells
from skate_assess.inputs.spec.priors import suggestion


@dataclass(frozen=True)
class Table:
    """A table as read.

    Attributes
    ----------
    frame
        The declared columns in our units, indexed by the row's number in the file. The rows of
        a table that was wide share numbers.
    notes
        A sentence for each thing that was converted, assumed or left out.
    name
        The file, for messages.
    headers
        The file's header for each of our columns.
    left_out
        The numbers of the rows left out, by reason.
    unread
        The file's other headers.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    name: str = "table"
    headers: Mapping[str, str] = field(default_factory=dict)
    left_out: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    unread: tuple[str, ...] = ()

    def problem(
        self,
        message: str,
        *,
        row: int | None = None,
        key: str | None = None,
        remedy: str | None = None,
    ) -> Problem:
        """A problem in this table; ``key`` is one of our columns."""
        header = key and f"column '{self.headers.get(key, key)}'"
        return Problem(message, self.name, None if row is None else int(row), header, remedy)

    def refuse(
        self, mask: ArrayLike, message: str, *, key: str | None = None, remedy: str | None = None
    ) -> None:
        """Raise an input error for the rows in ``mask``, if any, quoting their ``key`` values."""
        bad = self.frame[np.asarray(mask, dtype=bool)].sort_index(kind="stable")
        if len(bad):
            found = [f", found {_shown(v)}" for v in bad[key][:SHOWN]] if key in bad else []
            problems = [
                self.problem(message + value, row=row, key=key, remedy=remedy)
                for row, value in zip(bad.index, found or [""] * SHOWN, strict=False)
            ]
            raise InputError([*problems, *and_more(len(bad), self.name)])

    def changed(self, frame: pd.DataFrame, *notes: str) -> "Table":
        """This table with another frame, and more notes about it."""
        added = (note_on(self.name, note) for note in notes)
        return replace(self, frame=frame, notes=(*self.notes, *added))


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    name: str = "table",
    invalid: Invalid = "refuse",
    keep_other: bool = False,
) -> Table:
    """Read the declared columns of a text file, workbook or DataFrame.

    Parameters
    ----------
    source
        A path, a DataFrame or a `TableSource`.
    columns
        What to look for. An optional column that the file lacks is absent from the result.
    name
        What the table holds ("catch"): for messages, and the default sheet of a workbook.
    invalid
        Whether a cell that is unreadable or out of range is an error, or its row is left out
        and counted. A number that could be read in two ways is always an error.
    keep_other
        Keep the other columns too, as text.

    Raises
    ------
    InputError
        With the file, row, value and remedy of everything that is wrong.
    """
    layout = open_table(source, columns, name)
    return read_columns(layout, columns, invalid=invalid, keep_other=keep_other)


def setting(settings: Mapping[str, Any], column: Column) -> Any:
    """What the user said about a column, under its name with or without the unit."""
    return settings.get(column.name, settings.get(column.stem))


def locate(layout: Layout, columns: Sequence[Column]) -> dict[str, int]:
    """The position of each declared column that the table has."""
    _check_settings(layout, columns)
    found = {
        column.name: layout.position(header, f"columns.{column.name}")
        for column in columns
        if (header := setting(layout.source.columns, column)) is not None
    }
    offers = {c.name: header_names.candidates(layout.headers, c) for c in columns}
    for rank in range(header_names.FALLBACK + 1):
        for name, offered in offers.items():
            free = [at for merit, at in offered if merit == rank and at not in found.values()]
            if name in found or not free:
                continue
            if len(free) > 1:
                rivals = " and ".join(f"'{layout.headers[at]}'" for at in free[:SHOWN])
                choice = f'columns = {{ {name} = "{layout.headers[free[0]]}" }}'
                remedy = f"Rename or remove all but one, or choose: {choice}"
                raise layout.error(f"{rivals} could each be {name}", remedy)
            found[name] = free[0]
    return found


def read_columns(
    layout: Layout,
    columns: Sequence[Column],
    *,
    positions: Mapping[str, int] | None = None,
    invalid: Invalid = "refuse",
    keep_other: bool = False,
) -> Table:
    """Interpret the cells of a table that is already open; see `read_table`."""
    positions = dict(locate(layout, columns) if positions is None else positions)
    require(layout, [c for c in columns if c.required and c.name not in positions])
    columns = [column for column in columns if column.name in positions]
    taken = set(positions.values())
    others = {h: at for at, h in enumerate(layout.headers) if h and at not in taken}
    if keep_other:
        kept = {header: at for header, at in others.items() if header not in positions}
        columns += [Column(header, "text", missing="keep") for header in kept]
        positions |= kept
    source, notes = layout.source, list(layout.notes)
    headers = {column.name: layout.headers[positions[column.name]] for column in columns}
    cells = [
        Cells(c, layout.cells[positions[c.name]], setting(source.codes, c) or {}, source.missing)
        for c in columns
    ]
    marks = set().union(*(column.marks() for column in cells))
    values, faults = {}, []
    for each in cells:
        factor = _factor(layout, each, headers[each.column.name], notes)
        values[each.column.name], found = each.interpret(
            factor, decimal=source.decimal, marks=marks, delimiter=layout.delimiter
        )
        faults += [(each, fault, rows) for fault, rows in found.items()]
    dropped, left_out = triage(layout, faults, headers, invalid)
    notes += [
        note_on(layout.name, f"left out {count_rows(rows)} where {reason} ({list_rows(rows)})")
        for reason, rows in left_out.items()
    ]
    if dropped.all():
        reasons = "; ".join(f"{reason} ({list_rows(rows)})" for reason, rows in left_out.items())
        remedy = next((each.column.remedy for each, _, _ in faults if each.column.remedy), "")
        message = f"no row can be used: {reasons}"
        raise InputError(Problem(message, layout.name, remedy=remedy or "Correct these cells"))
    index = pd.Index(np.array(layout.row_numbers)[~dropped], name="row")
    frame = pd.DataFrame({c.name: _typed(values[c.name][~dropped], c) for c in columns}, index)
    return Table(frame, tuple(notes), layout.name, headers, left_out, tuple(others))


def require(layout: Layout, absent: Sequence[Column]) -> None:
    """Raise an input error if any columns are ``absent``."""
    found = list_some([f"'{header[:40]}'" for header in layout.headers if header])
    problems = [
        Problem(
            f"there is no column for {column.name} among {found}",
            layout.name,
            layout.header_row,
            remedy=f"Head one '{column.name}', or say which it is: "
            f'columns = {{ {column.name} = "..." }}',
        )
        for column in absent
    ]
    if problems:
        raise InputError(problems)


def _check_settings(layout: Layout, columns: Sequence[Column]) -> None:
    # One source may serve several analyses, each of which reads some of the shared columns.
    known = {name for column in (*columns, *SHARED) for name in (column.name, column.stem)}
    for section in ("columns", "codes", "units"):
        for name in getattr(layout.source, section):
            if name not in known and name not in layout.headers * (section == "codes"):
                remedy = suggestion(name, [column.name for column in columns])
                message = f"'{name}' is not one of the columns that are read from this table"
                raise InputError(Problem(message, layout.name, key=section, remedy=remedy))


def _factor(layout: Layout, cells: Cells, header: str, notes: list[str]) -> Fraction:
    """What converts a column to our unit. Adds to ``notes`` what a user should know of it."""
    column, key = cells.column, f"column '{header}'"
    matched = header_names.match(header, column)
    chosen = setting(layout.source.columns, column) is not None
    if matched and matched[0] == header_names.FALLBACK and not chosen:
        notes.append(note_on(layout.name, f"read '{header}' as {column.name}"))
    if not cells.numeric:
        return Fraction(1)
    written = header_names.written_unit(header, column)
    stated = setting(layout.source.units, column)
    found = units.factor(written, column.unit)
    example = f'units = {{ {column.stem} = "{column.unit}" }}'
    remedy = f"Use one of {units.choices(column.unit)} in the header, or state it: {example}"
    named = units.parse_unit(units.words(written))
    if stated is not None:
        wanted = units.factor(stated, column.unit)
        if wanted is not None and found not in (None, wanted) and named and named.dimension:
            message = f"the header says {written}, but units says {stated}"
            raise layout.error(message, "Correct one of them", key)
        written, found = stated, wanted
    elif not written and (mentioned := units.unit_in_title(layout.title, column.unit)):
        message = f"the header has no unit, and the text above it speaks of '{mentioned}'"
        raise layout.error(message, remedy, key)
    if found is None:
        if column.unit is None:
            remedy = "Give plain numbers, under a header without a unit"
        message = f"the unit '{written}' cannot be converted to {column.unit or 'a plain number'}"
        raise layout.error(message, remedy, key)
    if found != 1:
        notes.append(note_on(layout.name, f"converted '{header}' from {written} to {column.unit}"))
    return found


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else f"'{value}'"


def _typed(values: NDArray, column: Column) -> Any:
    if column.kind == "text":
        return pd.array(values, dtype="str")
    whole = column.kind == "integer" and not np.isnan(values).any()
    return values.astype(np.int64) if whole else values

"""The one reader of tables: it gives the declared columns, and notes on all else."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader import other_columns
from skate_assess.inputs.reader.cells import proven_marks
from skate_assess.inputs.reader.columns import SHARED, Column, setting
from skate_assess.inputs.reader.dropped_rows import CellFaults, Invalid, and_more, rows_left_out
from skate_assess.inputs.reader.layout import SHOWN, Layout, list_rows, list_some, note_on
from skate_assess.inputs.reader.opening import open_table
from skate_assess.inputs.reader.scales import Scales
from skate_assess.inputs.reader.source import Source, offer
from skate_assess.inputs.reader.values import CellFault, Cells
from skate_assess.inputs.spec.priors import suggestion
from skate_assess.presentation.numbers import count


@dataclass(frozen=True)
class InputTable:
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
    warnings
        Those of the notes that are more than routine.
    doubts
        Those of the warnings that suggest a wrong number. A fit shows them; a command whose
        result goes straight into advice refuses them, by `refuse_doubts`.
    series_headers
        In a table that was wide, the file's headers of each fleet or survey.
    phrase
        Rewrites the settings in a remedy as this table's user would type them.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    name: str = "table"
    headers: Mapping[str, str] = field(default_factory=dict)
    left_out: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    phrase: Callable[[str], str] = field(default=str, repr=False)
    warnings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    series_headers: Mapping[str, list[str]] = field(default_factory=dict)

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
        remedy = remedy and self.phrase(remedy)
        return Problem(message, self.name, None if row is None else int(row), header, remedy)

    def refuse(
        self, mask: ArrayLike, message: str, *, key: str | None = None, remedy: str | None = None
    ) -> None:
        """Raise an input error for the rows in ``mask``, if any, quoting their ``key`` values."""
        if (is_bad := np.asarray(mask, dtype=bool)).any():
            bad = self.frame[is_bad].sort_index(kind="stable")
            found = [f", found {_shown(v)}" for v in bad[key][:SHOWN]] if key in bad else []
            problems = [
                self.problem(message + value, row=row, key=key, remedy=remedy)
                for row, value in zip(bad.index, found or [""] * SHOWN, strict=False)
            ]
            raise InputError([*problems, *and_more(len(bad), self.name)])

    def changed(self, frame: pd.DataFrame, *notes: str) -> "InputTable":
        """This table with another frame, and more notes about it."""
        added = (note_on(self.name, self.phrase(note)) for note in notes)
        return replace(self, frame=frame, notes=(*self.notes, *added))

    def warned(self, *notes: str) -> "InputTable":
        """This table with more notes, which are warnings too."""
        noted = self.changed(self.frame, *notes)
        return replace(noted, warnings=(*self.warnings, *noted.notes[len(self.notes) :]))

    def doubted(self, *notes: str) -> "InputTable":
        """This table with more warnings, which are doubts too."""
        warned = self.warned(*notes)
        return replace(warned, doubts=(*self.doubts, *warned.notes[len(self.notes) :]))

    def with_notes_of(self, *others: "InputTable") -> "InputTable":
        """This table with the notes, warnings and doubts of others too, each said once."""
        tables = (self, *others)
        return replace(
            self,
            notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
            warnings=tuple(dict.fromkeys(note for table in tables for note in table.warnings)),
            doubts=tuple(dict.fromkeys(note for table in tables for note in table.doubts)),
        )

    def without_series(self, key: str, name: str) -> str:
        """The setting that leaves one fleet or survey unread, for a remedy."""
        if name in self.series_headers:
            return offer("ignore", self.series_headers[name])
        return offer("where", {self.headers.get(key, key): f"not {name}"})


def refuse_doubts(doubts: Sequence[str], accept_warnings: bool) -> None:
    """Raise an input error for what seems to be a wrong number, unless the user accepts it."""
    if doubts and not accept_warnings:
        remedy = (
            "If you have checked the numbers and they are right, give --accept-warnings "
            "(in Python, accept_warnings=True)"
        )
        *first, last = list(dict.fromkeys(doubts))[:SHOWN]
        raise InputError([*first, Problem(last, remedy=remedy)])


def read_table(source: Source, columns: Sequence[Column], *, name: str = "table") -> InputTable:
    """Read the declared columns of a text file, workbook or DataFrame.

    Parameters
    ----------
    source
        A path, a DataFrame or a `TableSource`.
    columns
        What to look for. An optional column that the file lacks is absent from the result.
    name
        What the table holds ("catch"): for messages, and the default sheet of a workbook.

    Raises
    ------
    InputError
        With the file, row, value and remedy of everything that is wrong.
    """
    return read_columns(open_table(source, columns, name), columns)


def locate(
    layout: Layout, columns: Sequence[Column], later: Sequence[Column] = ()
) -> dict[str, int]:
    """The position of each declared column that the table has; ``later`` ones are not sought."""
    _check_settings(layout, [*columns, *later])
    return locate_more(layout, columns, {})


def locate_more(
    layout: Layout, columns: Sequence[Column], taken: Mapping[str, int]
) -> dict[str, int]:
    """The positions of these columns, among those that are not yet ``taken``."""
    layout = layout.without(*taken.values())
    found = {
        column.name: layout.position(header, f"columns.{column.name}")
        for column in columns
        if (header := setting(layout.source.columns, column)) is not None
    }
    if len(set(found.values())) < len(found):
        message = f"the same column is chosen for two of {', '.join(found)}"
        raise layout.error(message, "Choose a different column for each", "columns")
    offers = {c.name: header_names.candidates(layout.headers, c) for c in columns}
    for rank in range(header_names.FALLBACK + 1):
        for name, offered in offers.items():
            free = [at for merit, at in offered if merit == rank and at not in found.values()]
            if name in found or not free:
                continue
            if len(free) > 1:
                rivals = " and ".join(f"'{layout.headers[at]}'" for at in free[:SHOWN])
                remedy = "Rename or remove all but one"
                if len({layout.headers[at] for at in free}) == len(free):
                    remedy += f", or choose: {_choices(layout, name, free)}"
                raise layout.error(f"{rivals} could each be {name}", remedy)
            found[name] = free[0]
    return found


def _choices(layout: Layout, name: str, positions: Sequence[int]) -> str:
    """The settings that choose each of these columns, but not one that only numbers things."""

    def is_label(at: int) -> bool:
        values = layout.values(at)
        counts_up = values in ([str(n + first) for n in range(len(values))] for first in (0, 1))
        return len(layout.row_numbers) > 2 and (len(values) == 1 or counts_up)

    likely = [at for at in positions if not is_label(at)] or positions
    return " or ".join(offer("columns", {name: layout.headers[at]}) for at in likely[:SHOWN])


def read_columns(
    layout: Layout,
    columns: Sequence[Column],
    *,
    positions: Mapping[str, int] | None = None,
    invalid: Invalid = "refuse",
    besides: Collection[int] = (),
) -> InputTable:
    """Interpret the cells of a table that is already open; see `read_table`.

    ``besides`` are the positions of columns that the caller reads in another pass. ``invalid``
    says whether an unreadable or impossible cell is an error, or its row is left out and counted
    while such rows are few. A number that could be read in two ways is always an error.
    """
    positions = dict(locate(layout, columns) if positions is None else positions)
    require(layout, [c for c in columns if c.required and c.name not in positions])
    located = {positions[c.name]: c for c in columns if c.name in positions}
    others = [at for at, h in enumerate(layout.headers) if h and at not in (*located, *besides)]
    layout, others = other_columns.review(layout, located, others)
    source, scales = layout.source, Scales(layout, located, others)
    cells = {
        at: Cells(column, layout.cells[at], setting(source.codes, column) or {}, source.missing)
        for at, column in located.items()
    }
    marks = {mark for each in cells.values() for mark in proven_marks(each.readings)}
    values: dict[str, NDArray] = {}
    faults: CellFaults = []
    for at, each in cells.items():
        name, found = each.column.name, dict[CellFault, NDArray[np.bool_]]()
        for scale, rows in scales.of(at).items():
            scaled, faulty = each.interpret(
                scale.factor, decimal=source.decimal, marks=marks, delimiter=layout.delimiter
            )
            values[name] = np.where(rows, scaled, values.get(name, scaled))
            found |= {
                fault: mask & rows | found.get(fault, False) for fault, mask in faulty.items()
            }
            if scale.counted:
                counted = f"{each.column.stem}_counted"
                values[counted] = rows | values.get(counted, False)
        faults += [(at, each, fault, rows) for fault, rows in found.items() if rows.any()]
    dropped, unusable = rows_left_out(layout, faults, invalid)
    left_out = {**layout.left_out, **unusable}
    unread = tuple(layout.headers[at] for at in others if at not in scales.used)
    notes = [f"read '{layout.headers[at]}' as {c.name}" for at, c in _guessed(layout, located)]
    notes += scales.notes + [left_out_note(reason, rows) for reason, rows in left_out.items()]
    if unread:
        notes.append(unread_note(unread))
    numbered = next((at for at in located if at in layout.rows_by_column), -1)
    index = pd.Index(np.array(layout.rows_of(numbered))[~dropped], name="row")
    kinds = {column.name: column.kind for column in located.values()}
    frame = pd.DataFrame({n: _typed(v[~dropped], kinds.get(n)) for n, v in values.items()}, index)
    headers = {column.name: layout.headers[at] for at, column in located.items()}
    said = tuple(map(source.phrase, layout.noting(*notes).notes))
    doubts = tuple(map(source.phrase, layout.doubts))
    return InputTable(
        frame, said, layout.name, headers, left_out, unread, source.phrase, doubts, doubts
    )


def left_out_note(reason: str, rows: Sequence[int]) -> str:
    """The note on rows that were left out."""
    return f"left out {count(len(rows), 'row')} where {reason} ({list_rows(rows)})"


def unread_note(headers: Sequence[str]) -> str:
    """The note on columns that were not read."""
    return f"did not read {list_some([repr(header) for header in headers])}"


def without_siblings_columns(
    tables: Mapping[str, InputTable], *known: Column
) -> dict[str, InputTable]:
    """List as unread only the columns that no table of the same file reads, and not ``known``."""
    result = {}
    for key, table in tables.items():
        same = [other for other in tables.values() if other.name == table.name]
        unread = [h for h in table.unread if not any(h in other.headers.values() for other in same)]
        unread = [h for h in unread if not any(header_names.match(h, c) for c in known)]
        old, new = (note_on(table.name, unread_note(headers)) for headers in (table.unread, unread))
        notes = tuple(new if note == old else note for note in table.notes if note != old or unread)
        result[key] = replace(table, notes=notes, unread=tuple(unread))
    return result


def _guessed(layout: Layout, located: Mapping[int, Column]) -> list[tuple[int, Column]]:
    """The columns that were found only by a header of last resort."""
    return [
        (at, column)
        for at, column in located.items()
        if (matched := header_names.match(layout.headers[at], column))
        and matched[0] == header_names.FALLBACK
        and setting(layout.source.columns, column) is None
    ]


def require(layout: Layout, absent: Sequence[Column]) -> None:
    """Raise an input error if any columns are ``absent``."""
    found = list_some([f"'{header[:40]}'" for header in layout.headers if header])
    problems = []
    for column in absent:
        remedy = f"Name a column '{column.name}', or say which one to read: "
        remedy += offer("columns", {column.name: "..."})
        problems += layout.error(
            f"there is no column for {column.name} among {found}", remedy
        ).problems
    if problems:
        raise InputError(problems)


def _check_settings(layout: Layout, columns: Sequence[Column]) -> None:
    # One source may serve several analyses, each of which reads some of the shared columns.
    known = {name for column in (*columns, *SHARED) for name in (column.name, column.stem)}
    for section in ("columns", "codes", "units"):
        for name in getattr(layout.source, section):
            if name not in known and not (section == "codes" and name in layout.headers):
                remedy = suggestion(name, [column.name for column in columns])
                message = f"'{name}' is not one of the columns that are read from this table"
                raise InputError(Problem(message, layout.name, key=section, remedy=remedy))


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else f"'{value}'"


def _typed(values: NDArray, kind: str | None) -> "NDArray | pd.api.extensions.ExtensionArray":
    if kind == "text":
        return pd.array(values, dtype="str")
    whole = kind == "integer" and not np.isnan(values).any()
    return values.astype(np.int64) if whole else values

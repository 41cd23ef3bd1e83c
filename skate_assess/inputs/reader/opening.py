"""Finding the header among titles and comments, and lining the rows up under it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader import datras, years_across
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader.cells import MISSING, Cell, as_key, as_name, as_text, read_number
from skate_assess.inputs.reader.columns import YEAR, Column
from skate_assess.inputs.reader.grids import TOP_ROWS, Grid, Row, is_comment, read_grid
from skate_assess.inputs.reader.layout import SHOWN, Layout, list_rows, list_some, note_on
from skate_assess.inputs.reader.source import Source, TableSource, as_source
from skate_assess.inputs.reader.units import parse_unit, words

_ON_NUMBERS = 1000  # outweighs any count of matching headers
_ON_UNITS = re.compile(r"\bunits?\b|\b(catch|landing|length|weight|value)\w*( is| are)? in\b", re.I)


def open_table(source: Source, columns: Sequence[Column], name: str = "table") -> Layout:
    """Find the table in a source by the headers that it should have."""
    source = as_source(source)
    with source.phrasing():
        return _open(source, columns, name)


def _open(source: TableSource, columns: Sequence[Column], name: str) -> Layout:
    yearly = any(column.name == YEAR.name and column.required for column in columns)
    if source.errors is not None and name != "index":
        message, remedy = "only an index takes a file of errors", "Remove the key"
        raise InputError(Problem(message, key=f"{name}.errors", remedy=remedy))

    def score(cells: list[Cell]) -> int:
        if all(read_number(cell) for cell in cells[:3]):
            return 0
        found = [as_text(cell) for cell in cells]
        named = sum(bool(header_names.find(found, header)) for header in source.columns.values())
        return named + sum(bool(header_names.candidates(found, column)) for column in columns)

    def merits(rows: list[Row]) -> list[int]:
        """A title may name more columns than the header does, but no numbers follow it."""
        return [
            points and points + _ON_NUMBERS * _leads_to_numbers(rows[at + 1 : at + 20])
            for at, points in enumerate(score(cells) for _, cells in _above_data(rows))
        ]

    def judge(rows: list[Row]) -> int:
        across = yearly and years_across.header_position(rows) is not None
        return max([*merits(rows), (_ON_NUMBERS + 2) * across])

    grid = datras.one_record_type(read_grid(source, name, judge), name)
    if not grid.rows:
        raise InputError(Problem("is empty", grid.name, remedy=f"Put the {name} in it"))
    found = [0] if grid.is_frame else merits(grid.rows[:TOP_ROWS])

    def rank(at: int) -> tuple[bool, int, bool, int]:
        # A comment is the header only if no plain row could be. Among equals the widest wins:
        # "Year:,2019" in a title block loses to "year,trawl,gillnet".
        cells = grid.rows[at][1]
        plain = not is_comment(cells)
        return plain and found[at] > _ON_NUMBERS, found[at], plain, _width(cells)

    across = years_across.header_position(grid.rows[:TOP_ROWS]) if yearly else None
    at = max(range(len(found)), key=rank) if across is None else across
    layout = _select(replace(_arrange(grid, at, source), kind=name))
    layout = layout.without(*(layout.position(header, "ignore") for header in source.ignore))
    return datras.translate(layout) if across is None else years_across.turn(layout, columns)


def _leads_to_numbers(rows: list[Row]) -> bool:
    """Whether the next row that is no comment, row of units or row of NA holds a number."""
    for _, cells in rows:
        texts = [cell for cell in cells[:50] if as_key(cell) not in MISSING]
        if texts and not is_comment(cells) and not _is_units_row(cells, None, 0):
            return any(read_number(cell) for cell in texts)
    return False


def _above_data(rows: list[Row]) -> list[Row]:
    """The rows that could be a header: those down to the first run of numbers."""
    run = 0
    for position, (_, cells) in enumerate(rows):
        numeric = not is_comment(cells) and sum(bool(read_number(c)) for c in cells[:20]) > 1
        run = run + 1 if numeric else 0
        if run == 5:
            return rows[:position]
    return rows


def _width(cells: Sequence[Cell]) -> int:
    """The number of cells up to the last that holds something."""
    width = len(cells)
    while width and not as_text(cells[width - 1]):
        width -= 1
    return width


def _arrange(grid: Grid, at: int, source: TableSource) -> Layout:
    header_row, header_cells = grid.rows[at]
    headers = [as_text(cell) for cell in header_cells]
    if is_comment(header_cells) and not grid.is_frame:
        headers[0] = headers[0].lstrip("#_ ")
        headers = headers[1:] if grid.delimiter == " " and not headers[0] else headers
    body, notes = grid.rows[at + 1 :], []
    if not grid.is_frame:
        comments = [row for row, cells in body if is_comment(cells)]
        body = [row for row in body if not is_comment(row[1])] if comments else body
        notes += [note_on(grid.name, f"skipped comments ({list_rows(comments)})")] * bool(comments)
    above = [(row, cells) for row, cells in grid.rows[:at] if not is_comment(cells)]
    if stray := [row for row, cells in above if sum(bool(read_number(c)) for c in cells) > 1]:
        notes.append(note_on(grid.name, f"skipped numbers above the header ({list_rows(stray)})"))
    if body and _is_units_row(body[0][1], grid.delimiter, len(headers)):
        for position, cell in enumerate(body[0][1][: len(headers)]):
            if as_key(cell) not in MISSING:
                headers[position] += f" ({as_text(cell).strip('()[]')})"
        body = body[1:]
    if not body:
        problem = Problem("has no rows under its header", grid.name, header_row, remedy="Add them")
        raise InputError(problem)
    if _has_row_names(grid, body, len(headers)):
        headers.insert(0, "")
    notes += _check_widths(grid, _possibly_wanted(body, headers, source), headers)
    width = len(headers)
    lined_up = (c if len(c) == width else [*c, *[""] * width][:width] for _, c in body)
    remarks = (" ".join(map(as_text, c)) for _, c in grid.rows[at + 1 :] if is_comment(c))
    title = " ".join(as_text(cell) for _, cells in grid.rows[:at] for cell in cells)
    title = " ".join([title, *filter(_ON_UNITS.search, remarks)]).strip()
    return Layout(
        source,
        grid.name,
        headers,
        header_row,
        [row for row, _ in body],
        list(zip(*lined_up, strict=True)),
        grid.delimiter,
        title,
        tuple(notes),
    )


def _is_units_row(cells: list[Cell], delimiter: str | None, width: int) -> bool:
    texts = [as_text(cell) for cell in cells if as_key(cell) not in MISSING]
    if not texts:  # dashes where no column has a unit; a row of NA is data, and is counted
        return all(set(as_text(cell)) <= set("-–—") for cell in cells)
    if delimiter == " " and len(cells) != width:
        return False

    def is_unit(text: str) -> bool:
        unit = parse_unit(words(text.partition("/")[0]))
        return bool(re.fullmatch(r"[(\[].*[)\]]", text) or (unit and unit.dimension))

    # A lone M is a male, not a metre.
    return all(map(is_unit, texts)) and any(len(text) > 1 or text in "tg%" for text in texts)


def _has_row_names(grid: Grid, body: list[Row], width: int) -> bool:
    """Whether R's write.table gave the rows names, over which it writes no header."""
    if grid.delimiter is None or any(len(cells) != width + 1 for _, cells in body):
        return False
    if all(not as_text(cells[-1]) for _, cells in body):
        return False
    names = [as_text(cells[0]) for _, cells in body]
    # Bare numbers before a comma could as well be a value split at its decimal comma.
    counted = grid.delimiter != "," and names == [str(n + 1) for n in range(len(names))]
    return counted or (body[0][0] in grid.quoted_first and len(set(names)) == len(names))


def _possibly_wanted(body: list[Row], headers: list[str], source: TableSource) -> list[Row]:
    """Without the rows that ``where`` leaves out even if their cells have shifted."""
    for header, values in source.where.items():
        at = next(iter(header_names.find(headers, as_text(header))), 0)
        wanted = {as_key(part) for value in values for part in (value, *value.split(","))}
        body = [
            (row, cells)
            for row, cells in body
            if (len(cells) == len(headers) and headers[-1])
            or wanted.intersection(map(as_key, cells[at * (len(cells) >= len(headers)) :]))
        ]
    return body


def _check_widths(grid: Grid, body: list[Row], headers: list[str]) -> list[str]:
    width, named, problems, short = len(headers), _width(headers), [], []
    for row, cells in body:
        if len(cells) == width == named:
            continue
        extra = [text for cell in cells[named:] if (text := as_text(cell))]
        # In a workbook a remark beside the table cannot have shifted the other cells.
        if extra and grid.delimiter and not extra[0].startswith("#"):
            remedy = 'Give every column a header, and put quotes round a cell such as "1,234.5"'
        elif len(cells) < named and grid.delimiter == " ":
            remedy = "Write NA for a missing value, and no spaces within a header"
        else:
            short += [row] * (len(cells) < named and grid.delimiter is not None)
            continue
        shown = (grid.delimiter or " ").join(as_text(cell) for cell in cells)[:80]
        message = f"'{shown}' has {_width(cells)} cells, but the header has {named}"
        problems.append(Problem(message, grid.name, row, remedy=remedy))
        if len(problems) == SHOWN:
            break
    if problems:
        raise InputError(problems)
    note = note_on(grid.name, f"cells lacking at the end of {list_rows(short)} count as missing")
    return [note] * bool(short)


def _select(layout: Layout) -> Layout:
    """Keep the rows that ``where`` asks for."""
    for header, values in layout.source.where.items():
        cells = layout.cells[layout.position(header, "where")]
        distinct = list(dict.fromkeys(cells))
        chosen: list[Cell] = []
        for value in values or [""]:
            # On the command line, A,B is a list unless a cell holds just that.
            for part in [value] if _matching(value, distinct) else value.split(","):
                if not (values and (found := _matching(part, distinct))):
                    remedy = f"It holds {list_some(sorted(set(map(as_text, distinct))))}"
                    raise layout.error(f"no row has '{part}' under '{header}'", remedy, "where")
                chosen += found
        wanted = set(chosen)
        kept = [position for position, cell in enumerate(cells) if cell in wanted]
        spelled = " or ".join(dict.fromkeys(map(as_text, chosen)))
        note = f"read the {len(kept):,} of {len(cells):,} rows where {header} is {spelled}"
        layout = layout.keeping(kept).noting(note)
    return layout


def _matching(value: str, cells: list[Cell]) -> list[Cell]:
    """The cells that a value names: 1.1 stands for 1.10 only where there is no 1.1."""
    name, key = as_name(value), as_key(value)
    if key == "na":  # which stands for an empty cell too
        return [cell for cell in cells if as_key(cell) in MISSING]
    return [c for c in cells if as_name(c) == name] or [c for c in cells if as_key(c) == key]

"""The tidy table of indices, from a long or wide file."""

from collections.abc import Sequence
from dataclasses import replace

from skate_assess.inputs.checks.sizes import placeholders, with_series_warnings
from skate_assess.inputs.reader.columns import SEASON, YEAR, Column
from skate_assess.inputs.reader.layout import Layout
from skate_assess.inputs.reader.opening import open_table
from skate_assess.inputs.reader.source import Source
from skate_assess.inputs.reader.tables import Table
from skate_assess.inputs.stock import columns as known
from skate_assess.inputs.stock import index_errors, r4ss
from skate_assess.inputs.stock.seasons import split_seasons
from skate_assess.inputs.stock.series import groups, long_or_wide, refuse_repeats, tidy

_ORDER = ("year", "survey", "value", "se", "cv", "log_sd", "timing")
_REPEATS = "Give one row for each year and survey, with the survey's name under 'survey'"


def read_index(source: Source) -> Table:
    """Read indices of abundance, long or with a column for each survey or year.

    Returns
    -------
    Table
        ``year``, ``survey`` (if the file names it), ``value``, the file's error column and
        ``log_sd``: as given, else sqrt(ln(1 + CV²)) with CV = SE / value, else 0. A value of 0
        has no CV, and gets its survey's largest.
        Sorted by survey and year. Rows without a value are left out, with a note.
    """
    layout = index_errors.named_by_scale(_open(source))
    table = _series(layout, [known.VALUE, *index_errors.COLUMNS])
    table = index_errors.with_file_of_errors(index_errors.on_their_scale(table, layout), layout)
    return _constant_noted(index_errors.with_log_sd(_tidy(table, layout)))


def read_index_values(source: Source) -> Table:
    """Read ``year``, ``survey`` and ``value`` alone, for a use that needs no errors."""
    errors = [replace(column, kind="text") for column in index_errors.COLUMNS]
    layout = _open(source)
    # Whose error a column holds does not matter here.
    if not layout.source.columns.keys() & {"cv", "se", "log_sd"}:
        layout = layout.without(*map(layout.find, ("cv", "se", "log_sd")))
    table = _tidy(_series(layout, [known.VALUE, *errors]), layout)
    table = _constant_noted(table.changed(table.frame.filter(_ORDER[:3])))
    return with_series_warnings(table, "value", "survey")


def _open(source: Source) -> Layout:
    columns = [YEAR, known.SURVEY, known.VALUE, *index_errors.COLUMNS]
    return r4ss.index_layout(open_table(source, columns, "index"))


def _series(layout: Layout, measures: Sequence[Column]) -> Table:
    timing = layout.find(known.TIMING.name)
    labels = [SEASON, *[known.TIMING] * (timing is not None and layout.holds_numbers(timing))]
    table = long_or_wide(layout, known.SURVEY, measures, labels)
    return split_seasons(table, layout.source.codes.get("survey", {}))


def _tidy(table: Table, layout: Layout) -> Table:
    table = tidy(table, ["survey", "year"], _ORDER)
    refuse_repeats(table, ["survey", "year", "timing"], _REPEATS, layout)
    return table


def _constant_noted(table: Table) -> Table:
    frame, notes = table.frame, []
    for _, own in frame.groupby(groups(frame, "survey")):
        if len(own) > 2 and own["value"].nunique() == 1:
            whose = f" of '{own['survey'].iloc[0]}'" if "survey" in own else ""
            notes.append(
                f"the index{whose} is {own['value'].iloc[0]:g} in every year. "
                "Check that it is read from the right column"
            )
    return table.changed(frame, *notes, *placeholders(table, "value"))

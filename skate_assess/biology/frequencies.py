"""Specimen tables in which a row stands for several animals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from skate_assess.inputs.limits import MAX_ROWS, check_limit
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader.cells import as_key, read_number
from skate_assess.inputs.reader.columns import Column
from skate_assess.inputs.reader.layout import Layout
from skate_assess.inputs.reader.source import offer
from skate_assess.inputs.reader.tables import Table
from skate_assess.inputs.reader.units import words

FREQUENCY = Column(
    "frequency",
    "integer",
    aliases=(
        *("freq", "ca no at lngt", "number at length", "individuals"),
        *(
            f"{n} {what}"
            for n in ("n", "no", "number", "number of", "no of")
            for what in ("fish", "animals", "individuals", "specimens", "sharks", "skates")
        ),
    ),
    required=False,
    missing="leave-out",
    minimum=0,
)
_LIKELY = ("count", "counts", "n", "n obs")
_DOUBTFUL = ("number", "numbers", "num", "no")  # as often an animal's own number
_MOST_STAGES = 7


def with_frequency(layout: Layout, positions: Mapping[str, int]) -> Layout:
    """Choose a column such as ``count`` as the frequency, or refuse it if it may be otherwise."""
    rest = layout.without(*positions.values())
    at = rest.find(*_LIKELY, *_DOUBTFUL)
    if at is None or FREQUENCY.name in positions or not layout.holds_numbers(at):
        return layout
    header, counts = layout.headers[at], _numbers(layout, at)
    serial = counts.is_unique and (len(counts) > 30 or (counts.sort_values().diff()[1:] == 1).all())
    if serial or (counts.dropna() == 1).all():
        return layout
    sizes = [at for name, at in positions.items() if name in ("age", "length_cm")]
    curve = len(sizes) == 2 or "weight_kg" in positions
    means = any(
        {"mean", "average", "avg"} & set(words(layout.headers[at])) for at in positions.values()
    )
    # With one row for each age, the lengths are means: repeating them would hide their spread.
    means |= curve and any(_numbers(layout, size).is_unique for size in sizes[:1])
    bands = (
        "age" in positions
        and counts.nunique() > 1
        and _agree(counts, _numbers(layout, positions["age"]))
    )
    if not (means or bands or header_names.squash(header) in _DOUBTFUL):
        return layout.assuming(frequency=header)
    remedy = f"If each row is that many animals: {offer('columns', {'frequency': header})}. "
    remedy = remedy * (not means) + f"To count every row once: {offer('ignore', [header])}"
    message = (
        "would weight the rows, which seem to be means"
        if means
        else "may be the number of animals in each row"
    )
    raise layout.error(message, remedy, f"column '{header}'")


def _numbers(layout: Layout, at: int) -> pd.Series:
    values = {
        cell: r.point if (r := read_number(cell)) else np.nan for cell in set(layout.cells[at])
    }
    return pd.Series([values[cell] for cell in layout.cells[at]], dtype=float)


def _agree(one: pd.Series, other: pd.Series) -> bool:
    return bool(((one - other).abs() <= 2).mean() > 0.8)


def n_is_frequency(layout: Layout, n: int, mature: int) -> bool:
    """Whether ``n`` counts animals of the row's maturity, and not those examined in a bin."""
    header, flags = layout.headers[n], _numbers(layout, mature)
    if "n" in layout.source.columns or header_names.squash(header) != "n":
        return False
    if {"n", "no", "number"} & set(words(layout.headers[mature])):
        return False
    if "mature" in layout.source.codes or flags.isna().mean() > 0.5:
        return True
    # R's count() gives each length a row for each state; bins would have one row.
    others = [at for at, h in enumerate(layout.headers) if h and at not in (n, mature)]
    rows = pd.DataFrame({at: [as_key(cell) for cell in layout.cells[at]] for at in others})
    tabulated = rows.duplicated().any() and not rows.assign(flag=flags).duplicated().any()
    if (
        tabulated
        and flags.max() <= _MOST_STAGES
        and (flags.max() <= 1 or rows.duplicated().mean() > 0.25)
    ):
        return True
    counts = _numbers(layout, n)
    if flags.max() <= 1 < counts.max():
        as_bins, as_rows = (offer("columns", {name: header}) for name in ("n", "frequency"))
        if (counts.diff()[1:] > 0).all():
            raise layout.error(
                "looks like a row number",
                f"If it is: {offer('ignore', [header])}. If it is a frequency: {as_rows}",
                f"column '{header}'",
            )
        message = (
            "could be how many animals are like this row, or how many were examined in its bin"
        )
        remedy = f"For the first: {as_rows}. For the second: {as_bins}"
        raise layout.error(message, remedy, f"column '{header}'")
    return False


def one_row_each(table: Table) -> Table:
    """The table with each row repeated by its frequency."""
    if FREQUENCY.name not in table.frame:
        return table
    frame = table.frame.reset_index()
    counts = frame.pop(FREQUENCY.name)
    remedy = "Give the animals measured, not numbers raised to the catch"
    check_limit("animals", int(counts.sum()), MAX_ROWS, file=table.name, remedy=remedy)
    note = f"read each row as the number of animals under '{table.headers[FREQUENCY.name]}'"
    return table.changed(frame.loc[frame.index.repeat(counts)].set_index("row"), note)

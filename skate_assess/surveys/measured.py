"""The animals measured in each tow, raised to the whole tow and matched to it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from skate_assess.errors import InputError
from skate_assess.inputs.checks.sizes import with_size_warnings
from skate_assess.inputs.reader import datras
from skate_assess.inputs.reader.columns import LENGTH, YEAR, Column
from skate_assess.inputs.reader.dropped_rows import more_than_a_few
from skate_assess.inputs.reader.layout import list_rows
from skate_assess.inputs.reader.opening import open_table
from skate_assess.inputs.reader.source import Source, offer
from skate_assess.inputs.reader.tables import Table, left_out_note, read_columns
from skate_assess.inputs.reader.units import words
from skate_assess.inputs.stock.columns import NUMBER
from skate_assess.surveys.tows import OPERATORS, PERIODS, STRATUM, TOW_KEYS, as_names

_KEYS = (
    replace(YEAR, required=False),
    *PERIODS,
    replace(STRATUM, required=False, fallbacks=()),
    *TOW_KEYS,
)
_LENGTH = replace(LENGTH, missing="keep")
_NUMBER = replace(
    NUMBER,
    aliases=(
        *NUMBER.aliases,
        "numlen",
        "number per tow",
        "number per standard tow",
        "hl no at lngt",
        "expnumlen",
    ),
    required=False,
)
_RAISING = Column(
    "raising_factor",
    aliases=("sub factor", "subsampling factor", "expansion factor"),
    required=False,
    missing="keep",
    above=0,
)
_WIDTH = Column("class_width_cm", unit="cm", required=False, missing="keep")
_INVALID = Column(datras.INVALID_FOR_SPECIES, required=False)
_COUNTS = re.compile(r"\b(cpue|qty|quantity|tally|measured|(n|no|num|number) (at|of|per|fish))\b")


def read_measured(source: Source, tows: Table, tows_set_aside: bool) -> tuple[Table, Table]:
    """The animals, and the tows that are valid for their species.

    The first has ``length_cm`` (NaN for animals only counted), ``number`` in the whole tow, and
    the row of each one's tow as ``tow_row``. Its ``number`` is ``standard`` if per standard tow.
    """
    columns = [*_KEYS, *OPERATORS, _LENGTH, _NUMBER, _RAISING, _WIDTH, _INVALID]
    layout = open_table(source, columns, "lengths")
    if is_datras := datras.is_datras(layout):
        columns[columns.index(_NUMBER)] = replace(_NUMBER, missing="keep")
    table = with_size_warnings(read_columns(layout, columns), layout.source)
    frame, (found, keys) = table.frame, _match(table, tows)
    _refuse_unread_numbers(table)
    notes = [] if "number" in frame else ["has no column of numbers, so each row is one animal"]
    lost = frame.index[found < 0].tolist()
    if lost and (found >= 0).any() and tows_set_aside:
        notes.append(f"left out lengths whose tow was not read ({list_rows(lost)})")
    else:
        message = f"no tow of {tows.name} has this row's {', '.join(keys)}"
        table.refuse(found < 0, message, remedy="Add the tow, or remove its lengths")
    frame = frame.assign(number=frame.get("number", 1.0), tow_row=tows.frame.index[found])[
        found >= 0
    ]
    if _RAISING.name in frame and (factors := frame[_RAISING.name].fillna(1)).ne(1).any():
        frame = frame.assign(number=frame["number"] * factors)
        notes.append(f"multiplied the numbers by '{table.headers[_RAISING.name]}'")
    if "per_haul" in tows.frame:
        frame = frame.assign(
            number=frame["number"] * tows.frame["per_haul"][frame["tow_row"]].to_numpy()
        )
    # A tow in which the species was seen but not counted must not pass for one without it.
    uncounted = frame["number"].isna() | (frame.get(_INVALID.name, 0) > 0)
    if rows := sorted(set(frame["tow_row"][uncounted])):
        reason = "the species' record is invalid or has no number"
        tows = tows.changed(tows.frame.drop(index=rows), left_out_note(reason, rows))
        frame = frame[~frame["tow_row"].isin(rows)]
    frame = frame[frame["number"] > 0]
    if unmeasured := frame.index[frame["length_cm"].isna()].tolist():
        if more_than_a_few(len(unmeasured), len(frame)) and not (
            is_datras or layout.source.missing
        ):
            message = f"is missing in {len(unmeasured):,} of {len(frame):,} rows"
            remedy = (
                f"Fill them in. To leave these rows out all the same: {offer('missing', ['NA'])}"
            )
            raise InputError(
                table.problem(message, row=unmeasured[0], key="length_cm", remedy=remedy)
            )
        notes.append(
            f"animals without a length are in no length frequency ({list_rows(unmeasured)})"
        )
    frame = frame.assign(
        standard="per" in (header := words(table.headers.get("number", "")))
        and header[-1] != "haul"
    )
    return table.changed(
        frame.filter(["length_cm", "number", "tow_row", "standard", _WIDTH.name]), *notes
    ), tows


def _refuse_unread_numbers(table: Table) -> None:
    likely = [header for header in table.unread if _COUNTS.search(" ".join(words(header)))]
    if likely and "number" not in table.frame:
        remedy = f"If so: {offer('columns', {'number': likely[0]})}. "
        remedy += f"If each row is one animal: {offer('ignore', likely[:1])}"
        raise InputError(
            table.problem(f"'{likely[0]}' may be the number of animals", remedy=remedy)
        )


def _match(table: Table, tows: Table) -> tuple[np.ndarray, list[str]]:
    """The position of each row's tow, or -1, and the columns that identify it."""
    frame = table.frame
    known = tows.frame.assign(survey=tows.frame.get("named"), stratum=tows.frame["stratum_key"])
    # The surveys' names may stand under 'season' in one table and under 'survey' in the other.
    own, theirs = ([c.name for c in PERIODS if c.name in t.headers] for t in (table, tows))
    if own and theirs and not set(own) & set(theirs):
        frame = frame.rename(columns={own[0]: theirs[0]})
    keys = [c.name for c in _KEYS if c.name in frame and c.name in tows.headers]
    if not {"station", "tow"} & set(keys):
        message = f"no column identifies the tow both here and in {tows.name}"
        remedy = f"Head one 'tow' in both, or say which it is: {offer('columns', {'tow': '...'})}"
        raise InputError(table.problem(message, remedy=remedy))

    def identity(rows: pd.DataFrame) -> pd.MultiIndex:
        texts = {key: as_names(rows[key]).fillna("") for key in keys if key != "year"}
        return pd.MultiIndex.from_frame(rows[keys].assign(**texts))

    # Each country numbers its own hauls, and a haul that was set aside may share a number.
    more = [c.name for c in OPERATORS if c.name in frame and c.name in tows.headers]
    if identity(known).has_duplicates or (
        more
        and frame[more].notna().all(axis=None)
        and known[more].notna().all(axis=None)
        and all(table.headers[m] == tows.headers[m] for m in more)
    ):
        keys += more
    message = f"{', '.join(keys)} do not tell this tow from an earlier one"
    tows.refuse(
        identity(known).duplicated(), message, remedy="Give the lengths more of the tows' columns"
    )
    return identity(known).get_indexer(identity(frame)), keys

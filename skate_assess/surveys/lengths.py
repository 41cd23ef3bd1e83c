"""Stratified length frequencies, from the animals measured in each tow."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from skate_assess.errors import InputError
from skate_assess.inputs.reader.columns import LENGTH, YEAR
from skate_assess.inputs.reader.layout import list_rows
from skate_assess.inputs.reader.source import Source, as_source
from skate_assess.inputs.reader.tables import Table, read_table
from skate_assess.inputs.reader.units import words
from skate_assess.inputs.stock.columns import NUMBER
from skate_assess.surveys.calibration import multipliers, read_calibration
from skate_assess.surveys.stratified import SAMPLE, coverage, design
from skate_assess.surveys.tows import (
    STRATUM,
    SURVEY,
    TOW_KEYS,
    as_keys,
    read_strata,
    read_tows,
    within_strata,
)

_KEYS = (*(replace(column, required=False) for column in (YEAR, SURVEY, STRATUM)), *TOW_KEYS)
_NUMBER = replace(
    NUMBER,
    aliases=(*NUMBER.aliases, "numlen", "number per tow", "number per standard tow"),
    required=False,
)


def length_frequencies(
    lengths: Source,
    tows: Source,
    strata: Source,
    *,
    calibration: Source | None = None,
    effort: str | None = None,
    standard_effort: float = 1.0,
    min_coverage: float = 0.0,
    bin_width: float | None = None,
) -> Table:
    """Stratified mean number per tow at each length, for each survey and year.

    Each length is averaged as `stratified_index` averages the catch, so where every animal was
    measured (or raised for subsampling) the lengths add up to the index in numbers.

    Parameters
    ----------
    lengths
        ``length_cm``, ``number`` (1 if absent) and the columns that identify a tow in ``tows``:
        any of ``year``, ``survey``, ``stratum``, ``cruise``, ``station`` and ``tow``.
    tows, strata, calibration, effort, standard_effort, min_coverage
        As for `stratified_index`. Numbers headed "per tow" are not scaled by effort again.
    bin_width
        Group lengths into bins of this many cm, each named for its lower edge.

    Returns
    -------
    Table
        ``year``, ``survey``, ``length_cm``, ``number`` and ``sample_size``, which is the number
        of tows with measured animals: those of one tow are too alike to count singly.
    """
    if bin_width is not None and not (math.isfinite(bin_width) and bin_width > 0):
        raise InputError(f"the bin width must be above 0 cm, found {bin_width:g}")
    areas = read_strata(strata)
    every = read_tows(tows, with_catch=False, effort=effort, standard_effort=standard_effort)
    used = within_strata(every, areas)
    measured = _read_measured(lengths, every, bool(as_source(tows).where or every.left_out))
    notes = [*areas.notes, *used.notes, *measured.notes]
    rows = measured.frame[measured.frame["number"] > 0].join(used.frame, on="tow_row", how="inner")
    if rows.empty:
        remedy = "Check that the strata are those of these lengths"
        raise InputError(measured.problem("no animal lies in the strata", remedy=remedy))
    rows = rows.reset_index(drop=True)
    if "per" not in words(measured.headers.get("number", "")):
        rows["number"] *= rows["to_standard"]
    if calibration is not None:
        factors, said = multipliers(rows, read_calibration(calibration))
        rows["number"] *= factors
        notes += said
    if bin_width is not None:
        # Rounding first keeps 0.3 / 0.1 from falling into the bin below.
        bins = np.floor((rows["length_cm"] / bin_width).round(9))
        rows["length_cm"] = (bins * bin_width).round(9)
    cells = design(used.frame)
    covered, warnings = coverage(cells, areas.frame, min_coverage)
    share = (cells["weight"] / cells["tows"]).rename("share")
    rows = rows.join(share, on=[*SAMPLE, "stratum"]).join(covered[[]], on=SAMPLE, how="inner")
    numbers = rows.assign(number=rows["number"] * rows["share"]).groupby([*SAMPLE, "length_cm"])
    sizes = rows.groupby(SAMPLE)["tow_row"].nunique().rename("sample_size")
    frame = numbers["number"].sum().reset_index().join(sizes, on=SAMPLE)
    order = ["year", "survey", "length_cm", "number", "sample_size"]
    return Table(frame[order], (*notes, *warnings), measured.name, left_out=measured.left_out)


def _read_measured(source: Source, tows: Table, tows_set_aside: bool) -> Table:
    """``length_cm`` and ``number``, with the row of each one's tow as ``tow_row``."""
    table = read_table(
        source, [*_KEYS, replace(LENGTH, missing="leave-out"), _NUMBER], name="lengths"
    )
    frame = table.frame
    keys = [c.name for c in _KEYS if c.name in frame and c.name in tows.headers]
    if not {"station", "tow"} & set(keys):
        message = f"no column identifies the tow both here and in {tows.name}"
        raise InputError(table.problem(message, remedy="Give both a column 'station' or 'tow'"))

    def identity(rows: pd.DataFrame) -> pd.MultiIndex:
        texts = {key: as_keys(rows[key]) for key in keys if key != "year"}
        return pd.MultiIndex.from_frame(rows[keys].assign(**texts))

    known = identity(tows.frame)
    message = f"{', '.join(keys)} do not tell this tow from an earlier one"
    tows.refuse(known.duplicated(), message, remedy="Give the lengths more of the tows' columns")
    found = known.get_indexer(identity(frame))
    notes = [] if "number" in frame else ["has no column of numbers, so each row is one animal"]
    lost = frame.index[found < 0].tolist()
    if lost and (found >= 0).any() and tows_set_aside:
        notes.append(f"left out lengths whose tow was not read ({list_rows(lost)})")
    else:
        message = f"no tow of {tows.name} has this row's {', '.join(keys)}"
        table.refuse(found < 0, message, remedy="Add the tow, or remove its lengths")
    kept = frame.assign(number=frame.get("number", 1.0), tow_row=tows.frame.index[found])
    return table.changed(kept.loc[found >= 0, ["length_cm", "number", "tow_row"]], *notes)

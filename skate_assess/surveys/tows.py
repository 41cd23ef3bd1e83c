"""Reading the tows of a stratified random survey."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.checks.sizes import placeholders
from skate_assess.inputs.reader import datras
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader.cells import as_name
from skate_assess.inputs.reader.columns import YEAR, Column
from skate_assess.inputs.reader.layout import Layout, list_rows
from skate_assess.inputs.reader.opening import open_table
from skate_assess.inputs.reader.other_columns import telling_apart
from skate_assess.inputs.reader.source import Source, as_source, offer
from skate_assess.inputs.reader.tables import Table, locate, read_columns
from skate_assess.inputs.reader.units import ANY, words
from skate_assess.inputs.stock.seasons import split_seasons
from skate_assess.surveys.strata import STRATUM, identify

ONLY_SURVEY = "survey"  # the name given when the tows name none

_LABEL = Column("", "text", required=False, missing="keep")
# The first that the tows have names the survey, and the next splits it.
PERIODS = tuple(replace(_LABEL, name=name, groups=True) for name in ("survey", "season", "quarter"))
VESSEL = replace(
    _LABEL, name="vessel", aliases=("ship", "svvessel", "platform"), fallbacks=("gear",)
)
OPERATORS = (VESSEL, replace(_LABEL, name="country"))
TOW_KEYS = (
    replace(_LABEL, name="cruise", aliases=("mission", "cruise6", "trip")),
    replace(_LABEL, name="station", aliases=("set", "setno", "stn", "st no", "station name")),
    replace(_LABEL, name="tow", aliases=("haul", "tow id", "haul id", "haul no", "haul number")),
)
_CATCH = Column(
    "catch",
    aliases=("weight", "kg", "biomass", "catch weight", "number", "count", "abundance", "cpue"),
    unit=ANY,
    missing="few",
    minimum=0,
    remedy="Give the tow's catch as a number, with 0 where there was none",
)
_EFFORT = Column(
    "effort",
    aliases=(
        "duration",
        "haul dur",
        "haul duration",
        "tow duration",
        "minutes",
        "hours",
        "distance",
        *("swept area", "area swept", "hooks", "soak time", "tow distance", "tow length"),
    ),
    unit=ANY,
    above=0,
    missing="few",
)
_PER_HAUL = Column(datras.PER_HAUL, required=False, missing="few", above=0)
_ODD_EFFORT = 8.0  # times the standard, or that part of it
_UNEQUAL_EFFORT = 1.5


def read_tows(
    source: Source,
    strata: Table,
    *,
    catch: str | None = None,
    with_catch: bool | None = True,
    effort: str | None = None,
    standard_effort: float = 1.0,
) -> Table:
    """Read one row for each tow, those that caught nothing included.

    The result has ``year``, ``survey``, ``stratum``, ``to_standard`` (what scales the tow to
    the standard effort) and, where given, ``catch``, ``vessel`` and the tow's identifiers.
    With ``with_catch`` None, a catch is read if there is one.
    """
    if not (math.isfinite(standard_effort) and standard_effort > 0):
        raise InputError(f"the standard effort must be above 0, found {standard_effort:g}")
    source = as_source(source)
    named = {key: header for key, header in (("catch", catch), ("effort", effort)) if header}
    source = source.model_copy(update={"columns": {**source.columns, **named}})
    if "effort" not in source.columns and standard_effort != 1:
        remedy = "Name the column of distance or duration with --effort"
        raise InputError(Problem("a standard effort is given without an effort", remedy=remedy))
    columns = [YEAR, *PERIODS, STRATUM, *OPERATORS, *TOW_KEYS, _PER_HAUL]
    if with_catch is not False or "catch" in source.columns:
        columns.append(replace(_CATCH, required=bool(with_catch)))
    columns += [_EFFORT] * ("effort" in source.columns)
    layout = _with_stratum(open_table(source, columns, "tows"), strata)
    positions = locate(layout, columns, [_CATCH])
    # Only the column that names the survey must be filled in.
    naming = next((column for column in PERIODS if column.name in positions), None)
    columns = [replace(c, missing="refuse") if c is naming else c for c in columns]
    columns = [_CATCH if c.name == "catch" and "catch" in positions else c for c in columns]
    table = _with_surveys(read_columns(layout, columns, positions=positions), layout)
    frame = table.frame
    frame = frame.assign(
        to_standard=standard_effort / frame["effort"] if "effort" in frame else 1.0,
        stratum_key=as_names(frame["stratum"]),
        **{c.name: as_names(frame[c.name]) for c in (*OPERATORS, *TOW_KEYS) if c.name in frame},
    )
    table = table.changed(frame)
    notes = list(_effort_notes(table, layout, standard_effort))
    if "catch" in frame and (frame["catch"] > 0).all():
        notes.append("no tow has a catch of 0; if empty tows were left out, the index is too high")
    if "effort" in frame and {"cpue", "per"} & set(words(table.headers.get("catch", ""))):
        notes.append(
            f"'{table.headers['catch']}' seems to be per effort already, and is scaled again"
        )
    notes += placeholders(table, "catch", "effort")
    _refuse_repeated_tows(table, layout)
    return table.changed(frame, *notes)


def as_names(values: pd.Series) -> pd.Series:
    """Identifiers in the form in which two tables are joined: 01010 is 1010, and hb is HB."""
    return values.map({value: as_name(value) for value in values.dropna().unique()}).astype("str")


def _with_stratum(layout: Layout, strata: Table) -> Layout:
    """Hauls of DATRAS have a depth stratum and a rectangle; the table of strata says which."""
    offered = [at for _, at in header_names.candidates(layout.headers, STRATUM)]
    if len(offered) < 2 or not datras.is_datras(layout):
        return layout
    best = layout.headers[max(offered, key=lambda at: len(identify(layout.values(at), strata)))]
    chosen = "stratum" in layout.source.columns
    return layout if chosen else layout.assuming(stratum=best).noting(f"read '{best}' as stratum")


def _with_surveys(table: Table, layout: Layout) -> Table:
    """Name each tow's ``survey``, keeping the file's own name as ``named``."""
    frame = table.frame
    given = [column.name for column in PERIODS if column.name in frame]
    if not given:
        return table.changed(frame.assign(survey=ONLY_SURVEY))
    roles = dict(zip(["survey", "season"], given, strict=False))
    series = pd.DataFrame({role: frame[name].str.lower() for role, name in roles.items()})
    headers = {role: table.headers[name] for role, name in roles.items()}
    split = split_seasons(
        replace(table, frame=series, headers=headers), layout.source.codes.get("survey", {})
    )
    frame = frame.assign(named=frame[given[0]], survey=split.frame["survey"].str.lower())
    return replace(table, frame=frame, notes=split.notes)


def _effort_notes(table: Table, layout: Layout, standard: float) -> Iterator[str]:
    if "effort" in table.frame:
        ratio = table.frame["effort"] / standard
        odd = ratio[np.abs(np.log(ratio)) > np.log(_ODD_EFFORT)]
        # With the standard left at 1, the index is per unit of effort, and any size will do.
        if standard == 1 and len(odd) == len(ratio):
            odd = odd[np.abs(np.log(ratio / ratio.median())) > np.log(_ODD_EFFORT)]
        if len(odd):
            worst = odd.iloc[np.abs(np.log(odd)).argmax()]
            yield (
                f"the effort under '{table.headers['effort']}' is {'up' if worst > 1 else 'down'} "
                f"to {worst:.3g} times the standard ({list_rows(odd.index.tolist())}). "
                "Check that all are in one unit"
            )
        return
    for _, at in header_names.candidates(layout.headers, _EFFORT)[:1]:
        sizes = [size for size in layout.numbers(at) if size > 0]
        if (
            sizes
            and max(sizes) >= _UNEQUAL_EFFORT * min(sizes)
            and layout.headers[at] in table.unread
        ):
            yield (
                f"'{layout.headers[at]}' ranges from {min(sizes):g} to {max(sizes):g}, and the "
                f"catches are not scaled by it. To scale them: "
                + offer("columns", {"effort": layout.headers[at]})
            )


def _refuse_repeated_tows(table: Table, layout: Layout) -> None:
    frame = table.frame
    own = [key for key in ("station", "tow") if key in frame]
    if not own:
        return
    keys = ["year", "survey", "quarter", "cruise", "country", "vessel", "stratum", *own]
    tows = frame.groupby([key for key in keys if key in frame], dropna=False).ngroup()
    repeated = tows.duplicated() & frame[own].notna().any(axis=1)
    if repeated.any():
        rows = tows.index[tows == tows[repeated].iloc[0]]
        remedy = "Give each tow one row, with its sexes or size classes added up"
        remedy = telling_apart(layout, table.unread, rows[:2].tolist(), remedy)
        table.refuse(repeated, "the tow is repeated", key=own[0], remedy=remedy)

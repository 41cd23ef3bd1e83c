"""Reading the tows and strata of a stratified random survey."""

import math
from dataclasses import replace

import pandas as pd

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader.cells import as_key
from skate_assess.inputs.reader.columns import YEAR, Column
from skate_assess.inputs.reader.layout import list_some
from skate_assess.inputs.reader.opening import open_table
from skate_assess.inputs.reader.source import Source, as_source
from skate_assess.inputs.reader.tables import Table, read_columns, read_table
from skate_assess.inputs.reader.units import ANY

ONLY_SURVEY = "survey"  # the name given when the tows name none

STRATUM = Column("stratum", "text", aliases=("strata", "strat", "stratum id", "stratum code"))
SURVEY = Column("survey", "text", aliases=("season",), fallbacks=("quarter",), required=False)
VESSEL = Column(
    "vessel",
    "text",
    aliases=("ship", "svvessel"),
    fallbacks=("gear",),
    required=False,
    missing="keep",
)
TOW_KEYS = (
    Column("cruise", "text", aliases=("mission", "cruise6", "trip"), required=False),
    Column("station", "text", aliases=("set", "setno", "set no", "stn"), required=False),
    Column("tow", "text", aliases=("haul", "tow id", "haul id", "haul no"), required=False),
)
_CATCH = Column(
    "catch",
    aliases=("weight", "kg", "biomass", "catch weight", "number", "count", "abundance", "cpue"),
    unit=ANY,
    missing="leave-out",
    minimum=0,
    remedy="Give the tow's catch as a number, with 0 where there was none",
)
_EFFORT = Column("effort", unit=ANY, above=0, missing="leave-out")
# Only the ratios of the areas count, so their unit does not.
_AREA = Column("area", aliases=("stratum area", "area size", "weight"), unit=ANY, above=0)


def read_strata(source: Source) -> Table:
    """Read ``stratum`` and ``area``: the strata that an index is to cover."""
    table = read_table(source, [STRATUM, _AREA], name="strata")
    table = table.changed(table.frame.assign(stratum=as_keys(table.frame["stratum"])))
    repeated = table.frame["stratum"].duplicated()
    table.refuse(repeated, "the stratum is repeated", key="stratum", remedy="Give each one row")
    return table


def read_tows(
    source: Source,
    *,
    catch: str | None = None,
    with_catch: bool = True,
    effort: str | None = None,
    standard_effort: float = 1.0,
) -> Table:
    """Read one row for each tow, those that caught nothing included.

    The result has ``year``, ``survey``, ``stratum``, ``to_standard`` (what scales the tow to
    the standard effort) and, where given, ``catch``, ``vessel`` and the tow's identifiers.
    """
    if not (math.isfinite(standard_effort) and standard_effort > 0):
        raise InputError(f"the standard effort must be above 0, found {standard_effort:g}")
    if effort is None and standard_effort != 1:
        remedy = "Name the column of distance or duration with --effort"
        raise InputError(Problem("a standard effort is given without an effort", remedy=remedy))
    source = as_source(source)
    named = {key: header for key, header in (("catch", catch), ("effort", effort)) if header}
    source = source.model_copy(update={"columns": {**source.columns, **named}})
    columns = [YEAR, SURVEY, STRATUM, VESSEL, *(replace(c, missing="keep") for c in TOW_KEYS)]
    columns += [_CATCH] * (with_catch or "catch" in source.columns)
    columns += [_EFFORT] * ("effort" in source.columns)
    table = read_columns(open_table(source, columns, "tows"), columns)
    frame = table.frame
    frame = frame.assign(
        survey=frame["survey"].str.lower() if "survey" in frame else ONLY_SURVEY,
        to_standard=standard_effort / frame["effort"] if "effort" in frame else 1.0,
        **{c.name: as_keys(frame[c.name]) for c in (STRATUM, VESSEL, *TOW_KEYS) if c.name in frame},
    )
    notes = []
    if "catch" in frame and (frame["catch"] > 0).all():
        notes.append("no tow has a catch of 0; if empty tows were left out, the index is too high")
    table = table.changed(frame, *notes)
    _refuse_repeated_tows(table)
    return table


def as_keys(values: pd.Series) -> pd.Series:
    """Identifiers in the form in which two tables are joined: 01010 is 1010, and hb is HB."""
    return values.map({value: as_key(value) for value in values.dropna().unique()})


def _refuse_repeated_tows(table: Table) -> None:
    frame = table.frame
    own = [key for key in ("station", "tow") if key in frame]
    if own:
        keys = [key for key in ("year", "survey", "cruise", "vessel", "stratum") if key in frame]
        repeated = frame.duplicated([*keys, *own]) & frame[own].notna().any(axis=1)
        remedy = "Give each tow one row: choose one species with --where, and add up the sexes"
        table.refuse(repeated, "the tow is repeated", key=own[0], remedy=remedy)


def within_strata(tows: Table, strata: Table) -> Table:
    """The tows that lie in the strata, each with its stratum's ``area``."""
    area = tows.frame["stratum"].map(strata.frame.set_index("stratum")["area"])
    outside = tows.frame["stratum"][area.isna()]
    listed = list_some(sorted(outside.unique()))
    if len(outside) == len(area):
        message = f"no tow lies in a stratum of {strata.name}; the tows' strata are {listed}"
        raise InputError(tows.problem(message, remedy="Name the strata alike in both tables"))
    note = f"left out {len(outside):,} of {len(area):,} tows, in other strata ({listed})"
    return tows.changed(tows.frame.assign(area=area)[area.notna()], *[note] * bool(len(outside)))

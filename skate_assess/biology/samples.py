"""Reading specimen tables: the columns of each fit, and the rows it can use.

Raw files are expected. A row with a blank, an impossible value or a stray code in a column that
the fit needs is left out, and counted with its reason.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from skate_assess.errors import InputError
from skate_assess.inputs.reader.columns import AGE, LENGTH, MATURE, SEX, WEIGHT, Column
from skate_assess.inputs.reader.layout import Layout, list_rows
from skate_assess.inputs.reader.opening import open_table
from skate_assess.inputs.reader.source import Source
from skate_assess.inputs.reader.tables import Table, locate, read_table
from skate_assess.inputs.spec.specimens import (
    AgeingOptions,
    FecundityOptions,
    GrowthOptions,
    MaturityOptions,
    WeightOptions,
)

UNGROUPED = "all"
MAX_GROUPS = 40
_STRAY_SHARE = 0.05
_READ_HEADER = re.compile(r"(reader|read|reading|r|age|count)[ _.]?\d+", re.IGNORECASE)

_AGE = replace(AGE, missing="leave-out")
_LENGTH = replace(LENGTH, missing="leave-out", fallbacks=(*LENGTH.fallbacks, "mean length"))
_WEIGHT = replace(WEIGHT, missing="leave-out")
_OVARY = replace(
    _WEIGHT, name="ovary_weight_kg", aliases=("ovary_weight", "ovary", "gonad_weight"), fallbacks=()
)
_MATURE = replace(MATURE, missing="leave-out", aliases=(*MATURE.aliases, "functional"))
_PHYSIOLOGICAL = replace(
    MATURE, name="physiological", aliases=(), required=False, missing="leave-out"
)
_EXAMINED = Column("n", "integer", ("n_total", "examined"), missing="leave-out", above=0)
_NUMBER_MATURE = Column(
    "mature", "integer", ("n_mature", "functional", "n_functional"), missing="leave-out", minimum=0
)
_ANY_MATURE = replace(_MATURE, aliases=(*_MATURE.aliases, *_NUMBER_MATURE.aliases))
_NUMBER_PHYSIOLOGICAL = replace(
    _NUMBER_MATURE, name="physiological", aliases=("n_physiological",), required=False
)
_EGGS = Column(
    "eggs",
    aliases=("mean_eggs", "egg_count", "litter", "litter_size", "pups", "embryos"),
    missing="leave-out",
    minimum=0,
)
_FEMALES = Column(
    "n_females", "integer", fallbacks=("n",), required=False, missing="leave-out", above=0
)


def read_growth(source: Source, options: GrowthOptions) -> Table:
    """Columns ``age``, ``length_cm``, ``group`` and any repeated reads."""
    reads = [_read_column(name) for name in options.reads]
    age = replace(_AGE, required=False, missing="keep") if reads else _AGE
    table = _read(source, [age, _LENGTH, *reads], options.by)
    if reads:
        mean_read = table.frame[list(options.reads)].mean(axis=1)
        ages = table.frame["age"].fillna(mean_read) if "age" in table.frame else mean_read
        table = replace(table, frame=table.frame.assign(age=ages))
        table = leave_out(table, ages.isna(), "there is neither an age nor a read")
    return _enough(table, "age")


def read_weight(source: Source, options: WeightOptions) -> Table:
    """Columns ``length_cm``, ``weight_kg`` (of the body or the ovaries) and ``group``."""
    column = _OVARY if options.response == "ovary" else _WEIGHT
    table = _read(source, [_LENGTH, column], options.by)
    frame = table.frame.rename(columns={column.name: "weight_kg"})
    return _enough(replace(table, frame=frame), "length_cm")


def read_maturity(source: Source, options: MaturityOptions) -> Table:
    """Columns ``length_cm`` or ``age``, ``n``, ``mature``, ``group`` and any ``physiological``."""
    predictors = {"length": [_LENGTH], "age": [_AGE], None: [_LENGTH, _AGE]}[options.predictor]
    possible = [*predictors, _EXAMINED, _ANY_MATURE, _NUMBER_PHYSIOLOGICAL]
    layout = open_table(source, possible, "specimens")
    present = locate(layout, possible)
    predictor = next((column for column in predictors if column.name in present), predictors[0])
    if "n" in present:
        columns = [_EXAMINED, _NUMBER_MATURE, _NUMBER_PHYSIOLOGICAL]
        table = _read(source, [predictor, *columns], options.by)
        if table.frame["mature"].max() <= 1 and (table.frame["n"].diff().iloc[1:] > 0).all():
            remedy = "Rename it: a column n is read as the number examined in each row"
            raise InputError(table.problem("looks like a row number", key="n", remedy=remedy))
        table = table.changed(table.frame, "read each row as the number mature out of n examined")
    else:
        source = _allowing_strays(layout, present)
        table = _read(source, [predictor, _MATURE, _PHYSIOLOGICAL], options.by)
        table = table.changed(table.frame.assign(n=1))
    for stage in table.frame.columns.intersection(["mature", "physiological"]):
        table = leave_out(table, table.frame[stage] > table.frame["n"], f"{stage} exceeds n")
    if "physiological" in table.frame:
        backwards = table.frame["mature"] > table.frame["physiological"]
        table = leave_out(table, backwards, "mature exceeds physiological")
    table = _enough(table, predictor.name)
    if table.frame["mature"].sum() in (0, table.frame["n"].sum()):
        state = "mature" if table.frame["mature"].any() else "immature"
        remedy = "An ogive needs both kinds. Check the maturity codes"
        raise InputError(table.problem(f"every specimen is {state}", key="mature", remedy=remedy))
    return table


def read_ageing(source: Source, options: AgeingOptions) -> tuple[Table, tuple[str, ...]]:
    """Fish that were read at least twice, and the names of the columns of reads."""
    reads = tuple(dict.fromkeys(options.reads))
    if len(reads) < 2:
        layout = open_table(source, [], "specimens")
        found = tuple(header for header in layout.headers if _READ_HEADER.fullmatch(header))
        if reads or len(found) < 2:
            remedy = "Head them reader1, reader2, ..., or name them with --reads"
            raise layout.error("needs two or more columns of reads", remedy)
        reads = found
    table = _read(source, [_read_column(name) for name in reads], options.by)
    table = leave_out(
        table, table.frame[list(reads)].count(axis=1) < 2, "there are fewer than two reads"
    )
    return _enough(table), reads


def read_fecundity(source: Source, options: FecundityOptions) -> Table:
    """Columns ``eggs``, ``group``, any ``n_females`` and, for a size effect, ``length_cm``."""
    table = _read(source, [_EGGS, _FEMALES, *[_LENGTH] * options.size_effect], options.by)
    table = _enough(table, "length_cm" if options.size_effect else None)
    if not table.frame["eggs"].any():
        raise InputError(table.problem("every count is 0", key="eggs", remedy="Check the column"))
    return table


def leave_out(table: Table, unusable: pd.Series, reason: str) -> Table:
    """The table without the marked rows, which join its account of what was left out."""
    rows = tuple(int(row) for row in table.frame.index[unusable.to_numpy(bool)])
    if not rows:
        return table
    note = f"left out {len(rows):,} row{'s' * (len(rows) > 1)} where {reason} ({list_rows(rows)})"
    kept = table.changed(table.frame[~unusable.to_numpy(bool)], note)
    return replace(kept, left_out={**table.left_out, reason: rows})


def _allowing_strays(layout: Layout, positions: Mapping[str, int]) -> Source:
    """The source, with 0 and 1 declared as codes where they are plainly the column's only two.

    The reader refuses other numbers beside them, lest stage 1 be taken for mature. A few strays
    are no scale of stages, so their rows are left out instead.
    """
    codes = dict(layout.source.codes)
    for name in {"mature", "physiological"} & positions.keys() - codes.keys():
        numbers = pd.to_numeric(pd.Series(layout.cells[positions[name]]), errors="coerce").dropna()
        strays = (~numbers.isin([0, 1])).sum()
        if {0, 1} <= set(numbers) and strays <= max(1, _STRAY_SHARE * len(numbers)):
            codes[name] = {"0": "0", "1": "1"}
    return layout.source.model_copy(update={"codes": codes})


def _read_column(name: str) -> Column:
    return replace(AGE, name=name, aliases=(), fallbacks=(), missing="keep")


def _read(source: Source, columns: Sequence[Column], by: Sequence[str]) -> Table:
    by = [SEX.name if name.lower() == SEX.name else name for name in by]
    if clash := set(by) & {column.name for column in columns}:
        raise InputError(f"'{clash.pop()}' is fitted, so it cannot also name the groups")
    labels = [replace(SEX if n == SEX.name else Column(n, "text"), missing="leave-out") for n in by]
    table = read_table(source, [*columns, *labels], name="specimens", invalid="leave-out")
    if SEX.name in by:
        table = leave_out(table, table.frame[SEX.name] == "unknown", "sex is unknown")
    group = UNGROUPED
    if by:
        group = table.frame[by[0]].astype(str)
        for name in by[1:]:
            group = group + ", " + table.frame[name].astype(str)
    return replace(table, frame=table.frame.drop(columns=by).assign(group=group))


def _enough(table: Table, predictor: str | None = None) -> Table:
    frame = table.frame
    if len(frame) < 3:
        message = " ".join([f"has {len(frame)} usable rows; a fit needs at least 3.", *table.notes])
        raise InputError(table.problem(message, remedy="Check the columns, units and codes"))
    if predictor and frame[predictor].nunique() < 2:
        message = f"is {frame[predictor].iloc[0]:g} in every row, so no curve can be fitted"
        raise InputError(table.problem(message, key=predictor, remedy="Check the column"))
    if (count := frame["group"].nunique()) > MAX_GROUPS:
        remedy = f"Group by a column with at most {MAX_GROUPS} values, such as sex or region"
        raise InputError(table.problem(f"falls into {count} groups", key="by", remedy=remedy))
    return table


def group_labels(frame: pd.DataFrame) -> list[str]:
    """The groups in reading order, with 9 before 10."""

    def natural(label: str) -> list[str | int]:
        return [int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d+)", label))]

    return sorted(frame["group"].unique(), key=natural)

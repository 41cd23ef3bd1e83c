"""The one rule for columns that a table is not read for.

A column of units or of validity is used. One that would split or weight the rows is refused with
its choices. Any other is listed as unread.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skate_assess.errors import InputError
from skate_assess.inputs.reader import headers as header_names
from skate_assess.inputs.reader.cells import as_key, as_name, as_text, read_number
from skate_assess.inputs.reader.columns import Column
from skate_assess.inputs.reader.layout import Layout, list_some
from skate_assess.inputs.reader.source import offer
from skate_assess.inputs.reader.units import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


@dataclass(frozen=True)
class Splitter:
    """A kind of column whose values must not be pooled unawares.

    It is known by its header, or by cells that all come from ``values``. It matters in the
    ``tables`` named, or in any that is read for a column in one of ``units``, or else in all.
    """

    what: str
    headers: frozenset[str]
    values: frozenset[str] = frozenset()
    tables: tuple[str, ...] = ()
    units: tuple[str, ...] = ()


_SPLITTERS = (
    Splitter(
        "species",
        _set(
            "species spp sp spec taxon taxa scientific sciname common comname latin svspp aphia "
            "validaphia especie espèce espece"
        ),
    ),
    Splitter("stocks", _set("stock fishstock stockkeylabel")),
    Splitter(
        "kinds of length",
        _set(
            "lengthtype lentype lngttype lenmeastype typeoflength lengthmeasure lengthmeasurement "
            "measure measurement measuretype measurementtype lengthmethod lengthkind"
        ),
        _set(
            "tl fl pcl dw sl stl dl total fork precaudal disc totallength forklength discwidth "
            "diskwidth precaudallength standardlength"
        ),
        units=("cm",),
    ),
    Splitter(
        "kinds of weight",
        _set("weighttype wttype typeofweight presentation productform weightbasis"),
        _set("whole round live gutted dressed eviscerated wings fins carcass"),
        units=("kg", "t"),
    ),
    Splitter(
        "quantities",
        _set("metric variable quantity measure catchtype catchcategory indextype statistic"),
        _set("landings landed retained discards discarded catch biomass abundance numbers weight"),
        tables=("catch", "index", "tows"),
    ),
    Splitter("scenarios", _set("scenario model run"), tables=("catch", "index")),
    Splitter("areas", _set("area region subarea division zone"), tables=("index",)),
    Splitter(
        "parts of the catch",
        _set("sex gender catchsex stage lifestage sizeclass sizecategory lengthclass"),
        tables=("index", "tows"),
    ),
    Splitter("scales of maturity", _set("maturityscale"), tables=("specimens",)),
)
# Words that do not change what a header is about: species_code, Valid_Aphia_ID, tow_valid.
_TRIMMINGS = _set("name code id is tow haul set record data sample qc")
_WEIGHTS = _set(
    "frequency freq weighting wts sampleweight samplingweight statweight caseweight weights "
    "raisingfactor raising expansionfactor expansion subfactor subsamplingfactor multiplier "
    "samplingfraction subsamplefraction fractionsampled samplingratio"
)
_KEEP_IF_TRUE = _set(
    "valid validity val validflag use used useflag usable include included keep ok good "
    "representative accepted success successful useinindex"
)
_DROP_IF_TRUE = _set(
    "invalid exclude excluded reject rejected bad outlier omit drop failed foul fouled aborted"
)
_FLAGS = _set("flag flagged qc qcflag qualityflag qaqc")
_VERDICTS = _set("status quality performance result")
_GOOD = _set("v valid good ok pass passed satisfactory success successful accepted")
_BAD = _set("i invalid bad fail failed foul fouled aborted reject rejected unsatisfactory void")
_PERIODS = _set("season seas quarter qtr month")
_TRUE, _FALSE = _set("1 true t yes y x"), _set("0 -1 false f no n")

type LeftOut = dict[str, tuple[int, ...]]


def _topics(header: str) -> set[str]:
    """A header without punctuation, with and without its trimmings."""
    parts = words(header)
    whole = "".join(parts)
    glued = whole.removesuffix("name").removesuffix("code").removesuffix("id")
    core = "".join(part for part in parts if part not in _TRIMMINGS)
    return {whole, glued, core, whole.removeprefix("haul")}


def named_by_unit_column(header: str) -> str | None:
    """For a column of units, the column that its header names, or "" if it names none."""
    parts = [part for part in words(header) if part not in ("of", "measure", "measurement", "name")]
    rest = [part for part in parts if part not in ("unit", "units", "uom", "unité", "unidad")]
    return " ".join(rest) if len(rest) < len(parts) and "per" not in rest else None


def is_known(layout: Layout, at: int) -> bool:
    """Whether a column says something about the rows, and so is no fleet, survey or bin."""
    header = layout.headers[at]
    known = _WEIGHTS.union(
        _PERIODS, _KEEP_IF_TRUE, _DROP_IF_TRUE, _FLAGS, *(s.headers for s in _SPLITTERS[:4])
    )
    return header_names.squash(header) in known or named_by_unit_column(header) == ""


def group_keys(layout: Layout, located: Mapping[int, Column]) -> NDArray[np.int64]:
    """For each row, a number for its survey, fleet or group."""
    keys = np.zeros(len(layout.row_numbers), dtype=np.int64)
    for at in (at for at, column in located.items() if column.groups):
        codes, distinct = pd.factorize(np.array(layout.cells[at], dtype=object))
        names = pd.factorize(np.array([as_name(cell) for cell in distinct], dtype=object))[0]
        keys = keys * len(distinct) + names[codes]
    return keys


def review(
    layout: Layout, located: Mapping[int, Column], others: Sequence[int]
) -> tuple[Layout, list[int], LeftOut]:
    """Apply the rule: the rows to read, the columns still unread, and the rows flagged invalid."""
    # Whoever chooses rows by a column has settled what it means.
    chosen = {
        at for header in layout.source.where for at in header_names.find(layout.headers, header)
    }
    unread, left_out = [], {}
    for at in (at for at in others if at not in chosen):
        invalid = _flagged(layout, at)
        if invalid is None:
            unread.append(at)
        elif invalid:
            bad = np.isin([as_text(cell) for cell in layout.cells[at]], invalid)
            reason = (
                f"{layout.headers[at]} is {' or '.join(map(repr, invalid))}, marking it invalid"
            )
            left_out[reason] = tuple(np.array(layout.row_numbers)[bad].tolist())
            layout = layout.keeping(np.flatnonzero(~bad).tolist())
    for at in unread:
        _refuse_weights(layout, at)
        if what := _splits(layout, located, at, chosen):
            raise several_kinds(layout, at, what)
    return layout, unread, left_out


def several_kinds(layout: Layout, at: int, what: str) -> InputError:
    """The refusal of a column that splits the rows, with the ways to go on."""
    header, values = layout.headers[at], layout.values(at)
    remedy = f"Read one: {' or '.join(offer('where', {header: value}) for value in values[:3])}"
    if layout.kind == "specimens":
        remedy += f". Or fit each: {offer('by', [header])}"
    remedy += f". Or, if they belong together: {offer('ignore', [header])}"
    message = f"holds {len(values):,} {what} ({list_some(values)}), which would be taken as one"
    return layout.error(message, remedy, f"column '{header}'")


def _flagged(layout: Layout, at: int) -> list[str] | None:
    """The cells that mark a row as invalid; None if this is no column of validity."""
    header, topics = layout.headers[at], _topics(layout.headers[at])
    texts = list(dict.fromkeys(map(as_text, dict.fromkeys(layout.cells[at]))))
    if len(texts) > 50:
        return None
    given = layout.values(at)
    keys = {text: as_key(text) if text in given else "" for text in texts}
    positive, negative = bool(topics & _KEEP_IF_TRUE), bool(topics & _DROP_IF_TRUE)
    good = _GOOD | (_TRUE if positive else _FALSE if negative else set())
    bad = _BAD | (_FALSE if positive else _TRUE if negative else set())
    invalid = [text for text, key in keys.items() if key in bad]
    valid = [text for text, key in keys.items() if key in good or not key]
    flag = bool(topics & _FLAGS) and (
        layout.kind != "catch" or set(keys.values()) <= _TRUE | _FALSE
    )
    verdict = bool(topics & _VERDICTS) and (
        layout.kind == "tows" or bool(_BAD - {"i"} & {*keys.values()})
    )
    if not (positive or negative or flag or verdict or "invalid" in keys.values()):
        return None
    if len(valid) == len(texts) or (len(set(keys.values())) == 1 and not invalid):
        # An empty cell among those marked for use could mean either.
        if not (positive and given and len(given) < len(texts)):
            return [] if len(valid) == len(texts) else None
    # A year of catch cannot be left out.
    elif valid and len(valid) + len(invalid) == len(texts) and layout.kind != "catch":
        return invalid
    usual = (
        [text for text in valid if text in given] or valid or [t for t in given if t not in invalid]
    )
    choices = [offer("where", {header: text or "NA"}) for text in usual[:3]]
    remedy = f"Read the valid rows: {' or '.join(choices)}. " * bool(
        choices and layout.kind != "catch"
    )
    remedy += f"To read every row: {offer('ignore', [header])}"
    message = (
        f"seems to mark some rows as not to be used: it holds {list_some([repr(t) for t in texts])}"
    )
    raise layout.error(message, remedy, f"column '{header}'")


def _refuse_weights(layout: Layout, at: int) -> None:
    header = layout.headers[at]
    if header_names.squash(header) not in _WEIGHTS:
        return
    values = layout.values(at)
    if values and all(map(read_number, values)) and set(map(as_key, values)) != {"1"}:
        remedy = "Apply it to the rows yourself. To count every row once, as it stands: "
        message = f"would weight the rows ({list_some(values)}), but this table takes no weights"
        raise layout.error(message, remedy + offer("ignore", [header]), f"column '{header}'")


def _splits(layout: Layout, located: Mapping[int, Column], at: int, chosen: set[int]) -> str | None:
    """What a column holds several of within one series or group, if that matters."""
    topics, units = _topics(layout.headers[at]), {column.unit for column in located.values()}
    first = {header_names.squash(as_text(cell)) for cell in layout.cells[at][:200]}
    for splitter in _SPLITTERS:
        applies = layout.kind in splitter.tables or units.intersection(splitter.units)
        if (splitter.tables or splitter.units) and not applies:
            continue
        # One species may have had several codes.
        if (
            any(_topics(layout.headers[other]) & splitter.headers for other in chosen)
            and splitter.what == "species"
        ):
            continue
        if not (topics & splitter.headers or first & splitter.values):
            continue
        values = layout.values(at)
        squashed = set(map(header_names.squash, values))
        if not (topics & splitter.headers or squashed <= splitter.values):
            continue
        # Amounts under such a header are no labels: "model" may be a model's estimate.
        if sum(bool(read_number(value)) and not as_name(value).isdecimal() for value in values) > 2:
            continue
        names = {value: as_name(value) for value in values}
        labels = pd.Series([names.get(as_text(cell)) for cell in layout.cells[at]])
        if (labels.groupby(group_keys(layout, located)).nunique() > 1).any():
            return splitter.what
    return None

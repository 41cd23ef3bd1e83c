"""The exchange format of ICES DATRAS: hauls (HH), lengths (HL) and aged animals (CA)."""

from dataclasses import replace

from skate_assess.inputs.reader.cells import Cell, as_key, as_text, read_number
from skate_assess.inputs.reader.grids import Grid
from skate_assess.inputs.reader.layout import Layout

_RECORD_HEADERS = ("recordtype", "recordheader")
_RECORD_TYPES = {"tows": "hh", "lengths": "hl", "specimens": "ca"}
_OWN_HEADERS = ("HLNoAtLngt", "CANoAtLngt", "LngtCode", "HaulDur", "SubFactor")
# Classes of 1 and 5 mm are given in mm; those of 1, 2 and 5 cm in cm.
_LENGTH_UNITS = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}
_CLASS_WIDTHS_CM = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
# Columns that the translation adds.
CLASS_WIDTH, PER_HAUL, INVALID_FOR_SPECIES = "class_width_cm", "per_haul", "invalid_for_species"


def one_record_type(grid: Grid, kind: str) -> Grid:
    """From a download that holds each type of record under its own header, the one wanted."""
    if not grid.rows or as_key(grid.rows[0][1][0]) not in _RECORD_HEADERS:
        return grid
    types = [as_key(cells[0]) for _, cells in grid.rows]
    if (wanted := _RECORD_TYPES.get(kind)) not in types:
        return grid
    first = types.index(wanted)
    header = max(at for at in range(first) if types[at] in _RECORD_HEADERS)
    body = [row for row, found in zip(grid.rows, types, strict=True) if found == wanted]
    return replace(grid, rows=[grid.rows[header], *body])


def is_datras(layout: Layout) -> bool:
    """Whether a table has headers that only DATRAS uses."""
    if layout.find(*_OWN_HEADERS) is not None and layout.kind in _RECORD_TYPES:
        return True
    at = layout.find(*_RECORD_HEADERS)
    return at is not None and as_key(layout.cells[at][0]) in _RECORD_TYPES.values()


def translate(layout: Layout) -> Layout:
    """State what DATRAS leaves to convention: -9 is missing, and codes give the units."""
    if not is_datras(layout):
        return layout
    missing = [*layout.source.missing, "-9"]
    layout = replace(layout, source=layout.source.model_copy(update={"missing": missing}))
    layout = layout.without(layout.find(*_RECORD_HEADERS))
    if (at := layout.find("IndWgt", "IndividualWeight")) is not None:
        layout = layout.with_column("IndWgt (g)", layout.cells[at], at)
    layout = _per_haul(layout) if layout.kind == "tows" else layout
    layout = _counted_only(layout) if layout.kind == "lengths" else layout
    length = layout.find("LngtClass", "LngtClas", "LengthClass")
    if length is None:
        return layout
    layout = layout.assuming(length=layout.headers[length])
    if (at := layout.find("LngtCode", "LengthCode")) is None:
        note = f"took '{layout.headers[length]}' to be in cm, as there is no LngtCode to say"
        return (
            layout if {"length", "length_cm"} & layout.source.units.keys() else layout.noting(note)
        )
    codes = [as_key(cell) for cell in layout.cells[at]]
    if layout.kind == "lengths":
        widths: list[Cell] = [_CLASS_WIDTHS_CM.get(code, "") for code in codes]
        layout = layout.with_column(CLASS_WIDTH, widths)
    units = [_LENGTH_UNITS.get(code, as_text(code)) for code in codes]
    return layout.with_column("length unit", units, at)


def _number(cell: Cell) -> float:
    return reading.point if (reading := read_number(cell)) else -9.0


def _per_haul(layout: Layout) -> Layout:
    """The lengths of a haul of DataType C are numbers per hour, and the others' per haul."""
    kind, minutes = layout.find("DataType"), layout.find("HaulDur", "HaulDuration")
    if kind is None or minutes is None or "c" not in map(as_key, layout.values(kind)):
        return layout
    factors: list[Cell] = [
        1.0 if as_key(code) != "c" else _number(duration) / 60 if _number(duration) > 0 else ""
        for code, duration in zip(layout.cells[kind], layout.cells[minutes], strict=True)
    ]
    note = "turned the numbers per hour of DataType C into numbers per haul"
    return layout.with_column(PER_HAUL, factors, kind).noting(note)


def _counted_only(layout: Layout) -> Layout:
    """Animals that were counted but not measured are under TotalNo; SpecVal 0 is invalid."""
    if (at := layout.find("SpecVal", "SpeciesValidity")) is not None:
        invalid = [float(as_key(code) == "0") for code in layout.cells[at]]
        layout = layout.with_column(INVALID_FOR_SPECIES, invalid, at)
    number, total = (
        layout.find("HLNoAtLngt", "NumberAtLength"),
        layout.find("TotalNo", "TotalNumber"),
    )
    if number is None or total is None:
        return layout
    unmeasured = [_number(cell) < 0 for cell in layout.cells[number]]
    replacements = {number: layout.cells[total]}
    if (factor := layout.find("SubFactor", "SubsamplingFactor")) is not None:
        replacements[factor] = [1.0] * len(unmeasured)
    for at, others in replacements.items():
        rows = zip(layout.cells[at], others, unmeasured, strict=True)
        layout = layout.with_column(layout.headers[at], [b if use else a for a, b, use in rows], at)
    return layout.without(total)

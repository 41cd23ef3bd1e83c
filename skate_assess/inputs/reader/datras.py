"""The exchange format of ICES DATRAS: hauls (HH), lengths (HL) and aged animals (CA)."""

from dataclasses import replace

from skate_assess.inputs.reader.cells import Cell, as_key, as_text
from skate_assess.inputs.reader.grids import Grid
from skate_assess.inputs.reader.layout import Layout

_RECORD_HEADERS = ("recordtype", "recordheader")
_RECORD_TYPES = {"tows": "hh", "lengths": "hl", "specimens": "ca"}
_OWN_HEADERS = ("HLNoAtLngt", "CANoAtLngt", "LngtCode", "HaulDur", "SubFactor")
# Classes of 1 and 5 mm are given in mm; those of 1, 2 and 5 cm in cm.
_LENGTH_UNITS = {".": "mm", "0": "mm", "1": "cm", "2": "cm", "5": "cm"}
_CLASS_WIDTHS_CM = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
CLASS_WIDTH = "class width (cm)"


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

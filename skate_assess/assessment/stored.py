"""Keeping a stock inside its fit, so that a report needs nothing else."""

import json
from dataclasses import replace
from pathlib import Path

import xarray as xr

from skate_assess.inference.storage import stamp, store_table, stored_table
from skate_assess.inputs.reader.tables import Table
from skate_assess.inputs.spec.data import DataSection
from skate_assess.inputs.stock.loading import Stock, assemble_stock

KIND = "assessment"


def store_stock(fit: xr.DataTree, stock: Stock) -> None:
    """Record the model file, its tables and their checksums in the fit."""
    stamp(
        fit,
        KIND,
        name=stock.spec.name,
        simulated=int(stock.spec.simulated),
        model_file=stock.text,
        model=stock.raw,
        model_path=str(stock.path or ""),
        checksums=dict(stock.checksums),
        input_warnings=list(stock.warnings),
    )
    for name, table in stock.tables.items():
        store_table(fit, name, table.frame)


def stock_of(fit: xr.DataTree) -> Stock:
    """The stock that was fitted. No other file is read."""
    attrs = fit.attrs
    frames = {name: stored_table(fit, name) for name in DataSection.model_fields}
    tables = {name: Table(frame, name=name) for name, frame in frames.items() if frame is not None}
    path = Path(attrs["model_path"]) if attrs.get("model_path") else None
    raw, checksums = json.loads(attrs["model"]), json.loads(attrs["checksums"])
    stock = assemble_stock(raw, attrs["model_file"], path, tables, checksums, trusted=True)
    return replace(stock, warnings=tuple(json.loads(attrs["input_warnings"])))

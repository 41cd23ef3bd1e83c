"""What a stock holds: its model file and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skate_assess.core.arrays import Floats
from skate_assess.core.structure import Structure
from skate_assess.files import slug
from skate_assess.inputs.reader.tables import InputTable
from skate_assess.inputs.spec.model import ModelSpec

_GEAR_COLUMNS = ("survey", "fleet")
_NO_ROWS = pd.DataFrame({"year": np.empty(0, int), "gear": np.empty(0, str)})


@dataclass(frozen=True, eq=False, repr=False)
class StockContents:
    """The part of a `Stock` that its checks read."""

    spec: ModelSpec
    raw: dict[str, Any]
    text: str
    catch: pd.DataFrame
    index: pd.DataFrame
    lengths: pd.DataFrame | None
    tables: Mapping[str, InputTable]
    path: Path | None = None
    warnings: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    observations: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Stock({self.spec.name!r}, {self.years[0]}-{self.years[-1]})"

    @property
    def years(self) -> np.ndarray:
        """The model's years. The catch has rows for all of them."""
        years = self.catch["year"].to_numpy()
        return np.arange(years.min(), years.max() + 1)

    @property
    def folder(self) -> Path:
        """The folder against which the model file's paths are read."""
        return self.path.parent if self.path else Path()

    @property
    def short_name(self) -> str:
        """A name for the stock's output folder: the model file's, unless that is ``model``."""
        return slug(self.path.stem if self.path and self.path.stem != "model" else self.spec.name)

    @property
    def awaits_specimens(self) -> bool:
        """Whether part of the biology is still to be fitted from specimen tables."""
        return bool(self.spec.specimens.targets())

    @property
    def structure(self) -> Structure:
        biology = self.spec.biology
        return Structure(biology.max_age + 1, biology.sexes, self.spec.dynamics.plus_group)

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """The catch and each table of observations, by its key under ``[data]``."""
        index = self.index if len(self.index) or "index" in self.tables else None
        frames = {"catch": self.catch, "index": index, "lengths": self.lengths}
        return {k: rows for k, rows in (frames | {**self.observations}).items() if rows is not None}

    def rows_of(self, kind: str) -> pd.DataFrame:
        """A kind's rows, with any survey or fleet under ``gear``; empty if it has no table."""
        if (rows := self.frames.get(kind)) is None:
            return _NO_ROWS.copy(deep=False)
        return rows.rename(columns=dict.fromkeys(_GEAR_COLUMNS, "gear"))

    def fitted(self, kind: str) -> pd.DataFrame:
        """Those of `rows_of` whose source has a weight."""
        rows = self.rows_of(kind)
        if rows.empty:
            return rows
        if "gear" in rows:
            return rows[rows["gear"].isin(self.gears_with(kind))]
        return rows if self.spec.source(kind).weight else rows[:0]

    def gears_with(self, kind: str) -> list[str]:
        """The surveys and fleets with fitted data of a kind, in the model file's order."""
        rows = self.frames.get(kind, _NO_ROWS)
        present = {gear for name in _GEAR_COLUMNS if name in rows for gear in rows[name].unique()}
        return [g for g in self.spec.gears if g in present and self.spec.source(kind, g).weight]

    def sections(self, kind: str, rows: pd.DataFrame) -> list[Any]:
        """The section of the model file that says how each of these rows is fitted."""
        gears = column_of(rows, "gear", "")
        by_gear = {gear: self.spec.source(kind, gear) for gear in gears.unique()}
        return [by_gear[gear] for gear in gears]

    def detection_limits(self) -> dict[str, float]:
        """For each lognormal index that has a zero, or states a limit, what a zero lies below."""
        limits = {}
        for name, index in self.spec.indices.items():
            values = self.index["value"][self.index["survey"] == name]
            if index.detection_limit:
                limits[name] = index.detection_limit
            elif index.error == "lognormal" and values.any() and not values.all():
                limits[name] = usual_detection_limit(values)
        return limits

    def by_year_and_fleet(self, *columns: str, fill: float = 0.0) -> Floats:
        """The sum of columns of the catch table (year, fleet), with ``fill`` where it is silent."""
        table = np.full((len(self.years), len(self.spec.fleets)), fill)
        values = self.catch.reindex(columns=columns).sum(axis=1, min_count=1)
        rows = self.catch[values.notna().to_numpy()]
        fleet = rows["fleet"].map({name: i for i, name in enumerate(self.spec.fleets)})
        table[rows["year"].to_numpy() - self.years[0], fleet.to_numpy(int)] = values.dropna()
        return table

    @property
    def landings(self) -> Floats:
        """Reported landings (year, fleet), in tonnes or, for `fleets_in_numbers`, thousands."""
        return self.by_year_and_fleet("catch_t", "catch_thousands")

    @property
    def discards(self) -> Floats:
        """Reported discards, as `landings`."""
        return self.by_year_and_fleet("discards_t", "discards_thousands")

    @cached_property
    def unknown(self) -> NDArray[np.bool_]:
        """Where the catch is not known (year, fleet). There `landings` and `discards` are 0."""
        blank = self.catch[self.catch["catch_t"].isna().to_numpy()]
        table = np.zeros((len(self.years), len(self.spec.fleets)), bool)
        fleet = blank["fleet"].map({name: i for i, name in enumerate(self.spec.fleets)})
        table[blank["year"].to_numpy() - self.years[0], fleet.to_numpy(int)] = True
        return table

    @property
    def fished(self) -> NDArray[np.bool_]:
        """Where the catch is above zero or unknown (year, fleet)."""
        return (self.landings + self.discards > 0) | self.unknown

    @cached_property
    def has_catch(self) -> bool:
        """Whether any catch is known to be above zero, in the model's years or before them."""
        before = any(fleet.initial_catch for fleet in self.spec.fleets.values())
        return before or bool((self.landings + self.discards).any())

    @property
    def fleets_in_numbers(self) -> list[str]:
        """The fleets whose catch is counted, and not weighed."""
        counted = self.by_year_and_fleet("catch_thousands", "discards_thousands").any(axis=0)
        return [name for name, yes in zip(self.spec.fleets, counted, strict=True) if yes]


def column_of(frame: pd.DataFrame, name: str, default: float | str = np.nan) -> pd.Series:
    """An optional column, with ``default`` where the table lacks it or leaves it blank."""
    if name not in frame:
        return pd.Series(default, frame.index)
    # A saved fit holds a blank text as an empty one.
    return frame[name].mask(frame[name] == "").fillna(default)


def usual_detection_limit(values: pd.Series) -> float:
    """Half of an index's smallest value above 0, which is taken to stand for one animal."""
    return float(values[values > 0].min()) / 2

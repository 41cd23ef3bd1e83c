"""Importing a data file: telling its layout, and writing the tables and a starter model."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from skate_assess.errors import InputError, Problem
from skate_assess.files import prepare_output, write_text
from skate_assess.inputs.importers.draft import PLACEHOLDER, Draft
from skate_assess.inputs.importers.frisk import draft_from_frisk, looks_like_frisk
from skate_assess.inputs.importers.ss3.data_file import version_of
from skate_assess.inputs.importers.ss3.labelled_control import control_beside
from skate_assess.inputs.importers.ss3.starter_model import draft_from_ss3
from skate_assess.inputs.importers.tokens import Tokens, read_program_file
from skate_assess.inputs.stock.loading import load_stock
from skate_assess.presentation.safe_text import csv_text


@dataclass(frozen=True)
class Imported:
    """The outcome of `import_stock`.

    Attributes
    ----------
    model
        The starter model file.
    layout
        The kind of file that was read.
    not_carried
        What the source holds and the model file does not.
    changed
        What was carried over in another form.
    placeholders
        Keys of the model file whose values the source does not give.
    problems
        What keeps the model file from running as it stands.
    """

    model: Path
    layout: str
    not_carried: tuple[str, ...]
    changed: tuple[str, ...]
    placeholders: tuple[str, ...]
    problems: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = {
            "Not carried over": self.not_carried,
            "Changed on the way": self.changed,
            f"Marked {PLACEHOLDER} in {self.model.name}: replace them before you trust a fit": (
                self.placeholders
            ),
            "To mend before it runs": self.problems,
        }
        lists = ["\n- ".join([f"{title}:", *items]) for title, items in parts.items() if items]
        return "\n\n".join([f"Read as {self.layout}.", *lists])


def import_stock(
    file: str | Path,
    out: str | Path,
    *,
    control: str | Path | None = None,
    mean_weights: Mapping[str, float] | None = None,
    first_year: int | None = None,
    overwrite: bool = False,
) -> Imported:
    """Turn another program's data file into our tables and a starter model file.

    Parameters
    ----------
    file
        A Stock Synthesis data file (3.30 or 3.24), or an AD Model Builder data file in the
        layout of Frisk (2004).
    out
        The folder for model.toml, the tables and import-notes.txt.
    control
        The Stock Synthesis control file; by default the one that a starter.ss beside ``file``
        pairs with it.
    mean_weights
        For fleets whose catch is in numbers, the mean weight of an animal (kg).
    first_year
        The first year of a file in Frisk's layout, which has no dates.
    """
    file, out = Path(file), Path(out)
    draft = _draft(file, Path(control) if control else None, mean_weights or {}, first_year)
    draft.put((), "format", 1)
    draft.put((), "name", f"Imported from {file.name}")
    for name in ("catch", "index", "lengths"):
        if name in draft.tables:
            draft.put(("data",), name, f"{name}.csv")
    heading = f"A starting point. See import-notes.txt, and replace each {PLACEHOLDER}."
    texts = {f"{name}.csv": csv_text(frame, digits=12) for name, frame in draft.tables.items()} | {
        "model.toml": draft.toml(heading)
    }
    for name in (*texts, "import-notes.txt"):
        prepare_output(out, overwrite=overwrite, result=name)
    for name, text in texts.items():
        write_text(out / name, text)
    try:
        load_stock(out / "model.toml")
        problems: tuple[str, ...] = ()
    except InputError as error:
        problems = tuple(map(str, error.problems))
    lists = tuple(draft.not_carried), tuple(draft.changed), tuple(draft.placeholders)
    imported = Imported(out / "model.toml", draft.layout, *lists, problems)
    write_text(out / "import-notes.txt", f"{imported}\n")
    return imported


def _draft(
    file: Path, control: Path | None, mean_weights: Mapping[str, float], first_year: int | None
) -> Draft:
    tokens = Tokens.split(read_program_file(file), file)
    if version := version_of(tokens):
        if first_year is not None:
            raise InputError(Problem("holds its own years", file, remedy="Leave out --first-year"))
        return draft_from_ss3(tokens, version, control or control_beside(file), mean_weights)
    if looks_like_frisk(tokens):
        if control or mean_weights:
            remedy = "Leave out --control and --mean-weight"
            raise InputError(Problem("is not a Stock Synthesis data file", file, remedy=remedy))
        return draft_from_frisk(tokens, first_year)
    message = "is neither a Stock Synthesis data file (3.30, 3.24) nor in Frisk's (2004) layout"
    remedy = "Name the data file (data.ss or *.dat), not the starter or control file"
    raise InputError(Problem(message, file, remedy=remedy))

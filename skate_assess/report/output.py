"""Writing a document, its figures and its tables into a folder."""

import hashlib
import itertools
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from skate_assess.errors import InputError, Problem
from skate_assess.files import atomic_path, write_json
from skate_assess.presentation.safe_text import csv_text
from skate_assess.report.document import Document, Picture, Table

FORMATS = ("html", "docx", "pdf")
_MANIFEST = ".report-files.json"


@dataclass(frozen=True)
class ReportFiles:
    """What `write_report` wrote.

    Attributes
    ----------
    reports
        One file for each format.
    gaps
        A sentence for each figure, section or text that is missing from them.
    kept
        Copies of earlier reports that held something these do not: an edited Word file, or any
        report replaced by one with gaps.
    converged
        Whether the fits that it reports converged.
    """

    reports: tuple[Path, ...]
    gaps: tuple[str, ...]
    kept: tuple[Path, ...]
    converged: bool = True


def checked_formats(formats: str | Iterable[str]) -> list[str]:
    """List the formats once each, refusing unknown ones."""
    names = list(dict.fromkeys([formats] if isinstance(formats, str) else formats))
    unknown = [name for name in names if name not in FORMATS]
    if unknown or not names:
        message = f"unknown report format {unknown[0]!r}" if unknown else "no report format given"
        raise InputError(Problem(message, remedy=f"Choose from: {', '.join(FORMATS)}"))
    return names


def render(document: Document, form: str) -> bytes:
    """Render a document in one of `FORMATS`, importing only that form's libraries."""
    if form == "docx":
        from skate_assess.report.render.word import render_docx

        return render_docx(document)
    if form == "pdf":
        from skate_assess.report.render.pdf import render_pdf

        return render_pdf(document)
    from skate_assess.report.render.web import render_html

    return render_html(document)


def write_document(
    document: Document, folder: Path, formats: Sequence[str], gaps: Sequence[str] = ()
) -> ReportFiles:
    """Write ``report.*``, ``figures/*.png`` and ``tables/*.csv``, each atomically."""
    # All forms are rendered first, so that an error in one leaves every earlier file as it was.
    reports = {folder / f"report.{form}": render(document, form) for form in formats}
    kept = []
    for path, content in reports.items():
        if path.is_file() and path.read_bytes() != content and (gaps or _was_edited(path)):
            kept.append(_keep(path))
        _write(path, content)
    _write_exhibits(document, folder, complete=not gaps)
    return ReportFiles(tuple(reports), tuple(gaps), tuple(kept))


def _write_exhibits(document: Document, folder: Path, complete: bool) -> None:
    """Write the figures and tables, and remove an earlier build's that would pass for current.

    Only a complete report removes any, and only those that are still exactly as they were written.
    """
    exhibits: dict[str, bytes] = {}
    for block in document.walk():
        if isinstance(block, Picture) and block.png is not None:
            files = {"png": block.png, **block.vector}
            exhibits |= {f"figures/{block.name}.{form}": x for form, x in files.items()}
        elif isinstance(block, Table) and block.data is not None:
            exhibits[f"tables/{block.name}.csv"] = csv_text(block.data).encode()
    for name, content in exhibits.items():
        _write(folder / name, content)

    listed = {name: _checksum(content) for name, content in exhibits.items()}
    earlier = _listed(folder / _MANIFEST)
    for path in [*folder.glob("figures/*.*"), *folder.glob("tables/*.csv")]:
        name = path.relative_to(folder).as_posix()
        if name in earlier and name not in listed and earlier[name] == _checksum(path.read_bytes()):
            if complete:
                path.unlink()
            else:
                listed[name] = earlier[name]
    write_json(folder / _MANIFEST, listed)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _listed(manifest: Path) -> dict[str, str]:
    try:
        return dict(json.loads(manifest.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _was_edited(path: Path) -> bool:
    if path.suffix != ".docx":
        return False
    from skate_assess.report.render.word import was_edited

    return was_edited(path)


def _keep(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-earlier-{n}") for n in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    _write(copy, path.read_bytes())
    return copy


def _write(path: Path, content: bytes) -> None:
    with atomic_path(path) as partial:
        partial.write_bytes(content)

"""Run the tutorials, and write their output, figures and notebooks.

    python scripts/tutorials.py [NAME ...]

A tutorial is Markdown. What a ``python`` block prints goes in the ``text`` block after it, and the
figure that it ends with goes to the file that the image after it names.
"""

import ast
import contextlib
import io
import json
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

FOLDER = Path(__file__).resolve().parent.parent / "docs/tutorials"
CELL = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<text>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<image>[^)]+)\)\n)?",
    re.M | re.S,
)


@dataclass
class Ran:
    """A cell as the page has it, with what it gave now."""

    cell: re.Match[str]
    text: str
    figure: Figure | None


def run(page: str) -> Iterator[Ran]:
    """Run each cell as a notebook does, in the current folder."""
    names: dict[str, object] = {"__name__": "tutorial"}
    for cell in CELL.finditer(page):
        body, shown = ast.parse(cell["code"]).body, None
        last = body.pop() if isinstance(body[-1], ast.Expr) else None
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(ast.Module(body, []), "tutorial", "exec"), names)
            if isinstance(last, ast.Expr):
                shown = eval(compile(ast.Expression(last.value), "tutorial", "eval"), names)
            if not (shown is None or isinstance(shown, Figure)):
                print(shown)
        text = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().rstrip().splitlines())
        yield Ran(cell, text, shown if isinstance(shown, Figure) else None)


def notebook(page: str) -> str:
    """The page as a notebook, without output."""
    cells: list[dict[str, object]] = []

    def add(kind: str, source: str, **rest: object) -> None:
        if lines := source.strip().splitlines(keepends=True):
            cell = {"cell_type": kind, "id": str(len(cells)), "metadata": {}, "source": lines}
            cells.append(cell | rest)

    page, end = re.sub(r"^This page is also .*\n\n", "", page, flags=re.M), 0
    for cell in CELL.finditer(page):
        add("markdown", page[end : cell.start()])
        add("code", cell["code"], execution_count=None, outputs=[])
        end = cell.end()
    add("markdown", page[end:])
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def refresh(path: Path) -> None:
    page = path.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = list(run(page))
    for ran in reversed(results):
        if ran.figure:
            ran.figure.savefig(path.parent / ran.cell["image"], dpi=100)
        if ran.text or ran.cell["text"]:
            assert ran.cell["text"] is not None, f"No text block for:\n{ran.text}"
            page = page[: ran.cell.start("text")] + ran.text + page[ran.cell.end("text") :]
    path.write_text(page, encoding="utf-8")
    path.with_suffix(".ipynb").write_text(notebook(page), encoding="utf-8")


if __name__ == "__main__":
    for path in [FOLDER / f"{name}.md" for name in sys.argv[1:]] or sorted(FOLDER.glob("*.md")):
        refresh(path)

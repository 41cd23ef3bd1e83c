"""A few lines and tables that describe an object, for a terminal or a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from textwrap import fill

type Rows = Sequence[Sequence[str]]
_WIDTH = 100


@dataclass(frozen=True)
class Card:
    """A title over parts, each a paragraph or a table whose first row is its header."""

    title: str
    parts: Sequence[str | Rows]

    def html(self) -> str:
        parts = [f"<p>{escape(x)}</p>" if isinstance(x, str) else _table(x) for x in self._filled]
        return f"<div><p><strong>{escape(self.title)}</strong></p>{''.join(parts)}</div>"

    def text(self) -> str:
        parts = [fill(x, _WIDTH) if isinstance(x, str) else _columns(x) for x in self._filled]
        return "\n".join([self.title, *parts])

    @property
    def _filled(self) -> list[str | Rows]:
        return [part for part in self.parts if len(part) > 1]


def _table(rows: Rows) -> str:
    def line(tag: str, row: Sequence[str]) -> str:
        cells = (f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in row)
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"


def _columns(rows: Rows) -> str:
    """Aligned columns, of which the last wraps."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    lines = []
    for *first, last in rows:
        lead = "".join(f"{cell:<{width}}  " for cell, width in zip(first, widths, strict=True))
        wrap = max(_WIDTH, len(lead) + 50)
        lines.append(fill(last, wrap, initial_indent=lead, subsequent_indent=" " * len(lead)))
    return "\n".join(["", *lines, ""])

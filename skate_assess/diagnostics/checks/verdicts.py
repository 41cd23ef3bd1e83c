"""One line of the checklist."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from skate_assess.presentation import numbers
from skate_assess.presentation.cards import Card, Rows

Status = Literal["pass", "caution", "fail"]
_ORDER: tuple[Status, ...] = ("pass", "caution", "fail")
_NAMES = ("Dirichlet",)


@dataclass(frozen=True)
class Check:
    """What was checked, the verdict, and one plain sentence that gives the evidence."""

    name: str
    status: Status
    sentence: str


class Checklist(list[Check]):
    """A list of checks that prints as a table, with the worst first."""

    def rows(self) -> Rows:
        ranked = sorted(self, key=lambda check: -_ORDER.index(check.status))
        header = "Verdict", "Check", "Evidence"
        return [header, *((check.status.upper(), check.name, check.sentence) for check in ranked)]

    @property
    def tally(self) -> str:
        return f"{sum(check.status == 'pass' for check in self)} of {len(self)} checks pass."

    def __str__(self) -> str:
        return Card(self.tally, [self.rows()]).text()

    def _repr_html_(self) -> str:
        return Card(self.tally, [self.rows()]).html()


def overall(checks: Iterable[Check]) -> Status:
    """The worst verdict."""
    return max((check.status for check in checks), key=_ORDER.index, default="pass")


def p_value(p: float) -> str:
    """A p-value to the digits that matter."""
    return "p < 0.001" if p < 0.001 else f"p = {numbers.p_value(p)}"


def in_sentence(label: str) -> str:
    """A label as it reads in mid-sentence: "M, mortality (per year)" becomes "M (mortality)"."""
    head, _, rest = re.sub(r" \([^)]*\)", "", label, count=1).partition(", ")
    if head[1:2].islower() and not head.startswith(_NAMES):
        head = head[0].lower() + head[1:]
    return f"{head} ({rest})" if rest else head

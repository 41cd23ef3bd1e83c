"""The ``[report]`` section: the report's title and the author's own text."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from skate_assess.errors import Problem
from skate_assess.inputs.spec.base import Section


def _markdown_name(name: str) -> str:
    if not name.lower().endswith((".md", ".markdown")) or "\0" in name:
        raise ValueError(f"expected the name of a Markdown file, ending in .md, found {name!r}")
    return name


MarkdownFile = Annotated[str, AfterValidator(_markdown_name)]


class ReportSection(Section):
    """The title page's words, and Markdown files named relative to the model file."""

    title: str | None = None
    """The report's title; by default the model's name."""
    authors: tuple[str, ...] = ()
    """The names on the title page."""
    paper: Literal["a4", "letter"] = "a4"
    """The paper size."""
    background: MarkdownFile | None = None
    """A Markdown file for the first chapter."""
    discussion: MarkdownFile | None = None
    """A Markdown file for a chapter after the results."""
    replies: MarkdownFile | None = None
    """The same, for replies to reviewers."""
    research_needs: MarkdownFile | None = None
    """The same, for research needs."""
    appendices: dict[str, MarkdownFile] = Field(default_factory=dict)
    """Markdown files, by the title of their appendix."""

    def files(self) -> dict[str, str]:
        """Map each key that names a file to that name."""
        chapters = ("background", "discussion", "replies", "research_needs")
        named = {key: name for key in chapters if (name := getattr(self, key))}
        return named | {f"appendices.{title}": name for title, name in self.appendices.items()}

    def problems(self, folder: Path, file: str | Path | None = None) -> list[Problem]:
        """List the named files that are not in `folder`, as problems of the model `file`."""
        remedy = "Write the file, correct its name or remove the key"
        return [
            Problem(f"there is no file {name!r}", file=file, key=f"report.{key}", remedy=remedy)
            for key, name in self.files().items()
            if not (folder / name).is_file()
        ]

"""Each tutorial runs, prints what its page shows, and is the same as its notebook."""

import difflib
import re

import pytest
import tutorials

PAGES = sorted(tutorials.FOLDER.glob("*.md"))
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)


def words(text):
    """Draws differ between kinds of processor, so the numbers are left out."""
    return re.sub(r"[-\d.,e+]*\d%?", "#", text).split()


@pytest.mark.slow
@each_page
def test_it_gives_what_its_page_shows(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for ran in tutorials.run(path.read_text(encoding="utf-8")):
        shown = words(ran.cell["text"] or "")
        alike = difflib.SequenceMatcher(None, shown, words(ran.text), autojunk=False)
        assert alike.ratio() > 0.8, f"Run scripts/tutorials.py. It now prints:\n{ran.text}"
        assert bool(ran.figure) == bool(ran.cell["image"])
        if ran.figure:
            assert (path.parent / ran.cell["image"]).is_file()
            assert ran.figure._repr_png_().startswith(b"\x89PNG")  # what a notebook shows
            assert all(ax.has_data() for ax in ran.figure.axes if ax.axison)


@each_page
def test_its_notebook_is_current(path):
    written = path.with_suffix(".ipynb").read_text(encoding="utf-8")
    assert written == tutorials.notebook(path.read_text(encoding="utf-8"))

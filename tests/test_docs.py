"""The manual's examples run, and its links lead somewhere."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for number, block in enumerate(blocks(page, "python"), start=1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), names)
    assert len(names) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_exist_and_toml_parses(page):
    prose = re.sub(r"`[^`\n]+`", "", page.read_text(encoding="utf-8"))
    for target in re.findall(r"\]\((?!https?:)([^)#\s]+)", prose):
        assert (page.parent / target).exists(), target
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)


_WITH_A_NEW_CURVE = """
import sys, tomllib, numpy as np, skate_assess as sa
from skate_assess.assessment.prior_draws import prior_draws
from skate_assess.inference.draws import derive
from skate_assess.report.sections.methods import model_methods

curve = tomllib.loads(sys.argv[2])["fleets"]["trawl"]["selectivity"]
stock = sa.load_stock(sys.argv[1]).with_changes({"fleets.trawl.selectivity": curve})
model = sa.build_model(stock)
free = prior_draws(stock, model, 1, np.random.default_rng(0)) | {"centre_trawl": np.array([50.0])}
selected = derive(model, [model["fitted::selectivity"]], free)["fitted::selectivity"][0, -1]
print(selected.argmax(), selected[-1] < 0.2, "Bell-shaped" in str(list(model_methods(stock))))
"""


@pytest.mark.slow
def test_a_selectivity_curve_is_added_in_one_file(tmp_path):
    here, copy = ROOT / "skate_assess", tmp_path / "skate_assess"
    for folder in ("core/selectivity", "core", ""):
        (copy / folder).mkdir(parents=True, exist_ok=True)
        for path in (here / folder).iterdir():
            if not (copy / folder / path.name).exists() and path.name != "__pycache__":
                (copy / folder / path.name).symlink_to(path)
    page = ROOT / "docs/architecture.md"
    (copy / "core/selectivity/bell.py").write_text(blocks(page, "python")[0])
    model = ROOT / "surveys/simulated_skate/truth.toml"
    command = [sys.executable, "-c", _WITH_A_NEW_CURVE, model, blocks(page, "toml")[0]]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    # At mid-year, the mean length of age 4 is 49.7 cm.
    assert ran.stdout.split() == ["4", "True", "True"], ran.stderr


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == ["index.md"]


@pytest.mark.slow
def test_every_public_name_resolves_and_is_documented():
    import skate_assess as sa

    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    packages = [sa, *(getattr(sa, n) for n in sa.__all__ if hasattr(getattr(sa, n), "__all__"))]
    names = {name for package in packages for name in package.__all__ if getattr(package, name)}
    assert sorted(name for name in names if not re.search(rf"\b{name}\b", manual)) == []

"""Only the engine reaches into the libraries, and the rest reaches only its interface."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[2]
ENGINE = "skate_assess.inference._engine"
GUARDED = ("pymc", "pytensor", "numba", "llvmlite", "nutpie", "arviz", ENGINE)
# Each is in its library's reference manual.
PUBLIC = {
    "arviz",
    "arviz_stats",
    "arviz_stats.base",
    "pymc",
    "pymc.distributions.transforms",
    "pytensor",
    "pytensor.graph",
    "pytensor.tensor",
    ENGINE,
}
SOURCES = sorted((ROOT / "skate_assess").rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)


def test_internals_are_used_in_the_engine_alone():
    interface = {name for _, name in imports(ROOT / ENGINE.replace(".", "/") / "__init__.pyi")}
    found = [
        f"{path.relative_to(ROOT)}: {module} {name}"
        for path in SOURCES
        if "_engine" not in path.parts
        for module, name in imports(path)
        if module.startswith(GUARDED)
        and (
            module not in PUBLIC or name[:1] == "_" or (module == ENGINE and name not in interface)
        )
    ]
    assert not found


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    declared |= {"distributed", "skate-assess"}  # the first comes with the extra `dask`
    owners = packages_distributions() | {"skate_assess": ["skate-assess"]}
    imported = {module.split(".")[0] for path in SOURCES for module, _ in imports(path)}
    needed = {owners[name][0] for name in imported - sys.stdlib_module_names}
    assert {name.lower().replace("_", "-") for name in needed} <= declared

"""Loading a life history from a file, a mapping or the bundled species."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from skate_assess.bundled import data_path
from skate_assess.demography.literature.cortes_species import cortes_life_histories
from skate_assess.errors import InputError, Problem
from skate_assess.inputs.spec.base import parse_toml, read_toml_text, validate
from skate_assess.inputs.spec.life_history import LifeHistorySpec
from skate_assess.inputs.spec.priors import suggestion
from skate_assess.values import Json, Unchecked


@dataclass(frozen=True)
class LifeHistory:
    """A checked life history, what it was read as, and the file it came from, if any."""

    spec: LifeHistorySpec
    raw: Unchecked
    file: Path | None = None


def _files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(data_path("models/species").glob("*.toml"))}


def species_names() -> list[str]:
    """The bundled life histories: the species files, then the populations of Cortés (2002)."""
    return [*_files(), *cortes_life_histories()]


def species_text(name: str) -> str:
    """A bundled life history as TOML, to copy and edit."""
    import tomli_w

    if name in _files():
        return read_toml_text(_files()[name])
    return tomli_w.dumps(_population(name))


def load_life_history(source: str | Path | Unchecked, risk: Unchecked | None = None) -> LifeHistory:
    """Read and check a TOML file, a bundled name or a mapping, with `risk` replacing its keys."""
    file = None
    if isinstance(source, Mapping):
        raw = source
    elif Path(source).is_file() or str(source) in _files():
        file = Path(source) if Path(source).is_file() else _files()[str(source)]
        raw = parse_toml(read_toml_text(file), file)
    else:
        raw = _population(str(source))
    if "recruitment" in raw and "data" in raw:
        remedy = "Fit it with `skate-assess run`, then name the posterior.nc that this writes"
        raise InputError(Problem("is an assessment model, not a life history", file, remedy=remedy))
    if risk and isinstance(stated := raw.get("risk", {}), Mapping):
        raw = {**raw, "risk": {**stated, **risk}}
    return LifeHistory(validate(LifeHistorySpec, raw, file), raw, file)


def _population(name: str) -> dict[str, Json]:
    populations = cortes_life_histories()
    if name not in populations:
        hint = suggestion(name, [*_files(), *populations])
        remedy = hint if hint.startswith("Did") else "See `skate-assess demography --list`"
        raise InputError(Problem("is neither a file nor a bundled species", name, remedy=remedy))
    return populations[name]

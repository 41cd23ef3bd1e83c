"""Where the bundled model files and data are, in a checkout or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def data_path(relative: str) -> Path:
    """Path of a bundled file, given as ``models/...`` or ``surveys/...``."""
    checkout = _PACKAGE.parent
    in_checkout = (checkout / "pyproject.toml").is_file() and (checkout / "models").is_dir()
    return (checkout if in_checkout else _PACKAGE / "_bundled") / relative


def model_names() -> list[str]:
    """Names of the bundled assessment models."""
    return sorted(path.stem for path in data_path("models").glob("*.toml"))


def schemas() -> list[Path]:
    """The JSON Schemas of the life-history file and the model file."""
    return sorted((_PACKAGE / "inputs" / "schemas").glob("*.schema.json"))

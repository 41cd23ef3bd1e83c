"""The bundled tables of the source papers."""

import pandas as pd

from skate_assess.bundled import data_path
from skate_assess.errors import InputError
from skate_assess.inputs.spec.priors import suggestion


def published_table(name: str) -> pd.DataFrame:
    """A table as printed in its paper, such as ``"cortes2002_results"``.

    ``surveys/papers/SOURCE.md`` lists the tables, their units and their sources.
    """
    files = {path.stem: path for path in sorted(data_path("surveys/papers").glob("*.csv"))}
    if name not in files:
        raise InputError(f"There is no published table '{name}'. {suggestion(name, files)}")
    return pd.read_csv(files[name], encoding="utf-8")

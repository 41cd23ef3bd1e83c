"""A table of published beside recomputed values."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

AGREES, DIFFERS, KNOWN, NEW = "agrees", "DIFFERS", "not a target", "not in the paper"


def compare(
    table: str,
    case: ArrayLike,
    quantity: ArrayLike,
    published: ArrayLike,
    recomputed: ArrayLike,
    tolerance: ArrayLike = np.nan,
    note: ArrayLike = "",
) -> pd.DataFrame:
    """Rows for one quantity; the arguments broadcast.

    A tolerance of NaN marks a value that is not expected to reproduce, whose note says why.
    """
    numbers = (np.asarray(values, dtype=float) for values in (published, recomputed, tolerance))
    texts = (np.asarray(values, dtype=str) for values in (table, case, quantity))
    columns = np.broadcast_arrays(*texts, *numbers, np.asarray(note, dtype=str))
    names = ("table", "case", "quantity", "published", "recomputed", "tolerance", "note")
    rows = pd.DataFrame({name: np.ravel(each) for name, each in zip(names, columns, strict=True)})
    close = (rows["recomputed"] - rows["published"]).abs() <= rows["tolerance"] * (1 + 1e-9)
    cases = [rows["published"].isna(), rows["tolerance"].isna(), close]
    rows.insert(6, "status", np.select(cases, [NEW, KNOWN, AGREES], DIFFERS))
    return rows

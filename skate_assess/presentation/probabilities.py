"""Probabilities in words, for demography, advice and the report."""


def percent(probability: float, *, draws: int | None = None, symbols: bool = False) -> str:
    """A share of draws as a whole percentage that never passes for impossible or certain.

    Fewer than 100 `draws` cannot support "under 1%", so their share is given as it is. `symbols`
    writes "<1%" and ">99%", for tables.
    """
    if draws is None or draws >= 100:
        if probability < 0.01:
            return "<1%" if symbols else "under 1%"
        if probability > 0.99:
            return ">99%" if symbols else "over 99%"
    return f"{probability:.0%}"

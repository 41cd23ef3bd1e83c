"""This year's advice from real tables, by the same functions that the closed loop tests."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from skate_assess.advice.catch_rules.data import RuleData, recent_catch
from skate_assess.advice.catch_rules.decisions import check_sources, decide, proposer, with_defaults
from skate_assess.advice.catch_rules.own_function import load_function
from skate_assess.core.arrays import Floats
from skate_assess.errors import InputError, Problem
from skate_assess.inputs.checks.sizes import with_size_warnings
from skate_assess.inputs.reader.columns import YEAR, Column
from skate_assess.inputs.reader.opening import open_table
from skate_assess.inputs.reader.source import Source, as_source
from skate_assess.inputs.reader.tables import locate, read_table
from skate_assess.inputs.spec.base import validate
from skate_assess.inputs.spec.closed_loop import Procedure
from skate_assess.inputs.stock import columns as known
from skate_assess.inputs.stock.catch import for_adding_up
from skate_assess.inputs.stock.index import read_index_values
from skate_assess.inputs.stock.series import refuse_repeats
from skate_assess.inputs.stock.tables import read_catch, read_lengths

_ADVICE = Column(
    "advice_t", aliases=("advised catch", "catch advice"), unit="t", missing="keep", minimum=0
)
_CATEGORY = Column("category", "text", aliases=("catch category",))
_ONLY = "the only one"
_FASTEST_GROWTH = 0.32
_MEANINGS = {
    "previous_advice_t": "A, the last advice",
    "catch_t": "The rule's catch",
    "mean_index": "Moving mean of the index",
    "median_ratio": "Median of catch (t) over that mean",
    "buffer": "Share held back",
    "recent_index": "Mean index of the last two years",
    "earlier_index": "Mean index of the three years before",
    "r": "Trend: the first over the second",
    "last_index": "Last index",
    "index_trigger": "Trigger; by default 1.4 times the lowest index",
    "b": "Safeguard: last index over trigger, at most 1",
    "length_at_capture_cm": "Lc, the length at first capture",
    "mean_length_cm": "Latest mean length, of animals of Lc and over",
    "reference_length_cm": "Reference length; by default 0.75 Lc + 0.25 L∞",
    "f": "Mean length over reference length",
    "multiplier": "m, the multiplier",
    "before_limits_t": "Advice before the limits on change",
    "advice_t": "Advice",
}


def apply_catch_rule(
    rule: Procedure | Mapping[str, object],
    catch: Source,
    index: Source | None = None,
    lengths: Source | None = None,
    *,
    previous_advice_t: float | None = None,
) -> pd.DataFrame:
    """Catch advice from a rule and real tables, with each of its factors.

    Parameters
    ----------
    rule
        The keys of a procedure, such as ``{"rule": "rfb", "linf_cm": 111, "k": 0.09}``.
    catch
        ``year``, dead ``catch_t`` (summed over any fleets) and perhaps ``advice_t``.
    index
        ``year``, ``value`` and, if there are several, ``survey``.
    lengths
        ``year``, ``length_cm`` and ``number`` in the catch, summed over any ``category``.
    previous_advice_t
        By default the last ``advice_t``, or without one the mean catch of the last three years.

    Returns
    -------
    pandas.DataFrame
        ``value`` and ``meaning`` by factor, ending in ``advice_t``. ``attrs`` hold the ``rule``,
        the ``last_year`` of data and ``notes``.
    """
    rule = _applicable(rule, previous_advice_t)
    notes: list[str] = []
    catches, advised = _read_catch(catch, notes)
    indices = {} if index is None else _read_indices(index, notes)
    samples = {} if lengths is None else _read_lengths(lengths, notes)
    rule = with_defaults(rule, survey=_sole(indices), lengths_from=_sole(samples))
    check_sources(rule, "rule", indices, samples)

    data = _as_data(catches, indices, samples)
    previous = advised if previous_advice_t is None else previous_advice_t
    if previous is None:
        previous = float(recent_catch(data.catch)[0])
        notes.append("No earlier advice is given, so the mean catch of three years stands for it.")
    data = replace(data, previous_advice=np.array([float(previous)]))
    proposal = proposer(rule, "rule.function")(data)
    decision = decide(rule, proposal, data.previous_advice)
    factors = {"previous_advice_t": previous, **proposal.factors, "multiplier": rule.multiplier}
    factors |= {"before_limits_t": decision.before_limits, "advice_t": decision.advice}
    values = pd.Series({name: np.asarray(x, float).item() for name, x in factors.items()})
    if decision.failed[0]:
        lacking = _MEANINGS[values.index[values.isna()][0]]
        remedy = "Give more years of data, in tables whose years overlap"
        raise InputError(Problem(f"the tables do not give this step: {lacking}", remedy=remedy))

    table = pd.DataFrame({"value": values, "meaning": values.index.map(_MEANINGS)})
    notes += _notes(rule, values, data, bool(np.all(proposal.limited)))
    table.attrs = {"rule": rule.rule, "last_year": data.baseline_year, "notes": notes}
    return table.rename_axis("factor")


def _applicable(rule: Procedure | Mapping[str, object], previous: float | None) -> Procedure:
    if not isinstance(rule, Procedure):
        rule = validate(Procedure, rule, None)
    if rule.rule == "assessment":
        remedy = "Fit the model with `skate-assess run`, whose advice has the same control rule"
        raise InputError(Problem("the rule 'assessment' needs a model", remedy=remedy))
    if rule.tune:
        remedy = "Put in its place the multiplier that `skate-assess mse` found"
        raise InputError(Problem("needs the closed loop", key="tune", remedy=remedy))
    if previous is not None and not 0 <= previous < np.inf:
        message = f"must be tonnes, zero or more, found {previous:g}"
        raise InputError(Problem(message, key="previous_advice_t"))
    if isinstance(rule.function, str):
        function = load_function(rule.function, Path(), "rule.function")
        return rule.model_copy(update={"function": function})
    return rule


def _sole(named: Mapping[str, object]) -> str | None:
    return next(iter(named)) if len(named) == 1 else None


def _has(source: Source, columns: list[Column], column: Column, name: str) -> bool:
    optional = [replace(one, required=False) for one in (*columns, column)]
    return column.name in locate(open_table(source, optional, name), optional)


def _read_catch(source: Source, notes: list[str]) -> tuple[pd.Series, float | None]:
    """Catch by year, and the last advice. The year that was last advised on has no catch yet."""
    columns = [YEAR, known.FLEET, replace(known.CATCH, missing="keep")]
    if _has(source, columns, _ADVICE, "catch"):
        table = read_table(source, [*columns, _ADVICE], name="catch")
        refuse_repeats(table, ["fleet", "year"], "Give one row for each year and fleet")
    else:
        table = for_adding_up(read_catch(source))
        if "catch_thousands" in table.frame:
            remedy = "Multiply it by the mean weight of the animals caught"
            raise InputError(table.problem("a rule needs catch in weight", remedy=remedy))
        if "discards_t" in table.frame:
            notes.append("The discards are not counted. If some die, add those to the catch.")
    notes += table.notes
    totals = table.frame.reindex(columns=["year", "catch_t", "advice_t"]).groupby("year")
    catches = totals["catch_t"].sum(skipna=False).dropna()
    advice = totals["advice_t"].sum(min_count=1).dropna()
    if catches.empty:
        raise InputError(table.problem("holds no catch", remedy="Give the past years' catch"))
    return catches, float(advice.iloc[-1]) if len(advice) else None


def _read_indices(source: Source, notes: list[str]) -> dict[str, pd.Series]:
    table = read_index_values(source)
    refuse_repeats(table, ["survey", "year"], "Keep one row")
    notes += table.notes
    return {name: rows.set_index("year")["value"] for name, rows in _by_survey(table.frame).items()}


def _read_lengths(source: Source, notes: list[str]) -> dict[str, pd.DataFrame]:
    """For each gear, numbers by year and length."""
    columns = [YEAR, known.SAMPLED_BY, known.BIN_LENGTH, known.NUMBER]
    if _has(source, columns, _CATEGORY, "lengths"):
        table = read_table(source, [*columns, _CATEGORY], name="lengths")
    else:
        table = read_lengths(source)
    notes += with_size_warnings(table, as_source(source)).notes
    if "upper_cm" in table.frame:
        notes.append("Each bin counts at its lower edge, so the mean length is too short.")
    return {
        name: rows.pivot_table("number", "year", "length_cm", "sum", fill_value=0.0)
        for name, rows in _by_survey(table.frame).items()
    }


def _by_survey(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return dict(list(frame.groupby("survey"))) if "survey" in frame else {_ONLY: frame}


def _as_data(
    catches: pd.Series, indices: dict[str, pd.Series], samples: dict[str, pd.DataFrame]
) -> RuleData:
    spans = [table.index for table in (catches, *indices.values(), *samples.values())]
    years = np.arange(min(span.min() for span in spans), max(span.max() for span in spans) + 1)
    classes = np.unique([length for table in samples.values() for length in table.columns])

    def row(series: pd.Series, labels: np.ndarray, fill: float = np.nan) -> Floats:
        return series.reindex(labels, fill_value=fill).to_numpy(float)[None]

    return RuleData(
        years=years,
        catch=row(catches.astype(float), years),
        index={name: row(series.astype(float), years) for name, series in indices.items()},
        lengths={
            name: {int(year): row(numbers, classes, 0) for year, numbers in table.iterrows()}
            for name, table in samples.items()
        },
        length_cm=classes,
        previous_advice=np.empty(1),
        advice_year=int(years[-1]) + 2,
        baseline_year=int(years[-1]),
    )


def _notes(rule: Procedure, values: pd.Series, data: RuleData, limited: bool) -> list[str]:
    notes = []
    latest = {}
    if rule.survey is not None:
        latest["index"] = data.years[np.isfinite(data.index[rule.survey][0])][-1]
    if rule.lengths_from is not None:
        latest["length sample"] = max(data.lengths[rule.lengths_from])
    notes += [f"The last {n} is of {y}." for n, y in latest.items() if y < data.years[-1]]
    if values["advice_t"] != values["before_limits_t"]:
        change = values["advice_t"] / values["previous_advice_t"] - 1
        notes.append(f"The change from the last advice is limited to {change:+.0%}.")
    if not limited:
        notes.append("The index is under its trigger, so the limits on change do not hold.")
    if rule.rule in ("rb", "rfb") and rule.index_trigger is None:
        notes.append("The trigger is from these data. In later years keep it, as index_trigger.")
    if rule.rule == "rfb" and rule.k is not None and rule.k >= _FASTEST_GROWTH:
        notes.append(f"ICES gives no rfb multiplier for a k of {_FASTEST_GROWTH} or more.")
    if rule.rule == "rfb" and rule.k is None and rule.multiplier == 0.9:
        notes.append(
            "The multiplier is ICES's for a k of 0.2 or more. Give k: under 0.2 it is 0.95."
        )
    if values.get("length_at_capture_cm", 0) >= (rule.linf_cm or np.inf):
        notes.append("The length at first capture is not under linf_cm. Check that both are cm.")
    return notes

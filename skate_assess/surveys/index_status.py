"""Stock status from a survey index alone: the rule by which US Northeast skates are managed.

A stock is overfished when the moving mean of its index is under a threshold, and overfishing is
occurring when that mean has fallen by more than a set percentage since the year before.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from skate_assess.errors import InputError, Problem
from skate_assess.inputs.reader.headers import loosely
from skate_assess.inputs.reader.source import Source, offer
from skate_assess.inputs.reader.tables import Table
from skate_assess.inputs.spec.advice import IndexRule
from skate_assess.inputs.spec.base import read_toml, validate
from skate_assess.inputs.spec.priors import suggestion
from skate_assess.inputs.stock.catch import for_adding_up, read_catch
from skate_assess.inputs.stock.index import read_index_values
from skate_assess.surveys.moving_means import median_ratio, moving_mean

# A fall of exactly the limit, as from 10 to 8, must not pass it by a rounding error.
_ROUNDING = 1e-9
_OTHER_UNIT = 100.0  # times between an index and its target


def status_from_index(
    index: Source, rule: IndexRule | Mapping[str, object], catch: Source | None = None
) -> pd.DataFrame:
    """Apply the index-based rule to each year from the first full window on.

    Parameters
    ----------
    index
        A file or DataFrame of ``year``, ``value`` and, if there are several, ``survey``. For a
        series that is already a moving mean, set the rule's window to 1.
    rule
        The keys of ``[advice.index_rule]``. Each year is judged by the reference points then in
        force, and has no status before the earliest.
    catch
        A file or DataFrame of ``year`` and ``catch_t``, summed over any fleets.

    Returns
    -------
    pandas.DataFrame
        ``year``, ``index``, its ``mean`` over the ``surveys`` that the window holds,
        ``change_percent``, ``target``, ``threshold``, ``max_decline_percent``, ``overfished`` and
        ``overfishing``. With catches, ``catch_at_median_ratio`` (t) is the mean times the median
        ratio of catch to mean up to that year. ``attrs["notes"]`` says what was left out.
    """
    if not isinstance(rule, IndexRule):
        rule = validate(IndexRule, rule, None)
    read = read_index_values(index)
    values = _series(read, rule)
    notes = (*read.notes, *_scale_notes(values, rule))
    values = values.reindex(pd.RangeIndex(values.index.min(), values.index.max() + 1, name="year"))
    means = moving_mean(values.to_numpy(float), rule.window)
    surveys = values.rolling(rule.window, min_periods=1).count()
    table = pd.DataFrame({"index": values, "mean": means, "surveys": surveys})
    table = table.iloc[rule.window - 1 :].astype({"surveys": int})
    before = table["mean"].shift()
    table["change_percent"] = 100 * (table["mean"] / before.where(before > 0) - 1)

    levels = ["target", "threshold", "max_decline_percent"]
    table[levels] = np.nan
    for points in sorted(rule.reference_points, key=lambda points: points.since or 0):
        in_force = (points.target, points.overfished_below, points.max_decline_percent)
        table.loc[table.index >= (points.since or 0), levels] = in_force
    table["overfished"] = _exceeds(table["threshold"], table["mean"])
    table["overfishing"] = _exceeds(-table["change_percent"], table["max_decline_percent"])

    if catch is not None:
        catches = for_adding_up(read_catch(catch))
        notes += catches.notes
        if "catch_thousands" in catches.frame:
            notes += ("catch_at_median_ratio is in thousands of animals.",)
        if "discards_t" in catches.frame:
            notes += ("The discards are not counted. If some die, add those to the catch.",)
        totals = _yearly_catch(catches).reindex(table.index)
        means = table["mean"].to_numpy()
        so_far = np.where(np.tri(len(table), dtype=bool), totals.to_numpy(float), np.nan)
        table["catch_at_median_ratio"] = median_ratio(so_far, means) * means
    table = table.reset_index()
    table.attrs["notes"] = notes
    return table


def _scale_notes(values: pd.Series, rule: IndexRule) -> list[str]:
    positive = values[values > 0]
    if positive.empty:
        return []
    typical, notes = positive.median(), []
    for target in (points.target for points in rule.reference_points):
        if target > _OTHER_UNIT * positive.max() or target < typical / _OTHER_UNIT:
            what = f"The target is {target:g}, but the index is typically {typical:g}"
            notes.append(f"{what}. Check that both are in one unit.")
    return notes


def _yearly_catch(catches: Table) -> pd.Series:
    """Tonnes, or thousands of animals if every fleet is counted so."""
    frame = catches.frame
    if "catch_thousands" in frame and frame["catch_t"].any():
        remedy = "Multiply the numbers by a mean weight"
        raise InputError(catches.problem("adds tonnes to numbers of animals", remedy=remedy))
    return frame.get("catch_thousands", frame["catch_t"]).groupby(frame["year"]).sum()


def read_rule(path: str | Path) -> dict[str, object]:
    """The keys of ``[advice.index_rule]`` in a TOML file, such as a model file."""
    advice = read_toml(path).get("advice")
    if not isinstance(advice, dict) or not isinstance(rule := advice.get("index_rule"), dict):
        raise InputError(Problem("has no table [advice.index_rule]", path, remedy="Add it"))
    return dict(validate(IndexRule, rule, path))


def _exceeds(value: pd.Series, limit: pd.Series) -> pd.Series:
    return (value > limit * (1 + _ROUNDING)).astype("boolean").mask(value.isna() | limit.isna())


def _series(table: Table, rule: IndexRule) -> pd.Series:
    """The chosen survey's values by year."""

    def refuse(message: str, remedy: str) -> InputError:
        return InputError(table.problem(message, remedy=remedy))

    index = table.frame
    if "survey" in index:
        names = list(index["survey"].unique())
        if rule.survey is None and len(names) > 1:
            message = f"holds the surveys {', '.join(names)}"
            raise refuse(message, f"Name one as the index rule's {offer('survey', names[0])}")
        if rule.survey is not None:
            alike = [name for name in names if loosely(name) == loosely(rule.survey)]
            if rule.survey not in names and len(alike) != 1:
                message = f"has no survey '{rule.survey}' for the index rule"
                raise refuse(message, suggestion(rule.survey, names))
            index = index[index["survey"] == (rule.survey if rule.survey in names else alike[0])]
    repeated = index["year"].duplicated()
    table.changed(index).refuse(repeated, "a year is repeated", key="year", remedy="Keep one row")
    values = index.set_index("year")["value"].sort_index()
    if (span := values.index[-1] - values.index[0] + 1) < rule.window:
        message = f"spans {span} years, fewer than the window of {rule.window}"
        raise refuse(message, "Shorten the index rule's window")
    return values


def status_sentence(table: pd.DataFrame) -> str:
    """The last year of a `status_from_index` table in words."""
    last = table.iloc[-1]
    text = f"In {last['year']} the index's moving mean is {last['mean']:.4g}"
    if pd.isna(last["overfished"]):
        return text + "; no reference points were in force by then."
    verdict = "overfished" if last["overfished"] else "not overfished"
    text += f" against a threshold of {last['threshold']:.4g} ({verdict})"
    if pd.isna(last["overfishing"]):
        return text + "; there is no earlier mean by which to judge overfishing."
    verdict = "overfishing" if last["overfishing"] else "no overfishing"
    return (
        f"{text}, and has changed by {last['change_percent']:+.1f}% against a limit of "
        f"-{last['max_decline_percent']:g}% ({verdict})."
    )

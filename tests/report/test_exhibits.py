"""The public figures and tables of a fit show that fit's numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from skate_assess import advice, biology, demography, diagnostics, report
from skate_assess.presentation.plotting import amount_axis

pytestmark = pytest.mark.slow


def median(values):
    return values.median([dim for dim in ("chain", "draw") if dim in values.dims]).values


def has_line(figure, values):
    lines = [np.asarray(line.get_ydata(), float) for ax in figure.axes for line in ax.lines]
    return any(y.shape == np.shape(values) and np.allclose(y, values, 1e-4) for y in lines)


def test_figures_draw_the_posterior(winter_skate_fit):
    fit = winter_skate_fit
    assert has_line(report.plot_overview(fit), median(fit["posterior"]["depletion"]))
    assert has_line(report.plot_schedules(fit), median(fit["population"]["maturity"]))
    assert has_line(report.plot_selectivity(fit), median(fit["fitted"]["selectivity"])[0])
    assert has_line(advice.plot_yield_curve(fit), median(fit["yield_curve"]["catch"]))
    bars = [bar.get_height() for bar in report.plot_data(fit).axes[0].patches]
    np.testing.assert_allclose(bars, median(fit["posterior"]["catch"]), rtol=1e-5)


def test_tables_hold_the_posterior(winter_skate_fit):
    fit = winter_skate_fit

    def holds(table, value):
        return np.isclose(table.select_dtypes("number"), value, rtol=1e-3).any()

    msy = median(fit["reference_points"]["catch"].sel(reference="msy"))
    assert holds(advice.reference_point_table(fit), msy)
    assert holds(diagnostics.prior_shift_table(fit), median(fit["posterior"]["K"]))
    last = fit["observed_data"]["index"].values[-3:].mean()
    rule = {"reference_points": [{"target": 4, "max_decline_percent": 20}]}
    advised = advice.advise(fit, {"advice": {"index_rule": rule}})
    assert holds(advice.index_status_table(advised).tail(1), last)


def test_elasticity_ratios():
    stages = {"stage": ["fertility", "juvenile_survival", "adult_survival"]}
    ratios = demography.elasticity_ratios(xr.DataArray([0.1, 0.5, 0.4], stages))
    assert ratios.values.tolist() == pytest.approx([5, 4])


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        (biology.weight_model, lambda x: {"weight_kg": 1e-5 * x**3 * (1 + np.sin(x) / 20)}),
        (biology.maturity_model, lambda x: {"mature": (x + 9 * np.sin(x) > 70).astype(int)}),
        (biology.fecundity_model, lambda x: {"eggs": x // 10}),
        (biology.ageing_model, lambda x: {"reader1": x // 10, "reader2": (x + 2) // 10}),
    ],
)
def test_a_life_history_model_observes_each_specimen(model, columns):
    length = np.arange(40, 100)
    options = {"cycle_years": 1} if model is biology.fecundity_model else {}
    built = model(pd.DataFrame({"length_cm": length, **columns(length)}), **options)
    assert [built.rvs_to_values[rv].eval().size for rv in built.observed_RVs] == [60]


def test_an_axis_from_zero_leaves_room_above_a_level_series_and_keeps_a_stated_top():
    free, stated = Figure().subplots(2)
    stated.set_ylim(top=150)
    for ax in (free, stated):
        ax.plot([99, 100], "o")
        amount_axis(ax, "Index")
    assert [free.get_ylim(), stated.get_ylim()] == [(0, 105), (0, 150)]

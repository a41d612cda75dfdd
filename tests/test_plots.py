import io
import subprocess
import sys
from functools import cache, partial
from itertools import pairwise

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes

import awehps
from awehps import InputError, degradation, dispatch, plots, power_curve, profiles, smoothing
from tests.helpers import annuity, bundled, in_quarters, series, year_of

NAME = "_My $x^$ rule"
CURVE = power_curve.fit_power_curve(power_curve.reference_table())
BY_PROFILE = profiles.curve_by_profile({1: CURVE}, profiles.cluster_profiles(pd.DataFrame({100: [8], 200: [9]})))
KITE = awehps.Kite(CURVE, 400_000, 10_000)
TABLE = pd.DataFrame({"hybrid": [0.1, 0.2], NAME: [-0.3, np.nan]}, pd.Index([1, 2], name="year"))
BINS = pd.DataFrame({"wind_speed_m_s": [5.0, 7, 9], "power_kw": [10.0, 40, 80], "power_error_kw": 1.0, "cycles": 30})
SITES = pd.DataFrame({"latitude": [52, 53], "longitude": [4, 5], "npv_eur": [-1, 2], "irr": [0.1, 0.2]}, [NAME, "b"])
SOBOL = pd.DataFrame({"first": [0.2], "total": [0.3], "first_margin": 0.01, "total_margin": 0.02}, ["kite.capex_eur"])


@cache
def own(quarters=False):
    """Calm on every other day, and prices of 20, 50, 80 and 50 in each window of four hours."""
    wind = year_of([0] * 24 + [12] * 24)
    prices = year_of([20, 50, 80, 50])
    if quarters:
        wind, prices = in_quarters(wind), in_quarters(prices)
    second = awehps.SecondStore(awehps.Storage(capacity_kwh=50, power_kw=10), 0, 0)
    scenarios = [
        awehps.Scenario(NAME, KITE, awehps.BATTERY, dispatch.window_dispatch),
        awehps.Scenario("Smoothing", KITE, awehps.ULTRACAPACITOR),
        awehps.Scenario("Alone", None, awehps.BATTERY, dispatch.window_dispatch, capacity_kwh=100),
        awehps.Scenario("Two stores", KITE, awehps.BATTERY, dispatch.window_dispatch, second_store=second),
    ]
    return awehps.compare(scenarios, wind, prices, timezone="UTC")


def of_result(plot):
    return lambda **where: getattr(own()[NAME].plot, plot)(**where)


#: Each plot, and its number of panels.
PLOTS = {
    "lines": (partial(plots.lines, {"irr": TABLE, "npv_eur": TABLE}), 2),
    "bars": (partial(plots.bars, {"irr": TABLE.T, "npv_eur": TABLE.T}), 2),
    "traces": (partial(plots.traces, {"power_kw": series([1, 2]), "stored_kwh": series([3, 4])}), 2),
    "whole_period": (partial(plots.whole_period, series(range(50)), "power_kw"), 1),
    "heat_map": (partial(plots.heat_map, TABLE, "irr"), 1),
    "tornado": (partial(plots.tornado, pd.DataFrame({"low": [1], "high": [4]}, ["kite.capex_eur"]), 2, NAME), 1),
    "sobol": (partial(plots.sobol, {NAME: SOBOL, "b": SOBOL}), 2),
    "site_map": (partial(plots.site_map, SITES, ["npv_eur", "irr"], gridded=False), 2),
    "fitted_curve": (CURVE.plot, 1),
    "power_curve_at_site": (partial(plots.power_curve_at_site, CURVE, series([3, 8, 8, 12]), 100), 3),
    "measured_curve": (partial(plots.measured_curve, BINS, 100), 1),
    "wind_profiles": (partial(plots.wind_profiles, BY_PROFILE, design_exponent=0.2), 2),
    "pumping_cycle": (partial(plots.pumping_cycle, smoothing.REFERENCE_CYCLE), 2),
    "cycles_by_wind": (partial(plots.cycles_by_wind, {10: smoothing.REFERENCE_CYCLE}), 1),
    "cycle_histogram": (partial(plots.cycle_histogram, degradation.count_cycles([0, 1, 0])), 1),
    "operation": (of_result("operation"), 4),
    "window_rule": (of_result("window_rule"), 3),
    "soc": (of_result("soc"), 1),
    "cash_flows": (of_result("cash_flows"), 1),
    "cycles": (of_result("cycles"), 1),
    "summed cash_flows": (lambda **where: own().plot.cash_flows(**where), 1),
    "npv": (lambda **where: own().plot.npv(**where), 1),
}


@pytest.fixture(autouse=True)
def closed():
    plt.close("all")
    yield
    plt.close("all")


def legend_of(ax):
    return [text.get_text() for text in ax.figure.legends[0].get_texts()]


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def test_every_public_plot_is_tried_here():
    tools = {"styled", "panels", "shared_legend", "with_commas"}
    assert {name for name in plots.__all__ if name.islower()} - tools <= PLOTS.keys()


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_makes_one_pyplot_figure_and_leaves_the_settings_alone(name):
    draw, count = PLOTS[name]
    before = dict(mpl.rcParams)
    drawn = draw()
    axes = np.ravel(drawn)
    assert isinstance(drawn, Axes if count == 1 else np.ndarray) and len(axes) == count
    assert plt.get_fignums() == [axes[0].figure.number] and all(ax.has_data() for ax in axes)
    axes[0].figure.savefig(io.BytesIO(), dpi=20)  # the name would fail here, if it were read as a formula
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_stays_in_the_place_of_the_axes_that_it_is_given(name):
    draw, count = PLOTS[name]
    figure, (other, given) = plt.subplots(1, 2)
    place = given.get_position().padded(1e-9)
    axes = np.ravel(draw(ax=given))
    assert axes[0] is given and len(axes) == count and all(ax.has_data() for ax in axes)
    assert all(place.contains(*corner) for ax in axes for corner in ax.get_position().corners())
    assert plt.get_fignums() == [figure.number] and not figure.legends and not other.has_data()


@pytest.mark.parametrize("name", [name for name, (_, count) in PLOTS.items() if count > 1])
def test_a_plot_takes_one_axes_for_each_panel(name):
    draw, count = PLOTS[name]
    _, given = plt.subplots(count)
    assert list(draw(ax=list(given))) == list(given) and all(ax.has_data() for ax in given)
    with pytest.raises(InputError, match=f"has {count} panel.*holds 6 Axes"):
        draw(ax=plt.subplots(2, 3)[1])


def test_axes_outside_a_grid_are_divided_too():
    given = plt.figure().add_axes((0.5, 0.5, 0.4, 0.4))
    top, bottom = plots.pumping_cycle(smoothing.REFERENCE_CYCLE, ax=given)
    assert top is given and (top.get_position().y1, bottom.get_position().y0) == pytest.approx((0.9, 0.5))
    with pytest.raises(InputError, match="an inset cannot be divided"):
        plots.pumping_cycle(smoothing.REFERENCE_CYCLE, ax=top.inset_axes((0, 0, 1, 1)))


def test_each_label_is_explained_once():
    axes = own()[NAME].plot.operation(ax=plt.subplots()[1])
    labels = [text.get_text() for ax in axes if ax.get_legend() for text in ax.get_legend().get_texts()]
    assert labels == ["Kept for smoothing", "Trading", "Limit of the store"]

    ax = own()["Alone"].plot.soc()
    bundled()["hybrid"].plot.soc(ax=ax)
    assert len(ax.figure.legends) == 1 and legend_of(ax) == ["Alone", "Limit of the store", "Kite + trading battery"]


def test_a_legend_of_wide_letters_fits_the_figure():
    ax = plots.lines({"npv_eur": pd.DataFrame({f"MWM {number}": [1, 2] for number in range(9)})})
    assert ax.figure.legends[0].get_window_extent().width < ax.figure.bbox.width and len(legend_of(ax)) == 9


def test_importing_chooses_no_backend():
    script = "import sys, awehps.plots, awehps.report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib.pyplot", "awehps.report.chapter", "awehps.study"} & set(loaded)


def test_shares_are_drawn_in_percent():
    ax = plots.lines({"irr": TABLE}, levels={"irr": ("Rate", 0.05)})
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([10, -30, 5]) and ax.get_ylabel() == "IRR [%]"
    assert plots.whole_period(series([0.5] * 30), "irr").lines[0].get_ydata()[0] == 50
    assert plots.site_map(SITES, ["irr"], gridded=False).collections[0].get_array().tolist() == [10, 20]


def test_stacked_bars_grow_from_zero_on_both_sides():
    ax = plots.bars({"npv_eur": pd.DataFrame({"a": [2], "b": [-1], "c": [3], "d": [-4]})}, stacked=True)
    assert [bar.get_x() for bar in ax.patches] == [0, 0, 2, -1] and widths(ax) == [2, -1, 3, -4]


def test_a_missing_bar_says_none():
    assert [text.get_text() for text in plots.bars({"irr": TABLE[NAME]}).texts] == ["\N{MINUS SIGN}30.00", "none"]


def test_the_curve_passes_through_its_points_and_ends_at_cut_out():
    fit, points = CURVE.plot().lines
    assert np.interp([8, 21, 21.01], *fit.get_data()) == pytest.approx([63.4156, 100, 0], abs=0.01)
    assert len(points.get_xdata()) == 18


def test_the_histogram_counts_half_cycles_by_depth():
    ax = plots.cycle_histogram(degradation.count_cycles([0.1, 0.7, 0.5, 0.9]), bins=5)  # 1 of 20 %, and half of 80 %
    assert [bar.get_height() for bar in ax.patches] == [1, 0, 0, 0.5, 0]  # a class includes its upper edge
    assert not any(bar.get_height() for bar in plots.cycle_histogram(degradation.count_cycles([0.5, 0.5])).patches)
    with pytest.raises(InputError, match="depth is 80, but must be a share"):
        plots.cycle_histogram(degradation.count_cycles([10, 90, 10]))


def test_the_histogram_has_a_class_for_cycles_that_the_kite_widens_beyond_the_capacity():
    ax = plots.cycle_histogram(pd.DataFrame({"depth": [1.0, 1.07], "count": [3, 2]}), bins=5)
    assert [bar.get_height() for bar in ax.patches] == [0, 0, 0, 0, 3, 2]
    assert ax.get_xlim() == (0, 120)


def test_a_results_cycles_are_drawn_by_cause():
    ax = own()[NAME].plot.cycles()
    assert legend_of(ax) == ["Smoothing", "Trading"] and ax.get_yscale() == "log"
    assert ax.patches[0].get_height() == pytest.approx(182 * 24 * 3600 / 79.46)  # the windy days, at 12 m/s


@pytest.mark.parametrize("steps", [slice(48, 72), "2023-01-03", slice("2023-01-03 00:00", "2023-01-03 23:00")])
def test_steps_are_chosen_by_position_or_by_date(steps):
    ax = own()["Alone"].plot.soc(steps)
    assert ax.lines[0].get_ydata() == pytest.approx([10, 90, 90, 10] * 6 + [10])
    assert ax.get_xlabel() == "UTC, 3 Jan 2023"


def test_dates_are_those_of_the_markets_clock():
    assert len(bundled()["hybrid"].plot.soc("2023-03-26").lines[0].get_ydata()) == 23 + 1


@pytest.mark.parametrize("steps", ["2031", "soon", slice(5, 5), slice(0, 9, 2), 7])
def test_steps_that_choose_nothing_are_refused(steps):
    with pytest.raises(InputError, match="steps"):
        own()[NAME].plot.soc(steps)


@pytest.mark.parametrize("quarters", [False, True])
@pytest.mark.parametrize(
    ("name", "panels"),
    [
        ("Smoothing", ["Price", "Kite power", "Store power", "Energy swing"]),
        ("Alone", ["Price", "Charging", "Stored"]),
        ("Two stores", ["Price", "Kite power", "Charging", "Stored", "Second store"]),
    ],
)
def test_the_operation_has_a_panel_for_each_part(name, panels, quarters):
    axes = own(quarters)[name].plot.operation("2023-01-02")
    assert [ax.get_ylabel().partition("\n")[0] for ax in axes] == panels
    assert np.ptp(axes[0].get_xlim()) == pytest.approx(1) and set(axes[0].lines[0].get_ydata()) == {20, 50, 80}


@pytest.mark.parametrize("quarters", [False, True])
def test_the_window_rule_shows_its_band_and_its_windows(quarters):
    price, _, _ = own(quarters)["Alone"].plot.window_rule("2023-01-02")
    assert np.unique(price.collections[0].get_paths()[0].vertices[:, 1]) == pytest.approx([41.5, 58.5])  # 50 +- 17 %
    assert [line.get_xdata()[0].hour for line in price.lines[1:]] == [4, 8, 12, 16, 20]


def test_the_published_method_keeps_its_windows_through_summer_time():
    results = awehps.study.StudyResults(awehps.load_study(None, {"method": "published"}))
    first_row = results.inputs.series.index[0]
    price, _, _ = results["hybrid"].plot.window_rule("2023-07-01", windows=results.windows("hybrid"))
    assert {(line.get_xdata()[0] - first_row) % pd.Timedelta("4h") for line in price.lines[1:]} == {pd.Timedelta(0)}
    with pytest.raises(InputError, match="give windows"):
        results["hybrid"].plot.window_rule()
    with pytest.raises(InputError, match="does not follow the window rule"):
        results["battery"].plot.window_rule()


def test_cash_flows_stack_to_the_net_flow():
    ax = own()["Alone"].plot.cash_flows()
    assert legend_of(ax) == ["Net", "Investment", "Trading", "Replacement"]
    by_year = np.sum([bars.datavalues for bars in ax.containers], axis=0)
    assert by_year[0] == -100 * 130 and by_year == pytest.approx(ax.lines[0].get_ydata())


def test_summed_cash_flows_end_at_the_npv_of_each_own_scenario():
    results = own()
    flows = results["Alone"].cash_flows["net_eur"]
    ax = results.plot.cash_flows()
    ends = [line.get_ydata()[-1] for line in ax.lines[:4]]
    assert ends[2] == pytest.approx(flows[0] + flows[1] * annuity())
    assert widths(results.plot.npv()) == pytest.approx(ends)
    assert len({line.get_color() for line in ax.lines[:4]} - set(plots.COLOURS.values())) == 4
    assert legend_of(ax) == [r" _My \$x^\$ rule", "Smoothing", "Alone", "Two stores"]


def test_a_map_has_land_where_land_is():
    land = plots.site_map(SITES, ["npv_eur"], gridded=False).collections[1]
    amsterdam, north_sea = (4.9, 52.35), (4.0, 53.0)
    assert [any(path.contains_point(at) for path in land.get_paths()) for at in (amsterdam, north_sea)] == [True, False]


def test_the_values_of_bars_stay_within_their_panel_and_ticks_apart():
    rows = ["A label that is as long as they come", "Another"]
    npv_eur = pd.Series([12_683_448, -1_692_512], rows)
    axes = plots.bars({"npv_eur": npv_eur, "capex_eur": pd.Series([-1_296_675, np.nan], rows)})
    axes[0].figure.draw_without_rendering()
    for ax in axes:
        for text in ax.texts:
            box = text.get_window_extent()
            assert ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1
        ticks = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert all(before.x1 < after.x0 for before, after in pairwise(ticks))


def test_a_panel_without_bars_shows_no_scale():
    assert plots.bars({"payback_years": pd.Series([np.nan, np.nan])}).get_xticks().tolist() == [0]


def test_the_values_of_a_heat_map_stay_within_their_cells():
    ax = plots.heat_map(pd.DataFrame(np.full((2, 7), -120_992_402)), "npv_eur")
    ax.figure.draw_without_rendering()
    assert max(text.get_window_extent().width for text in ax.texts) < ax.bbox.width / 7

"""The chain on steady inputs. At 12 m/s the kite gives 100 kW, and cycles 0.808181 kWh every 79.46 s."""

import numpy as np
import pandas as pd
import pytest

from awehps import DataWarning, InputError, run_study
from tests.helpers import annuity, series, with_files, with_series, year_of

CYCLED_KW = 0.808181 * 3600 / 79.46


def test_a_steady_year_by_hand():
    table = with_series(12, year_of([40])).table
    replacements = CYCLED_KW * 8760 / np.array([1.1 * 0.847169 * 1e6, 140 * 1e4])
    stores = np.array([1.1 * 0.847169 * 60_000, 140 * 130])
    net = 876 * 150 - 12_200 - replacements * stores
    assert table["replacements_per_year"].iloc[:2].tolist() == pytest.approx(replacements)
    assert table["npv_eur"].iloc[:2].tolist() == pytest.approx(net * annuity() - 439_000 - stores)
    assert table.loc[
        "battery", ["capacity_factor", "capture_price_eur_per_mwh", "lroe_eur_per_mwh"]
    ].tolist() == pytest.approx([1, 40, 150])
    assert table.loc["hybrid", "npv_eur"] == pytest.approx(table.loc["battery", "npv_eur"])  # no power to spare
    assert table.loc["arbitrage", ["irr", "payback_years", "lcos_eur_per_mwh"]].isna().all()


@pytest.mark.parametrize(
    ("wind", "aep_mwh", "warned"),
    [
        (year_of([12], 2020), 878.4, False),
        (year_of([12], 2019, years=3), (876 * 2 + 878.4) / 3, False),
        (year_of([12], 2023)[: 24 * 73], 876, True),
        (year_of([12, 21, 21.01, 3.9]), 438, False),
    ],
    ids=["leap year", "three years", "part of a year", "above cut-out and below cut-in"],
)
def test_totals_are_those_of_a_year(tmp_path, wind, aep_mwh, warned):
    results = with_files(tmp_path, wind, wind * 0 + 40)
    assert results.table.loc["battery", ["aep_mwh", "kite_revenue_eur"]].tolist() == pytest.approx(
        [aep_mwh, aep_mwh * 150]
    )
    assert any("0.20 years" in note and "scaled" in note for note in results.notes) == warned


@pytest.mark.parametrize("strategy", ["window", "optimal"])
def test_quarter_hour_prices_with_hourly_wind(tmp_path, strategy):
    rng, settings = np.random.default_rng(0), {"dispatch.strategy": strategy}
    wind, prices = series(rng.uniform(0, 14, 500)), series(rng.uniform(1, 90, 500))
    hourly = with_files(tmp_path, wind, prices, settings).table
    quarters = with_files(tmp_path, wind, series(prices.to_numpy().repeat(4), step="15min"), settings).table
    pd.testing.assert_frame_equal(quarters.iloc[:3], hourly.iloc[:3], rtol=1e-7)
    # The hybrid's reserve can be built a quarter of an hour later.
    assert quarters.loc["hybrid", "trading_revenue_eur"] == pytest.approx(
        hourly.loc["hybrid", "trading_revenue_eur"], rel=0.02
    )


def test_wind_and_prices_meet_on_true_instants(tmp_path):
    wind, prices = year_of([12] + [0] * 23), year_of([100] + [0] * 23)
    results = with_files(tmp_path, wind, prices[5:].tz_convert("Europe/Amsterdam"))
    assert results.table.loc["battery", "capture_price_eur_per_mwh"] == pytest.approx(100)
    assert any("5 h lie outside" in note for note in results.notes)


def test_negative_prices_cost_money_unless_the_kite_curtails():
    results = with_series(12, year_of([-200, 40]))
    assert results.table.loc["battery", "kite_revenue_eur"] == pytest.approx(438 * (-90 + 150))
    row = results.varied({"grid.curtailment": True}).table.loc["battery"]
    assert row[["aep_mwh", "curtailed_mwh", "kite_revenue_eur"]].tolist() == pytest.approx([438, 438, 438 * 150])


def test_limits_and_fees_of_the_connection():
    row = with_series(12, year_of([40]), {"grid": {"export_limit_kw": 60, "export_fee_eur_per_mwh": 5}}).table.loc[
        "battery"
    ]
    assert row["kite_revenue_eur"] == pytest.approx(0.6 * 876 * 145)


def test_without_grid_charging_a_battery_alone_has_nothing_to_trade():
    table = with_series(7, year_of([10, 90]), {"dispatch.strategy": "optimal", "grid.charging": False}).table
    assert table.loc["arbitrage", "discharged_mwh"] == 0 < table.loc["hybrid", "discharged_mwh"]


def test_energy_used_up_is_not_free():
    results = with_series(0, series([50] * 24), {"dispatch": {"strategy": "optimal", "final_soc": "free"}})
    # Selling the charge would bring 90 % of what buying it back costs.
    assert results.table.loc["arbitrage", ["discharged_mwh", "trading_revenue_eur"]].tolist() == [0, 0]


def test_a_trading_cycle_wears_the_battery_once():
    row = with_series(0, year_of([10, 90]), {"dispatch.strategy": "optimal"}).table.loc["arbitrage"]
    assert row["replacements_per_year"] == pytest.approx(4380 * 0.8 / 1e4, rel=1e-3)
    assert row["vosa_eur_per_mw_year"] == pytest.approx(4380 * 0.112 * (81 - 10) / 0.14, rel=1e-3)


@pytest.mark.parametrize("year", [2021, 2022])
def test_series_that_do_not_overlap_are_refused(tmp_path, year):
    prices = year_of([40], year)
    prices.index += pd.Timedelta(hours=1)  # for 2022, one hour is shared
    with pytest.raises(InputError, match=rf"wind \(wind.csv\) 2023-01-01 .*prices \(prices.csv\) {year}-01-01"):
        _ = with_files(tmp_path, year_of([8]), prices).table


def test_year_selects_the_markets_calendar_year(tmp_path):
    wind = year_of([8], 2019, years=3)
    inputs = with_files(tmp_path, wind, wind, {"year": 2020}).inputs
    assert (str(inputs.period[0]), inputs.years) == ("2019-12-31 23:00:00+00:00", 1)
    with pytest.raises(InputError, match="do not cover year 2024"):
        _ = with_files(tmp_path, wind, wind, {"year": 2024}).inputs


def test_a_gap_is_refused_or_filled_by_the_stated_rule(tmp_path):
    wind = series(np.arange(48.0) / 4)
    holed = wind.drop(wind.index[10:12])
    for settings in ({}, {"wind": {"fill": "linear", "max_gap_hours": 1}}):
        with pytest.raises(InputError, match="1 gap.*2 h from 2023-01-01 10:00.*wind.fill"):
            _ = with_files(tmp_path, holed, wind, settings).inputs
    results = with_files(tmp_path, holed, wind, {"wind.fill": "linear"})
    assert results.inputs.wind.tolist() == wind.tolist()
    assert any("filled by the rule 'linear'" in note for note in results.notes)
    assert with_files(tmp_path, holed, wind[12:]).inputs.wind[0] == 3  # a gap outside the period does not matter


def test_prices_of_another_year_only_by_choice(tmp_path):
    prices = year_of([1], 2019).cumsum()
    results = with_files(tmp_path, year_of([8], 2020)[:-1], prices, {"prices.other_year": 2019})
    assert (
        results.inputs.prices[["2020-02-29 05:00Z", "2020-07-01 12:00Z"]].tolist()
        == prices[["2019-02-28 05:00Z", "2019-07-01 12:00Z"]].tolist()
    )
    assert any("loses their correlation" in note for note in results.notes)


def test_tuning_finds_the_window_that_spans_the_spread():
    prices = year_of([20] * 12 + [80] * 12).shift(-1, freq="h")[: 24 * 20]  # steps at local noon and midnight
    results = with_series(0, prices, {"dispatch.tune": True})
    figures = results["arbitrage"].figures
    assert figures["trading_revenue_eur"] == pytest.approx(365 * 0.112 * (72 - 20), rel=0.03)
    assert with_series(0, prices).table.loc["arbitrage", "trading_revenue_eur"] == 0


@pytest.mark.parametrize(
    ("settings", "kwh"), [({}, 140), ({"c_rate": 0.5}, 280), ({"c_rate": 3}, 47), ({"c_rate": 500}, 2)]
)
def test_battery_sizes(settings, kwh):
    assert with_series(8, series([1, 90] * 9), {"battery": settings}).table.loc["hybrid", "storage_kwh"] == kwh


def test_a_battery_too_small_to_smooth_is_refused():
    with pytest.raises(InputError, match="smoothing needs 140 kWh"):
        _ = with_series(8, series([1, 2]), {"battery.capacity_kwh": 100}).table


def test_the_default_study_is_the_bundled_sample():
    with pytest.warns(DataWarning, match="offshore|shear"):
        assert list(run_study().index) == ["ultracapacitor", "battery", "arbitrage", "hybrid"]


@pytest.mark.parametrize("end", [0.9, 0.1])
def test_a_change_in_stored_energy_is_valued_through_the_losses(end):
    settings = {"dispatch": {"strategy": "optimal", "final_soc": end}, "battery.charge_efficiency": 0.8}
    revenue = with_series(0, series([50] * 24), settings).table.loc["arbitrage", "trading_revenue_eur"]
    assert revenue == pytest.approx(-365 * 0.05 * (56 / 0.8 - 56 * 0.9))


def test_half_of_a_leap_year_is_half():
    assert with_series(12, year_of([40], 2020)[: 24 * 183]).inputs.years == 0.5

"""The public core, used as a student would: from a table and two series to a result, with parts of one's own."""

import json
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import awehps
from awehps import DataWarning, InputError, degradation, dispatch, power_curve, smoothing
from tests.helpers import annuity, bundled, year_of

CURVE = power_curve.fit_power_curve(power_curve.reference_table())
KITE = awehps.Kite(CURVE, capex_eur=439_000, opex_eur_per_year=12_200)
FLYWHEEL = awehps.Technology(
    name="flywheel", price_eur_per_kwh=3000, c_rate=20, ageing=degradation.Throughput(life_years=20, life_cycles=1e7)
)
#: A calm year in which every day has a cheap night and a dear evening, on the Dutch winter clock.
CALM, TWO_PRICES = year_of([0]), year_of([20] * 11 + [80] * 12 + [20])


@pytest.fixture(scope="module")
def sample():
    data = awehps.sample_data()
    return data["wind_speed_m_s"], data["price_eur_per_mwh"]


def night_and_evening(prices, storage, *, site, initial_soc):
    hour = prices.index.tz_convert("Europe/Amsterdam").hour
    signal = np.select([hour.isin([3, 4]), hour.isin([18, 19])], [1, -1], 0)
    return dispatch.follow_signal(prices, storage, signal, site=site, initial_soc=initial_soc)


def hybrid(strategy=dispatch.window_dispatch, name="Mine", **parts):
    return awehps.Scenario(name, KITE, parts.pop("technology", awehps.BATTERY), strategy, **parts)


def test_the_four_models_by_themselves_give_the_studys_figures(sample):
    wind, prices = sample
    output = power_curve.kite_output(CURVE, wind)
    battery = smoothing.size_storage(CURVE, awehps.BATTERY)
    schedule = dispatch.window_dispatch(prices, battery, site=smoothing.smoothing_site(output))
    wear = awehps.BATTERY.ageing(degradation.duty(schedule, output))
    trading_eur = schedule.revenue_eur + schedule.leftover_eur - output["power_kw"] @ prices / 1000
    row = bundled().table.loc["hybrid"]
    assert (battery.capacity_kwh, output["power_kw"].sum() / 1000, trading_eur, wear.replacements_per_year) == (
        pytest.approx(row[["storage_kwh", "aep_mwh", "trading_revenue_eur", "replacements_per_year"]].tolist())
    )


def test_scenarios_built_by_hand_are_the_studys_four(sample):
    scenarios = [
        awehps.Scenario("ultracapacitor", KITE, awehps.ULTRACAPACITOR),
        awehps.Scenario("battery", KITE, awehps.BATTERY),
        awehps.Scenario("arbitrage", None, awehps.BATTERY, dispatch.window_dispatch, capacity_kwh=140),
        awehps.Scenario("hybrid", KITE, awehps.BATTERY, dispatch.window_dispatch),
    ]
    table = awehps.compare(scenarios, *sample).table
    pd.testing.assert_frame_equal(table, bundled().table, rtol=1e-12)
    assert table["npv_eur"].round().tolist() == [224_537, 336_714, -16_756, 342_808]  # as first released


@pytest.mark.parametrize("name", ["optimal", "rolling"])
def test_a_public_strategy_is_the_studys(sample, name):
    own = awehps.simulate(hybrid(getattr(dispatch, f"{name}_dispatch")), *sample)
    assert own.figures == pytest.approx(bundled({"dispatch.strategy": name})["hybrid"].figures, nan_ok=True)


def test_a_rule_of_ones_own_by_hand():
    result = awehps.simulate(hybrid(night_and_evening), CALM, TWO_PRICES)
    # 112 kWh a day, but 56 fewer bought on the first, and the last day's 56 missing are bought back at 50 EUR/MWh.
    assert result.figures["trading_revenue_eur"] == pytest.approx(365 * 0.112 * (72 - 20) + 0.056 * (20 - 50))


def test_series_years_and_cash_flows_add_up_to_the_figures(sample):
    grid = awehps.Grid(export_limit_kw=150, export_fee_eur_per_mwh=3, curtailment=True, price_eur_per_kw=100)
    second = awehps.SecondStore(awehps.Storage(capacity_kwh=500, power_kw=50, discharge_efficiency=0.7), 5e4, 2e3)
    scenario = hybrid(dispatch.optimal_dispatch, grid=grid, pv=awehps.Pv(80, 56e3, 960), second_store=second)
    finance = awehps.Finance(tax_rate=0.25, replacements="cash", salvage=True)
    sun = bundled({"pv.capacity_kwp": 1}).inputs.series["pv_kw_per_kwp"]
    result = awehps.simulate(scenario, *sample, finance=finance, pv_kw_per_kwp=sun)
    series, flows = result.series, result.cash_flows
    stores_kw = (
        series["discharge_kw"] - series["charge_kw"] + series["second_discharge_kw"] - series["second_charge_kw"]
    )
    assert series["export_kw"].to_numpy() == pytest.approx(series["produced_kw"] + stores_kw, abs=1e-6)
    assert series["market_eur"].sum() == pytest.approx(flows.loc[1, "sales_eur"] + flows.loc[1, "trading_eur"])
    assert series[["support_eur", "grid_fees_eur"]].sum().tolist() == pytest.approx(
        flows.loc[1, ["support_eur", "grid_fees_eur"]].tolist()
    )
    assert flows["net_eur"].tolist() == pytest.approx(flows.drop(columns="net_eur").sum(axis=1).tolist())
    assert result.figures["npv_eur"] == pytest.approx((flows["net_eur"] / 1.1**flows.index).sum())
    assert result.yearly["aep_mwh"].tolist() == pytest.approx([series["produced_kw"].sum() / 1000] * 25)
    assert flows.loc[0, "investment_eur"] == -(
        439_000 + 18_200 + 56_000 + 50_000 + 100 * max(150, result.yearly["peak_import_kw"].max())
    )


def test_a_store_that_only_smooths_has_series_and_cycles_too():
    result = awehps.simulate(awehps.Scenario("Flywheel", KITE, FLYWHEEL), year_of([12]), year_of([40]))
    assert (result.storage.capacity_kwh, result.figures["storage_capex_eur"]) == (7, 21_000)
    assert result.series[["soc", "charge_kw", "reserve_kw", "export_kw"]].iloc[5].tolist() == [0.5, 0, 140, 100]
    assert result.cycles["count"].sum() == pytest.approx(8760 * 3600 / 79.46)
    assert result.figures["npv_eur"] == pytest.approx((876 * 150 - 12_200 - 21_000 / 20) * annuity() - 460_000)


def test_an_ageing_model_of_ones_own_sets_the_replacements():
    def one_in_a_thousand(duty):
        damage = degradation.miner_damage(duty.cycles, lambda depth: 1000 / depth) / duty.years
        return degradation.Wear(calendar=0, smoothing=0, trading=damage, replacements_per_year=damage)

    technology = replace(awehps.BATTERY, ageing=one_in_a_thousand)
    result = awehps.simulate(hybrid(night_and_evening, technology=technology), CALM, TWO_PRICES)
    assert result.cash_flows.loc[1, "replacement_eur"] == pytest.approx(-18_200 * 365 * 0.8 / 1000)


def test_a_strategy_may_plan_on_other_prices_and_is_paid_the_true_ones():
    def misled(prices, storage, *, site, initial_soc):
        return dispatch.optimal_dispatch(100 - prices, storage, site=site, initial_soc=initial_soc)

    assert awehps.simulate(hybrid(misled), CALM, TWO_PRICES).figures["trading_revenue_eur"] == pytest.approx(
        365 * 0.112 * (18 - 80), rel=0.01
    )


def test_a_strategy_is_given_the_clock_and_keeps_what_is_bound():
    seen = []

    def resting(prices, storage, *, site, initial_soc, timezone):
        seen.append(timezone)
        return dispatch.follow_signal(prices, storage, 0, site=site, initial_soc=initial_soc)

    scenarios = [hybrid(resting), hybrid(partial(resting, timezone="UTC"), "Bound")]
    awehps.compare(scenarios, CALM, TWO_PRICES, timezone="Europe/Lisbon")
    assert seen == ["Europe/Lisbon", "UTC"]


def test_a_callable_object_that_cannot_be_hashed_is_a_strategy_too():
    @dataclass
    class Threshold:
        price: float

        def __call__(self, prices, storage, *, site, initial_soc):
            return dispatch.follow_signal(
                prices, storage, np.sign(self.price - prices), site=site, initial_soc=initial_soc
            )

    own = awehps.simulate(hybrid(Threshold(50)), CALM, TWO_PRICES)
    in_a_study = bundled().varied(scenarios=[awehps.Variant("Own", strategy=Threshold(50))])["Own"]
    assert own.figures["discharged_mwh"] == pytest.approx(365 * 0.1008) and in_a_study.figures["discharged_mwh"] > 0


@pytest.mark.filterwarnings("ignore:The bundled site|The curve assumes")
def test_a_function_that_reads_a_changing_variable_is_run_at_each_call():
    def ageing(duty):
        return degradation.Wear(1 / life_years, 0, 0, 1 / life_years)

    mine = [awehps.Variant("Mine", ageing=ageing)]
    life_years = 10
    first = awehps.evaluate(scenarios=mine)
    life_years = 20
    second = first.varied(scenarios=mine)
    life_years = 40
    assert [run["Mine"].wear.replacements_per_year for run in (first, second)] == [0.1, 0.05]


def ignores_the_site(prices, storage, *, site, initial_soc):
    return dispatch.window_dispatch(prices, storage, initial_soc=initial_soc)


def starts_full(prices, storage, *, site, initial_soc):
    return dispatch.window_dispatch(prices, storage, site=site, initial_soc=0.85)


def has_no_losses(prices, storage, *, site, initial_soc):
    return dispatch.window_dispatch(
        prices, replace(storage, discharge_efficiency=1), site=site, initial_soc=initial_soc
    )


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"strategy": ignores_the_site},
            "ignores_the_site made an impossible schedule at 2023-01-.*what smoothing leaves",
        ),
        ({"strategy": starts_full}, "starts_full must start at the initial_soc"),
        ({"strategy": has_no_losses}, "flows of the strategy has_no_losses do not give its stored energy"),
        ({"strategy": lambda prices, storage, site, initial_soc: prices * 0}, "must return a Schedule, got Series"),
        (
            {"strategy": lambda prices, storage, site, initial_soc: dispatch.window_dispatch(prices[:9], storage)},
            "for all 8760 steps",
        ),
        ({"strategy": lambda prices, storage: None}, r"must take \(prices, storage, \*, site, initial_soc\)"),
        ({"technology": replace(FLYWHEEL, ageing=lambda duty: 0.1)}, "<lambda> must return a degradation.Wear"),
        ({"technology": replace(FLYWHEEL, ageing=lambda duty: degradation.Wear(0, 0, 0, np.nan))}, "must be finite"),
        ({"capacity_kwh": 100}, "smoothing needs 140 kWh"),
        ({"pv": awehps.Pv(10, 0, 0)}, "needs pv_kw_per_kwp"),
    ],
)
def test_parts_of_ones_own_are_checked(sample, parts, message):
    with pytest.raises(InputError, match=message):
        awehps.simulate(hybrid(**parts), *sample)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: awehps.simulate(hybrid(), CALM.to_numpy(), TWO_PRICES), "wind_speed_m_s must be a pandas Series"),
        (lambda: awehps.simulate(hybrid(), CALM.shift(1, freq="h"), TWO_PRICES), "same times as the prices"),
        (
            lambda: awehps.simulate(hybrid(), CALM.tz_localize(None), TWO_PRICES),
            "needs a DatetimeIndex with a time zone",
        ),
        (lambda: awehps.simulate(hybrid(), CALM.shift(1), TWO_PRICES), "got nan at 2023-01-01 00:00"),
        (lambda: awehps.simulate(hybrid(), TWO_PRICES, CALM), "must be in m/s, and come before the prices"),
        (lambda: awehps.simulate(hybrid(), CALM, TWO_PRICES, timezone="Holland"), "timezone must be"),
        (lambda: awehps.simulate(hybrid(), CALM, TWO_PRICES, support=110), "support must be an awehps.Support"),
        (lambda: awehps.compare([hybrid(), hybrid()], CALM, TWO_PRICES), "two scenarios are called 'Mine'"),
        (lambda: awehps.compare([hybrid()], CALM, TWO_PRICES)["mine"], "no scenario 'mine'; did you mean 'Mine'"),
        (lambda: awehps.Scenario("Alone", None, awehps.BATTERY), "capacity_kwh must be given where there is no kite"),
        (lambda: awehps.Scenario("Curve", CURVE, awehps.BATTERY), "kite must be a Kite"),
        (lambda: awehps.Kite(power_curve.reference_table(), 1, 1), "power_curve.fit_power_curve makes one"),
        (lambda: replace(awehps.BATTERY, c_rate=0, soc_max=2), "c_rate must be finite and above 0"),
        (lambda: dispatch.follow_signal(TWO_PRICES, FLYWHEEL.storage(1), TWO_PRICES), "between -1 and 1, got 80"),
        (lambda: awehps.evaluate({"year": 2023}), "must be a Study or the path of its file"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_part_of_a_year_is_scaled_with_a_warning():
    with pytest.warns(DataWarning, match="cover 0.20 years"):
        result = awehps.simulate(hybrid(None), year_of([12])[: 24 * 73], TWO_PRICES[: 24 * 73])
    assert result.figures["aep_mwh"] == pytest.approx(876)


def test_a_kite_is_flown_once_for_all_scenarios(sample, monkeypatch):
    flights = []
    fly = power_curve.PowerCurve.__call__
    monkeypatch.setattr(power_curve.PowerCurve, "__call__", lambda curve, wind: flights.append(1) or fly(curve, wind))
    bands = [hybrid(partial(dispatch.window_dispatch, band=band / 10), f"Band {band}") for band in range(12)]
    assert awehps.compare(bands, *sample).table["band"].tolist() == [band / 10 for band in range(12)]
    assert len(flights) == 1


def test_the_record_names_ones_own_parts():
    technology = replace(FLYWHEEL, ageing=degradation.DepthCurve(15, degradation.PowerLaw(5000, 1.2)))
    record = awehps.compare([hybrid(night_and_evening, technology=technology)], CALM, TWO_PRICES).record()
    mine = json.loads(json.dumps(record, allow_nan=False))["scenarios"]["Mine"]
    assert mine["strategy"]["function"] == "tests.test_core.night_and_evening"
    assert len(mine["strategy"]["source_sha256"]) == 64
    assert (mine["technology"]["name"], mine["technology"]["ageing"]["cycles_to_failure"]["exponent"]) == (
        "flywheel",
        1.2,
    )


def test_a_result_shows_itself_briefly_and_a_name_stays_text():
    results = awehps.compare([hybrid(name="<b>Mine</b>")], CALM, TWO_PRICES)
    for shown in (results, results["<b>Mine</b>"]):
        assert "&lt;b&gt;Mine" in shown._repr_html_() and "NPV [EUR]" in repr(shown) and len(repr(shown)) < 600


@pytest.mark.filterwarnings("ignore:The bundled site|The curve assumes")
def test_a_study_takes_variants_and_scenarios_and_records_them(tmp_path):
    (tmp_path / "my.yml").write_text("battery:\n  price_eur_per_kwh: 200\nfinance:\n  discount_rate: 5%\n")
    same = awehps.Variant("=Same", strategy=dispatch.window_dispatch)
    results = awehps.evaluate(tmp_path / "my.yml", scenarios=["hybrid", same, hybrid()])
    npv = results.table["npv_eur"]
    # The variant has the study's battery. The scenario has its own, at 130 EUR/kWh, and the study's terms.
    saved = 70 * 140 * (1 + results["Mine"].figures["replacements_per_year"] * annuity(0.05))
    assert (npv["=Same"], npv["Mine"]) == pytest.approx((npv["hybrid"], npv["hybrid"] + saved))
    results.save(tmp_path)
    assert list(json.loads((tmp_path / "results_record.json").read_text())["scenarios"]) == ["=Same", "Mine"]
    assert "\n'=Same," in (tmp_path / "results.csv").read_text()


def test_a_study_takes_series_and_a_kite_table_in_memory():
    table = power_curve.reference_table().assign(reference_height_m=100)
    settings = {"wind.height_m": 100, "market.zone": "NL", "kite.capex_eur": 439_000, "kite.opex_eur_per_year": 12_200}
    half = table.assign(power_kw=table["power_kw"] / 2)
    results = awehps.evaluate(settings=settings, wind=year_of([12, 12.5]), prices=TWO_PRICES, data={"kite.table": half})
    assert results.varied({"support.scheme": "none"})["battery"].figures["kite_revenue_eur"] == pytest.approx(438 * 50)
    assert [source["origin"] for source in results.record()["inputs"].values()] == ["in memory"] * 3

"""The calls that the main notebooks show must give the study's own numbers, whatever the study."""

from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

from awehps import InputError
from awehps.explore import AGEING_MODELS
from awehps.progress import log
from awehps.report import Chapter, catalogue
from tests.helpers import bundled

SOFT_KITE = str(Path(__file__).parents[1] / "data/studies/kites/soft_kite.yml")
STUDIES = {
    "default": {},
    "published": {"method": "published"},
    "farm behind a cable": {
        "kite.count": 3,
        "kite.availability": 0.9,
        "grid.export_limit_kw": 200,
        "grid.curtailment": True,
        "dispatch.strategy": "optimal",
    },
    "in the site's profiles": {"kite.design": SOFT_KITE, "kite.wind_profile": "site", "kite.smoothing_loss": "store"},
    "realistic, sized for life": {"assumptions": "realistic", "battery.min_life_years": 16},
    "other stores": {"ultracapacitor.technology": "lto", "battery.technology": "nmc", "battery.smooths": False},
    "fade and tax": {
        "lifetime.capacity_fade": 0.2,
        "lifetime.power_fade": 0.1,
        "lifetime.replacements": "cash",
        "lifetime.salvage": True,
        "finance.tax_rate": 0.25,
        "finance.lifetime_years": 12,
        "ageing.model": "rainflow",
    },
}


@pytest.fixture
def run(monkeypatch, shared_cache):
    """Run a notebook's code here, without saving its figures, and return its variables."""
    monkeypatch.setattr(Chapter, "figure", lambda *_, **__: plt.close("all"))

    def run(name, **parameters):
        variables = {}
        for cell in nbformat.read(catalogue.notebooks()[name], 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", []):
                variables |= parameters
        return variables

    yield run
    plt.close("all")
    log.handlers.clear()


@pytest.mark.parametrize("study", STUDIES)
def test_the_kite_chapter_sizes_and_flies_as_the_study_does(run, study):
    shown = run("kite", settings=STUDIES[study])
    results = shown["results"]
    for name in ("ultracapacitor", "battery"):
        columns = ["storage_kwh", "storage_kw", "storage_capex_eur"]
        expected = [results[name].figures[column] for column in columns]
        assert shown["stores"].loc[name.title(), columns].tolist() == pytest.approx(expected)
    figures = results["battery"].figures
    assert shown["aep_mwh"] == pytest.approx(figures["aep_mwh"] + figures["curtailed_mwh"])
    assert results.kite.profiles or shown["curve"].table.equals(results.kite.curve.table)


@pytest.mark.parametrize(
    ("study", "scenario"),
    [
        *((study, "hybrid") for study in STUDIES),
        ("published", "arbitrage"),
        ("fade and tax", "ultracapacitor"),
        ("other stores", "ultracapacitor"),
    ],
)
def test_the_scenario_chapter_ages_and_values_as_the_study_does(run, study, scenario):
    shown = run("scenario", scenario=scenario, settings=STUDIES[study])
    result = shown["result"]
    assert shown["worth"] == pytest.approx({name: result.figures[name] for name in shown["worth"]}, nan_ok=True)
    assert shown["by_model"].loc[shown["in_use"]].tolist() == pytest.approx(list(vars(result.wear).values()))
    if scenario != "ultracapacitor":
        by_depth = shown["by_model"].loc[AGEING_MODELS["rainflow"]]
        assert shown["damage_per_year"] == pytest.approx(by_depth["smoothing_wear"] + by_depth["trading_wear"])
    if study in ("default", "fade and tax"):
        assert shown["plain"].stored_kwh == pytest.approx(result.schedule.stored_kwh)


def test_an_unknown_scenario_is_refused(run):
    with pytest.raises(InputError, match="no scenario 'hybird'; did you mean 'hybrid'"):
        run("scenario", scenario="hybird")


@pytest.mark.parametrize("source", ["its own heights", "a resource", "awesIO curves"])
def test_the_profile_chapter_flies_as_the_study_does(run, reference, source):
    settings = {"kite.design": SOFT_KITE, "site.name": "munster"}
    if source == "a resource":
        settings["profiles.file"] = str(reference / "profiles/awesio_wind_resource_era5_52N4E_2011.yml")
    if source == "awesIO curves":
        curves = str(reference / "awe/awesio_qsm_power_curves.yml")
        settings = {"kite": {"table": curves, "capex_eur": 1e5, "opex_eur_per_year": 1e3}}
    shown = run("wind_profile", settings=settings)
    assert shown["output"]["power_kw"].sum() / 1000 == pytest.approx(shown["own"]["battery"].figures["aep_mwh"])
    assert shown["table"]["energy_share"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "options", "smoothing_kw"),
    [
        ("kitepower_v3_2019-10-08_87cycles_10hz.csv.gz", {"force_unit": "kgf", "wind_height_m": 6}, 7.50),
        ("ampyx_ap2_2017-10-03_one_cycle_50hz.csv", {}, 14.62),
    ],
)
def test_the_flight_chapter_takes_a_real_log(run, reference, name, options, smoothing_kw):
    shown = run("flight_log", settings={"flight_log": {"file": str(reference / "flights" / name), **options}})
    assert shown["cycles"]["smoothing_power_kw"].median() == pytest.approx(smoothing_kw, rel=0.02)
    assert shown["label"] == "" and (shown["curve"] is None) == (not options)


@pytest.mark.parametrize(
    "settings",
    [
        {"site.name": "munster"},
        {"support.scheme": "none"},
        {"site.name": "munster", "support.scheme": "none", "assumptions": "realistic"},
        {"ultracapacitor.technology": "none", "battery.technology": "flywheel"},
    ],
    ids=str,
)
def test_the_summary_stays_true(run, monkeypatch, settings):
    said = []
    monkeypatch.setattr(Chapter, "say", lambda _, *texts, summary=False: said.extend(texts) if summary else None)
    shown = run("comparison", settings=settings)
    answer, reasons, points = (text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-") for text in said)

    npv = bundled(settings).table["npv_eur"]
    best = npv.drop("arbitrage").max()
    assert ("kite pays here" in answer) == (best >= 0) and f"{best:,.0f} EUR" in answer
    assert ("That includes" in answer) == ("support.scheme" not in settings)
    lead = npv["battery"] - npv["ultracapacitor"]
    gain = npv["hybrid"] - npv["battery"]
    assert f"{abs(lead):,.0f} EUR {'more' if lead >= 0 else 'less'}" in reasons
    assert f"{'adds' if gain >= 0 else 'loses'} {abs(gain):,.0f} EUR" in reasons
    assert ("ultracapacitor" in answer + reasons + points) == ("ultracapacitor.technology" not in settings)

    for point, name in zip(points.splitlines(), ("thesis", "realistic"), strict=True):
        npv = bundled(settings | {"assumptions": name}).table["npv_eur"].drop("arbitrage")
        assert f"it {'pays' if npv.max() >= 0 else 'does not pay'}:** {npv.max():,.0f} EUR" in point
        assert (" leads " in point) == (npv["battery"] >= npv["ultracapacitor"])
        assert (shown["verdicts"][name]["break_even_support_eur_per_mwh"] > 0) >= (npv.max() < 0)


@pytest.mark.parametrize(
    ("name", "parameters"), [("kite", {}), ("scenario", {"scenario": "ultracapacitor"}), ("verdict", {})]
)
def test_the_main_chapters_take_a_study_without_a_store(run, name, parameters):
    shown = run(name, settings={"ultracapacitor.technology": "none"}, **parameters)
    assert shown["results"]["ultracapacitor"].figures["storage_capex_eur"] == 0


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("congestion", {"series.end": "2023-01-03", "congestion.rating_kw": 30_000, "congestion.risk.days": 1}),
        ("market", {"series.end": "2023-01-05", "fleet.slices": 10}),
    ],
)
def test_the_slow_chapters_run_on_a_few_days(run, name, settings):
    found = run(name, settings=settings | {"congestion.risk.weights": [0.5]})
    if name == "congestion":
        profit = found["models"]["profit_eur_per_year"]
        assert profit["M1, no foresight"] < profit["M1"] and found["frontier"]["sampling_error_share"].notna().all()
    else:
        assert found["days"] == 4 and found["both"]["upward_share"].iloc[-1] > found["both"]["upward_share"].iloc[0]


@pytest.fixture
def month(tmp_path):
    """Settings for a month of wind and prices, in which each night is cheap and each day dear."""
    hours = pd.date_range("2023-03-01", periods=28 * 24, freq="h", tz="UTC", name="time")
    prices = pd.Series(np.where(hours.hour < 12, 20.0, 40.0), hours, name="price_eur_per_mwh")
    prices.to_csv(tmp_path / "prices.csv")
    return {"prices.file": str(tmp_path / "prices.csv")}


@pytest.fixture
def said(monkeypatch):
    """All the text that chapters say."""
    texts = []
    monkeypatch.setattr(Chapter, "say", lambda _, *paragraphs, summary=False: texts.extend(paragraphs))
    return texts


def test_a_project_that_never_repays_is_charted_by_npv(run, month, said):
    # With salvage as its only gain, such a project's IRR rises with the battery's price.
    losing = {"support.scheme": "none", "lifetime.replacements": "cash", "lifetime.salvage": True}
    shown = run("sensitivity", settings=month | losing | {"ultracapacitor.technology": "none"})
    assert shown["measure"] == "npv_eur"
    assert shown["table"]["battery_npv_eur"].is_monotonic_decreasing
    assert "Against no store, a battery that only smooths trails at every price tried" in said[-1]


def test_the_kite_meets_the_turbines_on_their_open_connection(run, month):
    free = run("verdict", settings=month)["table"]
    limited = run("verdict", settings=month | {"grid.export_limit_kw": 50, "grid.export_fee_eur_per_mwh": 5})["table"]
    assert limited["lcoe_eur_per_mwh"].tolist() == pytest.approx(free["lcoe_eur_per_mwh"].tolist())


def test_trading_is_charged_with_the_second_store(run, month, said):
    run("scenario", settings=month | {"second_store.capacity_kwh": 300, "second_store.price_eur_per_kwh": 100})
    assert "and 30,000\N{NO-BREAK SPACE}EUR of investment" in said[-1]


def test_weather_of_another_year_has_no_effect_on_prices(run, said):
    run("data", settings={"site.name": "karlsruhe", "year": 2020})
    assert "no effect of the wind" in said[-1]
    run("data")
    assert "no effect of the wind" not in said[-1]

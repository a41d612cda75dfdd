"""Series on one axis: from files, from ENTSO-E's stand-in, from the Danish sample, and synthetic."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study
from awehps.applications.series import gather
from awehps.inputs.services.web import MissingKey
from awehps.study.evaluator import Evaluator
from awehps.study.series_sources import downloaded_series, obtain_series
from awehps.timeline import same_times
from tests.helpers import save, series, with_files, with_series, year_of
from tests.stand_ins import true_levels

SIDES = ["shortage_eur_per_mwh", "surplus_eur_per_mwh"]


@pytest.fixture(scope="module")
def bundled():
    return Evaluator().inputs(load_study())


def gathered(settings, *kinds, prices=None, **arguments):
    results = with_series(8.0, series([10, 20, 30, 40]) if prices is None else prices, settings)
    return gather(results.study, results.inputs, *kinds, **arguments)


@pytest.mark.parametrize(
    ("title", "factor"), [("load_kw", 1), ("Load [MW]", 1000), ("load W", 1e-3), ("load kWh", 2), ("Load (MWh)", 2000)]
)
def test_power_is_converted_held_and_averaged(tmp_path, title, factor):
    settings = {"series.load.file": save(series([1, 3, 5, 9], "2023-01-01 01:00", "30min"), tmp_path / "a.csv", title)}
    fine, coarse = (
        gathered(settings, "load", "generation"),
        gathered(settings | {"series.load.scale": -2}, "load", step_minutes=60),
    )
    assert fine.frame["load_kw"].tolist() == pytest.approx(np.repeat([1, 3, 5, 9], 2) * factor)
    assert fine.frame["price_eur_per_mwh"].tolist() == [20] * 4 + [30] * 4 and fine.origins == {"load": "a.csv"}
    assert coarse.frame["load_kw"].tolist() == pytest.approx([-4 * factor, -14 * factor])
    assert any("2 h lie outside" in note for note in fine.notes)


def test_gaps_are_refused_or_filled_by_the_stated_rule(tmp_path):
    settings = {"series.load.file": save(series([1, np.nan, 5, 9]), tmp_path / "a.csv", "load_kw")}
    with pytest.raises(InputError, match="a.csv: 1 gap.*series.load.fill"):
        gathered(settings, "load")
    data = gathered(settings | {"series.load.fill": "linear"}, "load", step_minutes=60)
    assert data.frame["load_kw"].tolist() == [1, 3, 5, 9] and any("filled by the rule" in note for note in data.notes)


def test_files_set_the_period_only_beside_bundled_inputs(tmp_path, bundled):
    settings = {"series.load.file": save(series(range(72), "2020-02-28"), tmp_path / "a.csv", "load_kw")}
    data = gather(load_study(None, settings), bundled, "load", step_minutes=60)
    wind = bundled.series["wind_speed_m_s"]
    assert data.inputs.wind.tolist() == [*wind["2023-02-28"]] * 2 + [*wind["2023-03-01"]]
    assert data.inputs.price.tolist() == bundled.sources["prices"].reading.values["2020-02-28":"2020-03-01"].tolist()
    assert any("same date and hour of 2023" in note for note in data.notes)
    with pytest.raises(InputError, match="do not overlap"):
        gathered(settings, "load")


def test_a_wind_file_without_sunlight_borrows_the_bundled_sun_and_says_so(tmp_path, bundled):
    results = with_files(tmp_path, series([8] * 48, "2019-06-01"), series([50] * 48, "2019-06-01"))
    data = gather(results.study, results.inputs, "pv", step_minutes=60)
    same_days = gather(load_study(), bundled, "pv", step_minutes=60).frame["pv_kw_per_kwp"]["2023-06-01":"2023-06-02"]
    assert data.frame["pv_kw_per_kwp"].tolist() == same_days.tolist() and "bundled Dutch site" in " ".join(data.notes)


def test_stand_ins_have_the_published_statistics_and_say_what_they_are():
    prices = year_of([40.0, 65.0], 2018)
    data = gathered(None, "imbalance", "activation", "fcr", "frequency", prices=prices)
    frame = data.frame
    assert [(frame[side] > 0).mean() for side in ("up_mw", "down_mw")] == pytest.approx([0.4267, 0.4709], abs=0.02)
    assert frame[SIDES].mean().tolist() == pytest.approx([52.4, 49.5], abs=2)  # Hofman (2020), at a mean of 52.5
    assert frame[SIDES[1]].min() >= -14 * 52.5 and frame[SIDES[0]].max() <= 25 * 52.5  # as TenneT's were in 2024
    assert (frame[SIDES[0]] >= frame[SIDES[1]]).all()
    assert (frame[SIDES[0]] > frame[SIDES[1]]).equals(frame["regulation_state"] == 2)
    fcr = frame.groupby("fcr_block")["fcr_eur_per_mw_h"]
    assert fcr.nunique().max() == 1 and sorted(set(fcr.size()[1:-1])) == [12, 16, 20]
    assert fcr.first().mean() == pytest.approx(24.59, abs=0.1) and fcr.first().between(2.75, 121.25).all()
    assert frame["frequency_hz"].quantile([0.01, 0.99]).tolist() == pytest.approx([49.96557, 50.03615], abs=0.002)
    assert (
        data.label("fcr", "load") == " (synthetic FCR prices)" and sum("Synthetic" in note for note in data.notes) == 4
    )


def test_a_stand_in_follows_its_seed_and_not_its_company():
    def draw(seed, *kinds):
        return gathered({"series.seed": seed}, *kinds).frame[SIDES[0]].tolist()

    assert draw(1, "imbalance") == draw(1, "fcr", "system_load", "afrr", "imbalance") != draw(2, "imbalance")


def test_activation_takes_real_prices_where_only_volumes_are_missing(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("time,Short,Long\n2023-01-01 00:00Z,90,90\n2023-01-01 00:15Z,2,2\n2023-01-01 00:30Z,70,-5\n")
    data = gathered({"series.imbalance.file": file}, "activation")
    np.testing.assert_equal(data.frame["up_price_eur_per_mwh"].to_numpy(), [90, np.nan, 70])
    assert (data.frame["down_mw"] > 0).tolist() == [False, True, True] and data.synthetic == {"activation"}


def test_the_danish_sample_keeps_time_with_dutch_prices(bundled):
    data = gather(load_study(None, {"series.imbalance.source": "sample"}), bundled, "imbalance", "activation")
    assert len(data.frame) == 35_040
    hourly = data.frame["price_eur_per_mwh"][::4]
    dutch = bundled.sources["prices"].reading.values.reindex(hourly.index)
    for month in ("2021-02", "2021-06"):  # coupled markets often clear at one price, but never an hour apart
        assert (hourly == dutch)[month].mean() > 0.5 and (hourly == dutch.shift())[month].mean() < 0.03
    assert not data.synthetic and data.inputs.price[0] == 50.87 and "1 h without prices" in " ".join(data.notes)


def test_real_dutch_series_meet_on_one_axis(reference, bundled):
    settings = {
        "series.imbalance.file": reference / "balancing/tennet_imbalance_2021_utc_interval_end.csv.gz",
        "series.fcr.file": reference / "balancing/regelleistung_fcr_2021.csv",
    }
    with pytest.raises(InputError, match="24 h from 2021-10-02 22:00 UTC.*series.fcr.fill"):
        gather(load_study(None, settings), bundled, "fcr")
    settings |= {"series.fcr.fill": "previous", "series.fcr.max_gap_hours": 24}
    means = gather(load_study(None, settings), bundled, "imbalance", "fcr").frame.mean()
    assert means[["price_eur_per_mwh", *SIDES]].tolist() == pytest.approx([102.963, 103.464, 96.249], abs=1e-3)
    assert means["fcr_eur_per_mw_h"] == pytest.approx(23.483, abs=0.1)


def downloaded(kind, start="2023-10-01", **settings):
    settings = {f"series.{kind}.{key}": value for key, value in {"source": "entsoe", **settings}.items()}
    results = with_series(8.0, series([50] * 24 * 92, start), settings)
    return obtain_series(kind, results.study, results.inputs).reading, results


def local_days(first, stop, step="15min"):
    return true_levels(pd.date_range(first, stop, freq=step, tz="CET", inclusive="left").tz_convert("UTC"))


@pytest.mark.parametrize(("bare", "categories"), [(False, True), (True, False)])
def test_imbalance_prices_survive_the_cut_at_ten_days_the_year_seam_bare_xml_and_no_category(entsoe, bare, categories):
    entsoe.bare, entsoe.categories, entsoe.days = bare, categories, ("2023-12-10", "2024-01-03")
    frame, expected = downloaded("imbalance", "2023-12-01")[0].frame(), local_days("2023-12-10", "2024-01-04")
    assert same_times(frame.index, expected.index)
    assert np.array_equal(frame[SIDES], np.transpose([expected, expected - 7 * categories]))
    assert {(query["documentType"], query["controlArea_Domain"]) for _, query in entsoe.requests} == {
        ("A85", "10YNL----------L")
    }


@pytest.mark.parametrize(("kind", "process", "shifts"), [("fcr", "A52", [0]), ("afrr", "A51", [0, 500])])
def test_reserve_prices_are_not_averaged_or_repeated_at_seams_nor_cut_at_100_series(entsoe, kind, process, shifts):
    entsoe.days, expected = ("2023-10-21", "2023-11-05"), local_days("2023-10-21", "2023-11-06", "h")
    frame = downloaded(kind)[0].frame()
    per_quarter_hour = np.add.outer(expected.to_numpy(), shifts)
    assert same_times(frame.index, expected.index) and np.array_equal(frame, 4 * per_quarter_hour)
    query = entsoe.requests[0][1]
    assert [query[name] for name in ("businessType", "processType", "type_MarketAgreement.Type")] == [
        "B95",
        process,
        "A01",
    ]


def test_load_with_a_missing_day_is_refused_until_it_is_fetched_again(entsoe):
    entsoe.days, entsoe.absent_days = ("2023-10-20", "2023-11-10"), ["2023-11-01"]
    reading, results = downloaded("system_load")
    with pytest.raises(InputError, match="ENTSO-E load: 1 gap.*24 h"):
        gather(results.study, results.inputs, "system_load")
    assert "incomplete" in reading.remarks.notes[0]
    entsoe.absent_days = []
    assert list(downloaded_series(results.study, results.inputs, retry=True)) == ["system_load"]
    load = gather(results.study, results.inputs, "system_load").frame["system_load_mw"]
    assert load.tolist() == local_days("2023-10-20", "2023-11-11").tolist()


def test_downloads_refuse_other_currencies_name_what_is_absent_and_hide_the_key(entsoe, monkeypatch):
    entsoe.currency = "PLN"
    with pytest.raises(InputError, match="in PLN"):
        downloaded("imbalance")
    with pytest.raises(InputError, match="no load data for NL in 2019"):
        downloaded("system_load", "2019-03-01")
    key, entsoe.KEY = entsoe.KEY, "another"
    with pytest.raises(InputError, match="HTTP 401") as refusal:
        downloaded("fcr")
    assert key not in str(refusal.getrepr(style="short"))
    monkeypatch.delenv("ENTSOE_API_KEY")
    with pytest.raises(MissingKey, match="give the fcr series as a file"):
        downloaded("fcr")


@pytest.mark.parametrize(
    ("profile", "year", "is_noted"), [("site", 2021, True), ("site", 2023, False), ("design", 2021, False)]
)
def test_a_note_says_that_the_sites_profiles_do_not_follow_the_wind_to_another_year(bundled, profile, year, is_noted):
    load = pd.Series(40.0, pd.date_range(f"{year}-06-01", periods=48, freq="h", tz="UTC"))
    inputs = replace(bundled, data={"series.load.file": load})
    data = gather(load_study(None, {"kite.wind_profile": profile}), inputs, "load", uses=["wind"])
    assert ("profile-unknown" in [note.code for note in data.notes]) == is_noted

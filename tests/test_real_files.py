"""Every real file, against the true figures in the README beside it."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from awehps import DataWarning, InputError, load_study, read_prices, read_wind, read_wind_profile
from awehps.inputs.read import Source
from awehps.inputs.read_series import find_series
from awehps.study.inspection import inspect_file
from awehps.study.keys.study import Study

REFUSED = {
    "entsoe_older_2019_all_not_expected.csv": "holds no prices",
    "entsoe_api_ES_2025-10_intraday_not_day_ahead.xml": "intraday",
    "entsoe_api_acknowledgement_no_matching_data.xml": "No matching data",
    "era5_old_expver_mix_monthly_1979-2021.nc": "monthly means",
    "era5_new_zip_named_nc_no_wind.nc": "no wind",
    "era5_timeseries_seagreen_2024_u100_v10.csv": "no height has both u and v",
    "era5_global_0-360_coarse_no_wind.nc": "no wind",
    "open-meteo_hamburg_2023-2024_fixed_offset_no_wind.csv": "no wind",
}


def facts_text(reference, name):
    row = next(line for line in (reference / "README.md").read_text().splitlines() if line.startswith(f"| `{name}"))
    return row.rsplit(" | ", 1)[1].replace(" + 182 x 1440 min", "")  # the commoner of the two FCR products counts


def true_facts(reference, name):
    facts = facts_text(reference, name)
    start, end = re.search(r"(\d{4}-\d\d-\d\d \d\d:\d\d) to (\d{4}-\d\d-\d\d \d\d:\d\d)", facts).groups()
    step, unit = re.search(r"(\d+) (min|s); (rows|n) ", facts).groups()[:2]
    return {
        "start_utc": start.replace(" ", "T"),
        "end_utc": end.replace(" ", "T"),
        "step_minutes": int(step) / (60 if unit == "s" else 1),
        "n": int(re.search(r"; n (\d+)", facts)[1]),
        "missing": int(re.search(r"missing (\d+)", facts)[1]),
        "mean": float(re.search(r"\*\*mean (\S+)\*\*", facts)[1]) / (3.6 if "km/h" in facts else 1),
    }


def found_facts(out):
    found = json.loads(out)
    return found | {name: found[name][:16] for name in ("start_utc", "end_utc")}


@pytest.mark.parametrize("kind", ["prices", "wind"])
def test_every_file_is_read_or_refused_for_the_true_reason(reference, cli, kind):
    files = sorted((reference / kind).iterdir())
    assert len(files) > 15
    for file in files:
        status, out, messages = cli("inspect", file, "--json")
        if file.name in REFUSED:
            assert status == 2 and REFUSED[file.name] in messages and file.name in messages
            continue
        expected, found = true_facts(reference, file.name), found_facts(out)
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=6e-4), file.name
        assert found["kind"] == kind


KINDS = {
    "imbalance": "imbalance", "_fcr_": "fcr", "_afrr_": "afrr", "frequency": "frequency", "load": "load",
    "ladder": "ladder", "merit": "ladder", "delta": "activation", "pvgis": "irradiance", "ned_": "generation",
    "ninja": "generation", "substation": "load",
}  # fmt: skip


FCR_2025 = "regelleistung_fcr_2025.xlsx"  # its one known figure is a day's, which has a test of its own


def test_a_day_of_fcr_with_a_clock_change_pays_its_six_products(reference):
    found = find_series("fcr", Source(reference / "balancing" / FCR_2025), Study().series.fcr, "NL").frame()
    day = found["fcr_eur_per_mw_h"].tz_convert("CET").loc["2025-03-30"]
    assert (len(day), day.sum()) == (23, pytest.approx(347.47))


@pytest.mark.parametrize("folder", ["balancing", "sites"])
def test_every_balancing_and_site_file_gives_its_true_figures(reference, cli, folder):
    files = [file for file in sorted((reference / folder).iterdir()) if file.name != FCR_2025]
    assert len(files) > 5
    for file in files:
        found, text = found_facts(cli("inspect", file, "--json")[1]), facts_text(reference, file.name)
        expected = true_facts(reference, file.name)
        for name, label in (
            ("mean_surplus", "mean surplus"),
            ("mean_eur_per_mw_h", "per hour"),
            ("absent", "absent steps"),
        ):
            if number := re.search(rf"{label} (-?[\d.]+)", text):
                expected[name] = float(number[1])
        assert {name: found[name] for name in expected} == pytest.approx(expected, abs=6e-4), file.name
        assert found["kind"] == next(kind for part, kind in KINDS.items() if part in file.name)
        assert found.get("state_counts", {}) == {state: int(n) for state, n in re.findall(r"(-?\d): (\d+)", text)}


def test_no_balancing_file_passes_for_day_ahead_prices(reference):
    for file in (reference / "balancing").iterdir():
        if not re.search("20(19|20|22)_utc", file.name):  # the same layout as 2021
            with pytest.raises(
                InputError, match="not day-ahead prices" if re.search(r"imbalance.*\.csv", file.name) else None
            ):
                read_prices(file)


def test_tennet_and_entsoe_agree_quarter_by_quarter(reference):
    def read(name):
        return find_series("imbalance", Source(reference / "balancing" / name), Study().series.imbalance).frame()

    entsoe, sides = read("entsoe-py_imbalance_NL_2024.csv"), ["shortage_eur_per_mwh", "surplus_eur_per_mwh"]
    for name in ("2024_part_year_old_dutch", "2024-10-27_new_layout_excerpt", "and_volumes_2024_old_english"):
        tennet = read(f"tennet_imbalance_{name}.csv")
        assert np.array_equal(tennet[sides[0]], entsoe.loc[tennet.index, sides[0]])
    assert tennet[["up_mw", "down_mw"]].iloc[0].tolist() == pytest.approx(
        [3.196 * 4, 3.235 * 4]
    )  # kWh in its first row
    day, year = read("tennet_imbalance_2022-03-19_old.xml"), read("tennet_imbalance_2022_utc_interval_end.csv.gz")
    pd.testing.assert_frame_equal(day[[*sides, "regulation_state"]], year.loc[day.index, [*sides, "regulation_state"]])


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
def test_providers_agree_hour_by_hour(reference):
    def read(name, **options):
        return read_prices(reference / "prices" / name, **options)

    smard, day = read("smard_all_zones_2024_hourly.csv", zone="NL"), read("entsoe_api_NL_2024-09-02.xml")
    assert smard.equals(read("entsoe-py_NL_2024.csv")) and np.array_equal(smard[day.index], day)
    assert read("smard_all_zones_2024_hourly.csv", zone="DE-LU").mean() == pytest.approx(78.512, abs=6e-4)
    assert read("entsoe_api_ES_2025-10_switch_60_to_15min.xml").mean() == pytest.approx(78.781, abs=6e-4)
    extract = read("entsoe_extract_all_zones_2019-01.csv.gz", zone="DE_LU")
    assert np.array_equal(read("entsoe_older_DE-LU_2019_no_zone.csv")[extract.index], extract)
    with pytest.raises(InputError, match="in PLN, not EUR"):
        read("entsoe_extract_all_zones_2019-01.csv.gz", zone="PL")


def test_a_box_needs_a_site_inside_it(reference):
    box = reference / "wind/era5_old_box_berlin_2017.nc"
    assert read_wind(box, 52.4, 13.4).mean() == pytest.approx(6.021, abs=6e-4)
    for site, message in (((None, None), "set site.latitude"), ((52.4, 13.8), "lies outside")):
        with pytest.raises(InputError, match=message):
            read_wind(box, *site)


def test_measurements_need_a_zone_and_a_rule_for_repeats(reference):
    lidar = reference / "wind/lidar_profiles_40-200m_2020.csv"
    with pytest.raises(InputError, match="(?s)wind.timezone.*wind.duplicates"):
        read_wind(lidar)
    with pytest.warns(DataWarning):
        assert read_wind(lidar, timezone="UTC", duplicates="first").isna().sum() == 42


def layout_rows(reference):
    """The name, the options and the true facts of each file in ``layouts``."""
    section = (reference / "README.md").read_text("utf-8").partition("## layouts/")[2].partition("\n## ")[0]
    rows = [line.split("|") for line in section.splitlines() if line.startswith("| `")]
    return {row[1].strip(" `"): (dict(re.findall(r"`(\S+): (\S+)`", row[4])), row[5]) for row in rows}


def test_masts_lidars_models_and_markets_need_no_more_options_than_are_listed(reference):
    rows = layout_rows(reference)
    assert set(rows) == {file.name for file in (reference / "layouts").iterdir()}
    for name, (options, facts) in rows.items():
        found = inspect_file(reference / "layouts" / name, load_study(None, options))
        assert not found["questions"], name
        if found["kind"] == "kite":
            assert found["peak_power_kw"] == pytest.approx(119.6, abs=0.05)
            continue
        start, minutes, count, mean = re.search(r"(\S+); (\d+) min; n (\d+); \*\*mean (\S+)\*\*", facts).groups()
        if name.startswith("merra2"):  # the facts give the stamp, which is the middle of its hour
            start = start.replace("00:30", "00:00")
        mean = float(mean) * float(options.get("prices.exchange_rate", 1))
        expected = {"start_utc": start, "step_minutes": int(minutes), "n": int(count), "mean": mean}
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-5), name


@pytest.mark.filterwarnings("ignore::awehps.DataWarning")
def test_real_profiles_with_all_their_heights(reference):
    nora3 = read_wind_profile(reference / "profiles/nora3_north_sea_2000.csv.gz", timezone="UTC").mean()
    published = {10: 7.630, 20: 8.074, 50: 8.908, 100: 9.591, 250: 10.397, 500: 10.749, 750: 10.793}
    assert nora3.to_dict() == pytest.approx(published, abs=6e-4)
    lidar = read_wind_profile(reference / "layouts/windcube_v2.sta")
    assert lidar.columns[:5].tolist() == [40, 58, 78, 98, 118] and lidar[98].mean() == pytest.approx(3.14681, abs=1e-5)
    assert read_wind_profile(reference / "layouts/wrf_timeseries.nc").shape == (3000, 8)
    north = read_wind(reference / "layouts/windographer.txt", shear="measured", column="mN")
    assert north.mean() == pytest.approx(10.04035, abs=1e-5)

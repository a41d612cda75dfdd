"""Every real price and wind file, against the true figures in the README beside it."""

import json
import re

import numpy as np
import pytest

from awehps import DataWarning, InputError, read_prices, read_wind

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


def true_facts(reference, name):
    row = next(line for line in (reference / "README.md").read_text().splitlines() if line.startswith(f"| `{name}"))
    facts = row.rsplit(" | ", 1)[1]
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

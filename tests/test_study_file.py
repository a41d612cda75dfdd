from pathlib import Path

import pytest

from awehps import InputError, load_study
from awehps.study.file import study_yaml

ROOT = Path(__file__).parents[1]


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "my.yml").write_bytes(text.encode(encoding))
    return load_study(tmp_path / "my.yml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_as_people_type_and_save_it(tmp_path, encoding):
    text = (
        "name: Süd €\r\nMethod: Published\r\nyear: 2019-2021\r\nmarket: {zone: no2}\r\n\r\nfinance.discount_rate: "
        "7,5 %\r\n"
        "battery:\r\n  life_cycles: 1e4\r\n  soc_max: 0,95\r\n  price_eur_per_kwh: 010\r\ngrid:\r\ndispatch: {tune: "
        "Yes}\r\n"
    )
    expected = {
        "name": "Süd €",
        "method": "published",
        "year": [2019, 2020, 2021],
        "market.zone": "NO_2",
        "dispatch.tune": True,
        "finance.discount_rate": 0.075,
        "battery": {"life_cycles": 10_000, "soc_max": 0.95, "price_eur_per_kwh": 10},
    }
    assert load(tmp_path, text, encoding) == load_study(None, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "battery: {price_eur_per_kwhr: 1}",
            "unknown key 'battery.price_eur_per_kwhr'; did you mean 'battery.price_eur_per_kwh'",
        ),
        ("batery: {c_rate: 1}", "did you mean 'battery.c_rate'"),
        ("zone: NL", "did you mean 'market.zone'"),
        ("finance: {discount_rat: }", "did you mean 'finance.discount_rate'"),
        ("market: {zone: NO}", "NO is a country.*NO_1, NO_2"),
        ("finance: {discount_rate: 10}", "finance.discount_rate = '10'.*0.1 or 10%"),
        ("kite:\n  capex_eur: 439,000", "could be 439000 or 439.000"),
        ("kite:\n  capex_eur: 439.000", "could be 439000 or 439.0"),
        ("battery: {c_rate: 10%}", "takes no percent sign"),
        ("battery: {c_rate: nan}", "finite"),
        ("battery: {c_rate: 0, soc_max: 2}", "(?s)c_rate.*soc_max"),
        ("battery: {soc_min: 0.95}", "soc_min .0.95. must lie below"),
        ("\n", "the file is empty"),
        ("battery: 5", "a group of keys"),
        ("site: {latitude: 52}", "both site.latitude and site.longitude"),
        ("year: [2019, 2021]", "successive years"),
        ("year: 2019\nyear: 2020", "line 2: 'year' is given twice"),
        ("market.zone: NL\nmarket: {zone: BE}", "market.zone is given twice"),
        ("version: 2", "version 2 is unknown"),
        ("name: !!python/object/apply:print [x]", "tags"),
        ("a: &x [1]\nb: *x", "aliases"),
        ("a: " + "[" * 5000, "nested deeper"),
        ("battery:\n\tc_rate: 1", "line 2: not valid YAML"),
        ("year:2019", "space after each colon"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_files_are_relative_to_the_study_and_it_survives_being_written(tmp_path):
    study = load(
        tmp_path,
        "wind: {file: data/a.nc}\nname: 'null'\ndispatch: {band: std, final_soc: 0.5}\nkite: {capex_eur: 123.4560}\n"
        "year: 2020",
    )
    assert study.wind.file == tmp_path / "data/a.nc"
    assert load(tmp_path, study_yaml(study)) == study


def test_the_example_studies_load():
    examples = list((ROOT / "data/studies").glob("*.yml"))
    assert examples and all(load_study(path).name for path in examples)

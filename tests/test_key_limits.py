"""Every key is described and bounded, and a study within the bounds gives finite figures or a refusal."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from awehps import InputError, load_study, sweep
from awehps.kite.design import THESIS_DESIGN, FixedWing, SoftKite
from awehps.schema import known_keys, validated
from awehps.study.keys import Study, idle_keys
from tests.key_cases import fortnight, warned_of
from tools import key_tables

KEYS = known_keys(Study)
ENTRY_KEYS = [inner for info in KEYS.values() if info.entry for inner in info.entry.key_infos(f"{info.name}.0.")]
#: Figures that always exist. The others are NaN where they do not.
ALWAYS_THERE = ["aep_mwh", "capex_eur", "opex_eur_per_year", "npv_eur", "replacements_per_year", "storage_kwh"]


def numeric(infos):
    return [info for info in infos if (info.takes(float) or info.takes(int)) and info.name != "sites.area"]


def test_every_key_has_a_meaning_and_every_number_a_unit():
    assert list(KEYS) == list(Study.dotted_keys())
    described = [*KEYS.values(), *ENTRY_KEYS]
    assert [info.name for info in described if not info.about.meaning] == []
    assert [info.name for info in numeric(described) if not info.about.unit] == []


def test_the_page_of_keys_is_what_the_fields_say():
    assert key_tables.page() == key_tables.PAGE.read_text("utf-8"), "if this is meant, run python tools/reference.py"


def test_every_number_and_list_is_bounded():
    infos = [*KEYS.values(), *ENTRY_KEYS, *FixedWing.key_infos(), *SoftKite.key_infos()]
    assert [info.name for info in numeric(infos) if not info.limits] == []
    lists = [info for info in KEYS.values() if info.takes(tuple) and info.name not in ("year", "sites.area")]
    assert [info.name for info in lists if not info.max_length] == []


@pytest.mark.parametrize("value", [1e308, -1e308, 1e-300, 10**400], ids=["huge", "negative", "tiny", "whole"])
def test_absurd_numbers_are_refused_by_name(value):
    for info in numeric(KEYS.values()):
        with pytest.raises(InputError, match=info.name):
            Study().with_settings({info.name: [value] if info.takes(tuple) else value})
    design = THESIS_DESIGN.model_dump(exclude_defaults=True)
    for info in numeric(FixedWing.key_infos()):
        if "." not in info.name and not info.takes(tuple):
            with pytest.raises(InputError, match=info.name):
                validated(FixedWing, design | {info.name: value})


def ends(limits):
    """The least and the greatest value allowed, and the one nearest to zero."""
    low = math.nextafter(limits.low, math.inf) if limits.low_open else limits.low
    high = math.nextafter(limits.high, -math.inf) if limits.high_open else limits.high
    return [low, high, 1e-30] if low <= 0 else [low, high]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"dispatch.strategy": "optimal", "ageing.model": "rainflow", "grid.export_limit_kw": 90}
        | {"grid.curtailment": True, "pv.capacity_kwp": 50, "second_store.capacity_kwh": 200}
        | {"support.scheme": "sliding_premium", "lifetime.replacements": "cash", "finance.lifetime_years": 12},
        {"dispatch.strategy": "rolling", "forecast.model": "error", "ageing.model": "lfp"}
        | {"finance.lifetime_years": 5},
    ],
    ids=["window", "optimal", "rolling"],
)
def test_a_key_at_its_limit_gives_finite_figures_or_a_refusal(tmp_path, settings):
    results = fortnight(tmp_path, settings=settings | {"pv.weather_file": tmp_path / "sun.csv"})
    results.chapters = None  # idle keys are passed over below, and need no warning
    faults, computed = [], 0
    for info in numeric(KEYS.values()):
        for value in ends(info.limits):
            try:
                changed = results.varied({info.name: [value] if info.takes(tuple) else value})
                if info.name in warned_of(idle_keys(changed.study)):
                    continue
                table = changed.table
            except InputError:
                continue
            except Exception as error:  # NumPy's warnings are errors here too
                faults.append((info.name, value, repr(error)))
                continue
            computed += 1
            if np.isinf(table.to_numpy()).any() or table[ALWAYS_THERE].isna().any(axis=None):
                faults.append((info.name, value, "not finite"))
    assert faults == [] and computed > 60


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("uncertainty.samples=1e9", "its limits are 10 to 5e+06"),
        ("uncertainty.sobol_samples=1073741824", "its limits are 8 to 524288"),
        ("uncertainty.sobol_samples=524288", "the limit of a sweep is 5,000,000; lower sobol_samples"),
        ("dispatch.window_hours=1e-6", "its limits are 0.001 to 1e+15 h; give a value within them"),
        ("kite.capex_eur=1e308", "its limits are 0 to 1e+15 EUR"),
        ("finance.discount_rate=-0.9999999", "its limits are -0.9 to below 1"),
        ("battery.price_eur_per_kwh=1e-300", "within 1e-30 of zero"),
        ("fleet.days=1000000000", "its limits are 1 to 100000 days"),
        (f"congestion.risk.weights={[0.5] * 2000}", "the limit is 1,001 entries"),
        ("sites.area=[60, -180, 50, 360]", "at most 360 degrees wide"),
    ],
    ids=lambda text: text[:30],
)
def test_the_command_states_the_limit(cli, setting, message):
    status, _, said = cli("run", "--set", setting)
    assert status == 2 and message in said and setting.partition(".")[0] in said


def test_huge_numbers_for_no_limit_and_rounding_errors_still_load():
    settings = {"battery.life_cycles": 1e99, "battery.life_years": 1e30, "grid.export_limit_kw": 1e20}
    settings |= {"finance.inflation": np.arange(-0.1, 0.1, 0.02)[5], "forecast.seed": 2**128 - 1}
    assert 0 < abs(load_study(None, settings).finance.inflation) < 1e-15


@pytest.mark.parametrize(
    "points",
    [
        lambda: {"kite.capex_eur": range(10**9)},
        lambda: {"kite.capex_eur": range(10**30)},
        lambda: dict.fromkeys(("kite.capex_eur", "kite.opex_eur_per_year", "battery.price_eur_per_kwh"), range(1000)),
        lambda: {"kite.capex_eur": itertools.count(), "kite.opex_eur_per_year": range(1000)},
        lambda: {"kite.capex_eur": iter(range(3000)), "kite.opex_eur_per_year": itertools.count()},
        lambda: pd.DataFrame({"kite.capex_eur": np.broadcast_to(1.0, 6_000_000)}, copy=False),
    ],
)
def test_a_sweep_of_too_many_points_is_refused_before_they_are_made(points):
    with pytest.raises(InputError, match="kite.capex_eur.* more than the limit of 5,000,000 points; give fewer"):
        sweep(Study(), points())

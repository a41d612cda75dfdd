"""The figures of Hofman (2020) that follow without its private profiles, from a few steps with their peak or yield."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from awehps.applications.connection import cable, cable_sweep, compare_technologies, reserves, sizes
from awehps.finance import capital_recovery_factor
from awehps.storage import HOFMAN_TECHNOLOGIES, HOFMAN_TECHNOLOGIES_2030, SIEMENSMA_TECHNOLOGIES
from tests.test_connection import PROFIT, small_park

approx = pytest.approx
LFP = HOFMAN_TECHNOLOGIES["lfp"]
PV_PEAK_KW = 4655
PV_YIELD_KWH = 5.35e6

#: The thesis's size sweep at a flat price of 52.5 EUR/MWh, by MWh of storage.
TABLE_12 = pd.DataFrame(
    {
        "converter_kw": [0, 1000, 2000, 3000, 3470, 3470, 3470] + [3624] * 9,
        "cycles": [0, 312, 280, 262, 249, 238, 228, 218, 209, 201, 192, 184, 176, 167, 158, 150],
        "export_gwh": [2.76, 3.05, 3.29, 3.5, 3.7, 3.88, 4.05, 4.2, 4.33, 4.46, 4.57, 4.66, 4.74, 4.8, 4.84, 4.87],
        "capex_meur": [0, 0.47, 0.93, 1.4, 1.64, 1.69, 1.73, 1.84, 1.89, 1.93, 1.98, 2.02, 2.07, 2.11, 2.16, 2.2],
        "revenue_keur": [145, 160, 173, 184, 194, 204, 213, 220, 228, 234, 240, 245, 249, 252, 254, 256],
        "profit_keur": [145, 129, 111, 91, 85, 92, 97, 98, 102, 106, 109, 111, 111, 112, 111, 110],
    }
)


def store_of_15_mwh(**more):
    return small_park([PV_PEAK_KW, 0, 0, 0], 50, cable_kw=1000, store_kwh=15_000, **more)


def test_the_recovery_factors_of_the_three_lives():
    factors = [capital_recovery_factor(0.06, life_years) for life_years in (40, 12.5, 9)]
    assert factors == approx([0.0664615, 0.1159867, 0.1470222], abs=1e-7)


def test_the_peak_sets_the_converter_and_the_yearly_cost_of_each_technology():
    table = compare_technologies(store_of_15_mwh())
    table_16_keur = [146, 631, 882, 882, 775, 732, 1206, 1884, 4547, 270, 536, 2787]
    assert table["converter_kw"].tolist() == approx([3624.07] * 12, abs=0.01)
    assert (table["cost_eur_per_year"] / 1000).tolist() == approx(table_16_keur, abs=1.2)
    cycle_budgets = table["cycles_a_year_count"] / table["cycle_budget_share"]
    assert cycle_budgets.iloc[:4].tolist() == approx([500, 153, 240, 440], abs=0.5)


def test_a_higher_discount_rate_raises_the_yearly_cost():
    def cost(rate):
        return store_of_15_mwh(discount_rate=rate).follow_rules().cost_eur_per_year

    # Printed as +14 % and +75 %; the last is in docs/errata.md.
    assert [cost(rate) / cost(0.05) for rate in (0.06, 0.1, 0.15)] == approx([1.140, 1.755, 2.584], abs=1e-3)


def test_the_costs_and_profits_of_the_size_sweep_follow_from_its_converters_and_export():
    for row in TABLE_12.itertuples():
        mean_kw = row.export_gwh * 1e6 / 8760 / 0.97
        park = small_park([mean_kw, mean_kw], 52.5, cable_kw=1000, store_kwh=1000 * row.Index)
        revenue = park.follow_rules().revenue_eur_per_year
        capex_eur = park.store_capex_eur(row.converter_kw)
        assert round(capex_eur / 1e6, 2) == row.capex_meur
        assert revenue / 1000 == approx(row.revenue_keur, abs=1)
        assert (revenue - capex_eur * park.recovery_factor) / 1000 == approx(row.profit_keur, abs=1)


def test_the_export_of_the_size_sweep_follows_from_its_cycles_and_our_losses():
    park = small_park([1500, 0, 0], 52.5, cable_kw=1000, store_kwh=1000)
    stored = park.follow_rules().indicators()
    alone = park.without_store().follow_rules().indicators()
    export_per_mwh_cycled = (stored["export_mwh_per_year"] - alone["export_mwh_per_year"]) / stored[
        "cycles_a_year_count"
    ]
    cycled_gwh = TABLE_12.index * TABLE_12["cycles"] / 1000
    assert list(2.76 + export_per_mwh_cycled * cycled_gwh) == approx(list(TABLE_12["export_gwh"]), abs=0.01)


def test_break_even_prices():
    """Table 17, from the revenues of Table 16 and its converter of 3,624 kW."""
    lfp = store_of_15_mwh(technology=LFP)
    pumped_heat = store_of_15_mwh(technology=HOFMAN_TECHNOLOGIES["pumped_heat"])
    assert sizes.break_even_cell_price(lfp, 256e3, 3624) == approx(45.4, abs=0.05)
    assert sizes.break_even_cell_price(pumped_heat, 209e3, 3624) == approx(18.4, abs=0.06)
    assert sizes.break_even_converter_price(pumped_heat, 209e3, 3624) == approx(273.7, abs=0.06)
    cheaper_converter = replace(lfp, converter_eur_per_kw=271)
    assert sizes.break_even_cell_price(cheaper_converter, 256e3, 3624) == approx(81.7, abs=0.05)  # see the errata


def test_even_free_lfp_cells_do_not_repay_their_converter():
    # By hand: the added 105 kEUR a year are worth 0.91 MEUR, and the converter costs 1.53.
    price = sizes.break_even_cell_price(store_of_15_mwh(technology=LFP), 105e3, 3624)
    assert price == approx((0.91e6 - 1.53e6) / 15_000, abs=1)


def test_the_full_cable_needs_no_store():
    """Table 22, on eight hours that have the thesis's peak and mean."""
    eight_hours = [PV_PEAK_KW, 0, 0, 0, 0, 0, 0, 8 * PV_YIELD_KWH / 8760 - PV_PEAK_KW]
    park = small_park(2 * eight_hours, 50, cable_kw=1000)
    full = cable_sweep(park, [park.full_cable_kw]).loc["store"].reset_index().iloc[0]
    assert full["cable_mw"] == approx(4.52, abs=0.005)
    assert full["store_mwh"] == 0
    assert full["export_mwh_per_year"] == approx(5190, abs=5)
    assert full["cost_eur_per_year"] == approx(96e3, abs=500)


def test_half_the_cable_with_a_store_has_the_published_converter_and_cost():
    """Table 22. The peak lasts just long enough to fill its 9.01 MWh."""
    surplus_kw = PV_PEAK_KW - 2260 / 0.97
    last_kw = 2260 / 0.97 + 9010 / 0.97 - 3 * surplus_kw
    park = small_park([PV_PEAK_KW] * 3 + [last_kw, 0], 50, cable_kw=1000)
    half = cable_sweep(park, [2260]).loc["store"].iloc[0]
    assert half["store_mwh"] == approx(9.01)
    assert half["converter_mw"] == approx(2.33, abs=0.005)
    assert half["cost_eur_per_year"] == approx(140.3e3, abs=300)
    assert half[PROFIT] == approx(half["revenue_eur_per_year"] - 140.3e3, abs=300)


def test_the_cable_price_at_which_two_designs_tie():
    half = small_park([0, 0], 50, cable_kw=2260, store_kwh=9010)
    store_cost = half.store_capex_eur(2330) * half.recovery_factor
    table_22 = pd.Series({2260: 281e3 - store_cost, 4520: 283e3})
    assert cable.tie_price_eur_per_kw(table_22, 0.06) == approx(627, abs=2)  # by hand
    assert cable.tie_price_eur_per_kw(pd.Series({1: 0, 2: 8, 3: 10}), 0) == approx(2 * 40)  # the first to draw level


def test_a_surplus_that_never_ends_is_all_stored():
    park = small_park([2000] * 40, 50, cable_kw=1000, store_efficiency=1, grid_efficiency=1)
    assert cable.run_without_curtailment(park).park.store_kwh == approx(40_000)


@pytest.mark.parametrize(("technology", "exported_share", "size_kwh"), [("ideal", 0.943, 3270), ("lfp", 0.919, 3470)])
def test_a_store_without_bounds(technology, exported_share, size_kwh):
    """The thesis's exported shares of 94 and 92 %, and the sizes of its Figure 55."""
    # One hour with the year's shares of direct export and surplus, and time to return it.
    hour = small_park([5350, 0, 0], 50, cable_kw=2760, technology=HOFMAN_TECHNOLOGIES[technology])
    assert cable.run_without_curtailment(hour).net_export_kwh / 5350 == approx(exported_share, abs=1e-3)
    peak = small_park([(3270 + 1000) / 0.97, 0], 50, cable_kw=1000, technology=HOFMAN_TECHNOLOGIES[technology])
    assert cable.run_without_curtailment(peak).park.store_kwh == approx(size_kwh, abs=1)


def test_imbalance_is_settled_as_in_the_thesiss_example():
    """Figure 10: four hours of quarter-hours."""
    bid_mwh = [[5.5, 5.25, 5, 5], [5, 5.25, 5.25, 5.5], [5.5, 5.75, 6, 6], [6.25, 6.25, 6.25, 6.25]]
    actual_mwh = [
        [4.041, 3.408, 4.426, 5.009],
        [5.77, 5.63, 8.371, 6.895],
        [6.24, 6.354, 4.645, 5.019],
        [3.696, 5.054, 5.033, 4.661],
    ]
    shortage_price = np.ravel(
        [
            [46.28, 48.28, 31.28, 29.55],
            [43.19, 43.28, 29.28, 29.28],
            [39.19, 42.28, 41.78, 41.28],
            [41.78, 41.67, 41.28, 38],
        ]
    )
    surplus_price = shortage_price.copy()
    surplus_price[[0, 5]] = 30.28, 33
    income_eur = reserves.settlement_eur(
        np.ravel(bid_mwh),
        np.ravel(actual_mwh),
        day_ahead_price=np.repeat([43, 39.28, 35.75, 33.72], 4),
        shortage_price=shortage_price,
        surplus_price=surplus_price,
    )
    assert income_eur[0] == approx(168.98, abs=0.005)
    assert income_eur.sum() == approx(3085.47, abs=0.005)


def test_the_catalogues_give_back_the_figures_that_the_theses_print():
    flywheel = HOFMAN_TECHNOLOGIES["flywheel"].storage(100)
    assert (1 - flywheel.self_discharge_per_hour) ** 0.25 == approx(0.95)
    assert flywheel.round_trip_efficiency == approx(0.893)
    assert HOFMAN_TECHNOLOGIES["lead_acid"].storage(100).usable_kwh == approx(63.3)
    in_2030 = HOFMAN_TECHNOLOGIES_2030["nmc"]
    assert (in_2030.price_eur_per_kwh, in_2030.storage(1).round_trip_efficiency) == approx((188, 0.97))

    lead_acid = SIEMENSMA_TECHNOLOGIES["lead_acid"].storage(100)
    assert (1 - lead_acid.self_discharge_per_hour) ** 24 == approx(1 - 0.0017)
    assert (lead_acid.min_kwh, lead_acid.max_kwh, lead_acid.round_trip_efficiency) == approx((50, 100, 0.85))
    assert "flow" not in SIEMENSMA_TECHNOLOGIES  # it has no price

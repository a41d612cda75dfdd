"""The flight and cost models against their authors' stored results (Joshi et al. 2024; Joshi and Trevisi 2024)."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml

from awehps import InputError
from awehps.finance import lcoe
from awehps.kite import THESIS_DESIGN, CostRates, FixedWing, SoftKite, flight, load_design, solve_design
from awehps.kite.cost import site_shares, system_costs, tether_wear, weibull_shares
from awehps.kite.scaled import CycleVariables, ScaledFlight
from awehps.kite.search import CycleSearch
from awehps.smoothing import REFERENCE_CYCLE, smoothing_capacity_kwh
from benchmarks.kite import sample_designs

# Our column: the authors' column, and the factor to its unit.
THEIRS = {
    "power_kw": ("cycle_power_el_W", 1000),
    "cycle_time_s": ("cycle_time_s", 1),
    "smoothing_energy_kwh": ("smoothing_energy_Wh", 1000),
    "reel_out_time_s": ("time_out_s", 1),
    "reel_in_time_s": ("time_in_s", 1),
    "peak_out_kw": ("peak_out_el_W", 1000),
    "reel_out_power_kw": ("mean_out_el_W", 1000),
    "tether_force_n": ("mean_force_out_N", 1),
    "longest_tether_m": ("longest_tether_m", 1),
    "wind_at_kite_m_s": ("mean_wind_at_kite_m_s", 1),
}


@cache
def solved(design):
    return solve_design(design)


def by_speed(rows):
    return pd.DataFrame(rows).set_index("wind_speed_m_s")


def case(reference, size):
    theirs = pd.read_csv(reference / f"awe/fixed_wing_{size}kW_cycle.csv", index_col=0)
    theirs = theirs.assign(**{name: theirs[column] / factor for name, (column, factor) in THEIRS.items()})
    return load_design(reference / f"awe/design_{size}kw.yml"), theirs


def test_mass_tether_and_span_efficiency_of_the_two_published_systems():
    paper = FixedWing(
        rated_power_kw=150, wing_area_m2=12, aspect_ratio=12, design_tether_force_n=42e3, tether_design_stress_pa=7e8
    )
    assert [THESIS_DESIGN.mass_kg, paper.mass_kg] == pytest.approx([699.854, 436.570], abs=5e-4)
    assert [THESIS_DESIGN.tether_diameter_m, paper.tether_diameter_m] == pytest.approx([0.011284, 0.008740], abs=5e-7)
    assert THESIS_DESIGN.oswald_efficiency == pytest.approx(0.75662, abs=5e-6)


@pytest.mark.parametrize("size", [100, 150])
def test_the_equations_at_the_authors_variables(reference, size):
    design, theirs = case(reference, size)
    model = ScaledFlight(design)
    segments = pd.read_csv(reference / f"awe/fixed_wing_{size}kW_segments.csv")
    for speed, row in theirs.iterrows():
        geometry = [row.stroke_m, *np.radians([row.elevation_deg, row.cone_half_angle_deg]), row.start_radius_m]
        x = np.append(geometry, segments[segments["wind_speed_m_s"] == speed].iloc[:, 2:7].T) / model.scale
        ours = model.describe(speed, x)
        assert {name: ours[name] for name in THEIRS} == pytest.approx(row[list(THEIRS)].to_dict(), rel=1e-6)
        assert np.abs(model.results(speed, x[None])[0, model.residuals]).max() < 1e-4


@pytest.mark.parametrize(("size", "speeds"), [(100, (5, 10, 21)), (150, (6, 15, 21))])
def test_the_optimised_curves_are_the_authors(reference, size, speeds):
    design, theirs = case(reference, size)
    ours = by_speed(solved(design).rows)
    status = theirs["status"]
    assert solved(design).speeds_m_s == speeds
    assert ours.index.tolist() == theirs.index.tolist()
    error = (ours[list(THEIRS)] / theirs[list(THEIRS)] - 1).abs()
    shape = ["cycle_time_s", "reel_out_time_s", "reel_in_time_s", "smoothing_energy_kwh", "peak_out_kw"]
    assert error.loc[status != "not_converged", "power_kw"].max() < 0.005
    assert error.loc[status == "optimum", shape].max(axis=None) < 0.01
    assert error.loc[status == "rated", shape].max(axis=None) < 0.1
    need_kw = (theirs["power_kw"] + theirs["peak_in_el_W"] / 1000).max()
    assert ours["smoothing_power_kw"].max() == pytest.approx(need_kw, rel=0.05)


def test_the_thesis_design_gives_the_printed_figures():
    """To the last digit that was printed for an independent implementation."""
    ours = by_speed(solved(THESIS_DESIGN).rows)
    costs = solved(THESIS_DESIGN).costs()
    assert ours.loc[5:10, "power_kw"].tolist() == pytest.approx([7.79, 20.75, 40.04, 63.42, 85.70, 100], abs=0.005)
    assert ours.loc[8, ["reel_out_time_s", "reel_in_time_s", "stroke_m"]].tolist() == pytest.approx(
        [72.6, 14.7, 214.7], abs=0.05
    )
    assert 1.1 * ours["smoothing_energy_kwh"].max() == pytest.approx(0.947, abs=5e-4)
    assert [ours["smoothing_power_kw"].max(), ours["longest_tether_m"].max()] == pytest.approx([140.2, 932.1], abs=0.05)
    assert costs.table().sum()["capex_eur"] == pytest.approx(437_400, abs=50)
    assert [costs.capex_eur["tether"], costs.opex_eur_per_year["tether"]] == pytest.approx([6760, 5870], abs=5)


def test_every_cost_item_from_the_authors_cycles(reference):
    design, cycles = case(reference, 100)
    theirs = pd.read_csv(reference / "awe/fixed_wing_100kW_costs.csv", index_col="item")["value"]
    cycles = cycles[list(THEIRS)].reindex(range(3, 22), fill_value=0)
    shares = weibull_shares(cycles.index.to_numpy(float))
    costs = system_costs(design, cycles, shares)
    store_kwh = smoothing_capacity_kwh(power_kw=139.73, energy_kwh=cycles["smoothing_energy_kwh"].max(), c_rate=200)
    cycled_kwh = 8760 * 3600 * shares @ (cycles["smoothing_energy_kwh"] / cycles["cycle_time_s"]).fillna(0)
    capex, opex = costs.table().sum() + np.array([store_kwh, cycled_kwh / 1e6]) * 60_000
    energy_mwh = 8.76 * shares @ cycles["power_kw"]
    ours = {name.replace("structure", "kite_structure"): value for name, value in costs.capex_eur.items()} | {
        "tether_replacement": costs.opex_eur_per_year["tether"],
        "site_upkeep": costs.opex_eur_per_year["upkeep"],
        "tether_bending_rate": costs.tether_bending_per_year,
        "tether_creep_rate": costs.tether_creep_per_year,
        "total_capex": capex,
        "total_opex": opex,
        "annual_energy": energy_mwh,
        "lcoe": lcoe([capex] + [opex] * 25, [0] + [energy_mwh] * 25, 0.1),
    }
    assert ours == pytest.approx(theirs[list(ours)].to_dict(), rel=1e-6)


def test_tether_wear_by_hand():
    # 34 kN on 0.85 of 100 mm2 is 0.4 GPa. Half the year is spent in cycles of 80 s.
    diameter_m = np.sqrt(4e-4 / np.pi)
    bending, creep = tether_wear(np.array([0, 34e3]), np.array([0, 80.0]), diameter_m, np.array([0, 0.5]))
    assert bending == pytest.approx(2 / 3 * 0.5 * 394_200 / 10**5.46)
    assert creep == pytest.approx(0.5 / 10 ** (-0.1536 + 1.328 - 4.48 + 5.2))


def test_a_tether_creeps_in_slow_cycles_and_is_replaced_only_within_the_project():
    # 800 kN on 400 mm2 counts as 1.5 GPa: a life of 10**(-8.1 + 18.675 - 16.8 + 5.2) years, a hundredth of the time.
    design = FixedWing(rated_power_kw=100, wing_area_m2=20, design_tether_force_n=4e4, tether_design_stress_pa=1e8)
    cycles = pd.DataFrame({"power_kw": [100], "cycle_time_s": 1e9, "tether_force_n": 8e5, "longest_tether_m": 1000})
    tether_eur = 80 * 0.85 * 1.1 * 970 * 4e-4 * 1000
    per_year = 0.01 / 10**-1.025
    costs = [system_costs(design, cycles, np.array([0.01]), years).opex_eur_per_year["tether"] for years in (10, 9)]
    assert costs == pytest.approx([per_year * tether_eur, 0])  # it lasts 9.4 years


def test_a_long_series_of_the_thesis_climate_wears_the_tether_as_its_density_does():
    kite = solved(THESIS_DESIGN)
    wind = 8.5 * 2 / np.sqrt(np.pi) * np.sqrt(-np.log(1 - (np.arange(50_000) + 0.5) / 50_000))
    # The trapezoid rule runs from zero at 4 m/s to the wear at cut-in, so here the wind below cut-in counts too.
    shares = site_shares(kite.table["wind_speed_m_s"].to_numpy(), wind, wind <= 21)
    assert system_costs(THESIS_DESIGN, kite.table, shares).opex_eur_per_year["tether"] == pytest.approx(5870, rel=0.01)
    seldom = system_costs(THESIS_DESIGN, kite.table, shares / 100)
    assert seldom.opex_eur_per_year["tether"] == 0  # it outlasts the project


def test_the_tether_wears_only_between_cut_in_and_cut_out():
    # At 8 m/s it carries 40 kN, or 0.4 / 0.85 GPa, in cycles of 87.358 s. That is a third of this wind.
    tethers = 2 / 3 * 8760 * 3600 / 87.358 / 10 ** (6.5 - 2.6 * 0.4 / 0.85) / 3
    wind = pd.Series([4.9, 8, 21.1])
    costs = solved(THESIS_DESIGN).costs(wind)
    assert costs.opex_eur_per_year["tether"] == pytest.approx(tethers * 6763, rel=1e-4)
    assert solved(THESIS_DESIGN).costs(wind, project_years=0.99 / tethers).opex_eur_per_year["tether"] == 0


def test_costs_need_a_tether_and_a_wind_without_gaps():
    with pytest.raises(InputError, match="fill or drop its gaps"):
        solved(THESIS_DESIGN).costs(pd.Series([8, None]))
    with pytest.raises(InputError, match="give tether_diameter_m"):
        solve_design(SoftKite(**SOFT | {"tether_diameter_m": 0})).costs()


def test_a_soft_kite_is_priced_and_worn_as_in_the_reference_economic_model():
    """By hand. It is at its largest force half of the time, and parked otherwise."""
    solved = solve_design(SoftKite(rated_power_kw=100, wing_area_m2=60, design_tether_force_n=20_000))
    costs = solved.costs([20, 1])
    most_kw = solved.table["power_kw"].max()
    expected = {
        "structure": 3180,
        "avionics": 30_000,
        "tether": 80 * 0.85 * 1.1 * 970 * np.pi * 0.003**2 * 500,
        "gearbox": 7000,
        "generator": 12_000,
        "converters": 100 * (100 + most_kw),
        "foundation": 55 * most_kw,
    }
    assert {name: costs.capex_eur[name] for name in expected} == pytest.approx(expected)
    assert costs.opex_eur_per_year["structure"] == pytest.approx(3180 * 0.5 / 0.57)


def test_the_soft_kite_s_rates_are_those_of_the_model_s_own_workbook(reference):
    sheets = pd.read_excel(reference / "costs/eco_cost_inputs_GG_soft.xlsx", None, header=None, index_col=0)
    kite, station, site = (sheets[name][1] for name in ("kite", "gStation", "BoS"))
    rates = SoftKite(**SOFT).costs
    own = [rates.fabric_eur_per_m2, rates.bridle_eur_per_m2, rates.structure_life_years, rates.avionics_eur]
    assert own == [*(kite[f"structure.soft.{name}"] for name in ("p_fabric", "p_bridle", "L_str")), kite["avio.C"]]
    shared = [rates.gearbox_eur_per_kw, rates.generator_eur_per_kw, rates.upkeep_eur_per_kw_year]
    assert shared == [station["gearbox.one.p"], station["gen.one.p"], site["OM.p"]]


def test_cost_rates_and_a_curve_below_its_rating():
    rates = CostRates(onboard_generator_kw=2, structure_replacements_per_year=0.5)
    design = THESIS_DESIGN.model_copy(update={"costs": rates, "kite_mass_kg": 400})
    costs = system_costs(design, solved(THESIS_DESIGN).table.assign(power_kw=80), np.zeros(23))
    assert [costs.capex_eur[name] for name in ("avionics", "converters", "foundation")] == [150_240, 28_000, 4400]
    assert costs.opex_eur_per_year == {"structure": 52_000, "tether": 0, "upkeep": 4800}


@pytest.mark.parametrize(
    "profile", [{}, {"profile_heights_m": (10, 100, 180, 400), "profile_speed_ratios": (0.6, 1, 1.2, 1.3)}]
)
def test_derivatives_agree_with_central_differences(profile):
    model = ScaledFlight(load_design(THESIS_DESIGN, profile))
    x = next(CycleSearch(model, 9).starts())
    steps = 1e-6 * np.eye(x.size)
    differences = (model.results(9, x + steps) - model.results(9, x - steps)).T / 2e-6
    assert model.jacobian(9, x) == pytest.approx(differences, abs=1e-6)


def test_a_weightless_wing_straight_downwind_balances_at_its_glide_ratio():
    """Loyd (1980): the kinematic ratio is then lift over drag, and the tether takes the whole aerodynamic force."""
    weightless = load_design(THESIS_DESIGN, {"gravity_m_s2": 0, "tether_drag_coefficient": 0})
    drag = 0.056 + (2 - 0.65) ** 2 / (np.pi * 10 * 0.75662)
    glide_ratio = 2 / drag
    downwind = flight.cone_of(stroke_m=100, elevation=0.0, half_angle=1e-9, radius_m=1e-7)
    segment = flight.reel_out(
        flight.wing_constants(weightless), downwind, tether_m=150, wind_m_s=9, speed_m_s=3, kappa=glide_ratio, lift=2
    )
    force_n = 1.225 * 20 / 2 * np.hypot(2, drag) * (1 + glide_ratio**2) * (9 - 3) ** 2
    assert segment.balance.residual == pytest.approx(0, abs=1e-4)
    assert segment.balance.force_n == pytest.approx(force_n, rel=1e-5)
    assert segment.flight_speed_m_s == pytest.approx(glide_ratio * (9 - 3))


def test_the_margins_to_the_limits_by_hand():
    # An axis at 45 degrees and a cone of 15: the tether runs from 400 to 600 m, and is 500 m in its one segment.
    model = ScaledFlight(load_design(THESIS_DESIGN, {"segments": 1, "shear_exponent": 0}))
    cone = np.radians(15)
    variables = CycleVariables(
        stroke_m=200 * np.cos(cone),
        elevation_rad=np.pi / 4,
        cone_half_angle_rad=cone,
        radius_m=400 * np.sin(cone),
        speed_out_m_s=2,
        kinematic_ratio=8,
        lift_out=2,
        speed_in_m_s=10,
        lift_in=0.5,
    )
    (results,) = model.results(10, model.scaled(variables)[None])
    margins = dict(zip(model.limits, results[model.margins], strict=True))
    side = np.arcsin(4 * np.sin(cone) / (3 * np.pi))
    across = 10 * 0.5**0.5 * np.cos(side)
    flying = np.sqrt(64 * (across - 2) ** 2 - across**2) - 10 * np.sin(side)
    expected = {
        "ground_clearance_m": (400 * 0.5 - 100) / 100,
        "tether_length_limit_m": 1 - 600 / 3500,
        "height_limit_m": 1 - 600 * np.cos(cone) * 0.5**0.5 / 1000,
        "one circle": (2 / 5 + 100 * np.cos(cone)) * flying / (2 * np.pi * 500 * np.sin(cone)) - 1,
        "forward flight": flying / 50,
        "headwind": (across - 2) / 10,
    }
    assert {name: margins[name] for name in expected} == pytest.approx(expected)


def test_a_cycle_beyond_a_limit_has_no_power():
    search = CycleSearch(ScaledFlight(THESIS_DESIGN), 8)
    x = search.best()
    assert search.power_share(x) == pytest.approx(0.6342, abs=1e-4)  # Joshi et al.: 63.42 kW
    rated_lower = ScaledFlight(load_design(THESIS_DESIGN, {"rated_power_kw": 60}))
    assert CycleSearch(rated_lower, 8).power_share(x) == 0


def test_the_outline_at_rated_power_is_that_of_the_thesis():
    """Zweers (2024), Figure 3.6: the winch draws most at the far end. Rated cycles may differ by 6.2 kW."""
    assert solved(THESIS_DESIGN).outlines[15].power_kw == pytest.approx(REFERENCE_CYCLE.power_kw, abs=6.2)


def test_a_tabulated_profile_stands_in_for_the_power_law():
    heights = np.arange(20.0, 1000, 5)
    profile = {"profile_heights_m": tuple(heights), "profile_speed_ratios": tuple((heights / 100) ** 0.2)}
    unsheared = THESIS_DESIGN.model_copy(update=profile | {"shear_exponent": 0.0})  # so that only the table can pass
    search = CycleSearch(ScaledFlight(unsheared), 8)
    assert 100 * search.power_share(search.best()) == pytest.approx(63.42, abs=0.02)


@pytest.mark.parametrize("design", sample_designs(4), ids=lambda design: f"{design.rated_power_kw:.0f} kW")
def test_designs_from_20_kw_to_2_mw_converge_within_their_limits(design):
    rows = by_speed(solved(design).rows)
    rating = design.rated_power_kw
    assert (np.diff(rows.index) == 1).all()
    assert rows.index[0] <= 10
    assert rows["wind_at_kite_m_s"].iloc[-1] > 22
    power = rows["power_kw"]
    most = power.max()
    assert power.loc[: (power > 0.999 * most).idxmax()].is_monotonic_increasing
    assert most < 1.0001 * rating
    # Only the limit on peak power, behind a drivetrain of 65 to 72 %, keeps one of these designs under its rating.
    assert most > 0.9999 * rating or rows["peak_out_kw"].max() > 0.65 * design.peak_to_rated_ratio * rating
    assert rows["tether_force_n"].max() <= 1.0001 * design.design_tether_force_n
    assert rows["peak_out_kw"].max() < design.peak_to_rated_ratio * rating
    net = rows.eval("(reel_out_power_kw * reel_out_time_s - reel_in_power_kw * reel_in_time_s) / cycle_time_s")
    assert net.to_numpy() == pytest.approx(rows["power_kw"].to_numpy())
    # The power-harvesting limit of a wing without tether drag or weight (Loyd 1980).
    lift = np.linspace(0.1, 2, 200)
    drag = 0.056 + (lift - 0.65) ** 2 / (np.pi * design.aspect_ratio * design.oswald_efficiency)
    loyd_kw = 2 / 27 * 1.225 * design.wing_area_m2 * (lift**3 / drag**2).max() * rows["wind_at_kite_m_s"] ** 3 / 1000
    assert (rows["power_kw"] < loyd_kw).all()
    for speed, outline in solved(design).outlines.items():
        assert 0.85 < outline.mean_power_kw / power[speed] < 1.05


@pytest.mark.parametrize(
    ("change", "named", "innocent"),
    [
        ({"tether_length_limit_m": 120}, r"tether_length_limit_m \(120\); raise", "height_limit_m"),
        ({"kite_mass_kg": 20_000}, r"its weight \(20,000 kg\)", "ground_clearance_m"),
        ({"design_tether_force_n": 40}, r"design_tether_force_n \(40 N\); raise", "height_limit_m"),
        ({"least_drag_coefficient": 5.6}, "its glide ratio", "height_limit_m"),
        ({"wind_grid_last_m_s": 4, "wind_grid_step_m_s": 1}, "raise wind_grid_last_m_s", "height_limit_m"),
    ],
)
def test_a_design_that_cannot_fly_is_refused_by_its_binding_limit(change, named, innocent):
    coarse = {"segments": 1, "wind_grid_step_m_s": 7}
    with pytest.raises(InputError, match=f"cannot fly.*{named}") as refusal:
        solve_design(THESIS_DESIGN, coarse | change)
    assert innocent not in str(refusal.value)


SOFT = {"rated_power_kw": 40, "wing_area_m2": 19.75, "design_tether_force_n": 8200}


def test_the_soft_kite_gives_the_awesio_sample(reference):
    sample = yaml.load((reference / "awe/awesio_luchsinger_power_curves.yml").read_text(), yaml.CSafeLoader)
    (curve,) = sample["power_curves"]
    profile = {"profile_heights_m": sample["altitudes"], "profile_speed_ratios": curve["wind_profile"]["u_normalized"]}
    kite = SoftKite(**SOFT, **profile, reference_height_m=200, wind_grid_first_m_s=4, wind_grid_step_m_s=21 / 249)
    theirs = [entry["performance"]["power"]["average_cycle_power"] / 1000 for entry in curve["wind_speed_data"]]
    assert by_speed(solve_design(kite).rows)["power_kw"].tolist() == pytest.approx(theirs, rel=0.009)


def test_the_soft_kite_at_its_force_and_power_limits_by_hand():
    kite = SoftKite(**SOFT, shear_exponent=0, generator_efficiency=0.9, storage_efficiency=0.8)
    rows = by_speed(solve_design(kite).rows)
    # At 20 m/s it pulls 8.2 kN at 40 kW, so only the speed of reeling in is free. The stroke is 380 m.
    speed_out = 40 / 8.2
    speeds_in = np.linspace(1, 10, 9001)
    forces_in_kn = 1.225 * 19.75 / 2 * 0.12 * (400 + 40 * speeds_in * np.cos(np.radians(80)) + speeds_in**2) / 1000
    powers_kw = (0.9 * 8.2 - forces_in_kn / 0.72) * speed_out * speeds_in / (speed_out + speeds_in)
    best = powers_kw.argmax()
    in_s = 380 / speeds_in[best]
    gap_kw = powers_kw[best] + forces_in_kn[best] * speeds_in[best] / 0.72
    cycle = rows.loc[20]
    assert cycle["power_kw"] == pytest.approx(powers_kw[best], rel=1e-4)
    assert cycle["reel_out_time_s"] == pytest.approx(380 / speed_out, rel=1e-4)
    assert cycle["cycle_time_s"] == pytest.approx(380 / speed_out + in_s, rel=1e-3)
    assert cycle["smoothing_power_kw"] == pytest.approx(gap_kw, rel=1e-3)
    assert cycle["smoothing_energy_kwh"] == pytest.approx(gap_kw * in_s / 3600, rel=1e-3)
    assert rows["reel_out_power_kw"].max() <= 36
    assert rows.loc[25, "power_kw"] < cycle["power_kw"]


def test_a_soft_kite_that_pulls_too_little_is_refused():
    with pytest.raises(InputError, match="cannot fly.*lift_coefficient"):
        solve_design(SoftKite(**SOFT, lift_coefficient=0.1))


def test_the_soft_kite_flies_in_the_mean_wind_of_its_stroke():
    # It climbs from 60 to 250 m. The mean of (h / 100)**0.2 is the integral over those heights.
    ratio = 100 * (2.5**1.2 - 0.6**1.2) / 1.2 / 190
    sheared = solve_design(SoftKite(**SOFT, wind_grid_first_m_s=6)).rows
    level = solve_design(SoftKite(**SOFT, shear_exponent=0, wind_grid_first_m_s=6 * ratio)).rows
    assert sheared[0]["power_kw"] == pytest.approx(level[0]["power_kw"], rel=1e-4)

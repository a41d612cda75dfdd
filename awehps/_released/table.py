"""Where each name of release d6fde56 has gone.

A value is the new name. A pair is the new name, and the view that serves the old one in its old shape.
"""

MOVED: dict[str, str | tuple[str, str]] = {
    # The core and studies
    "awehps.dispatch.problem.Site": "awehps.dispatch.Site",
    "awehps.dispatch.problem.pose": "awehps.dispatch.pose",
    "awehps.keys.kite.NEED_KEYS": ("awehps.study.StudyKite.smoothing", "awehps.study.keys.kite.NEED_KEYS"),
    "awehps.kite.curve.RATED_SHARE": "awehps.power_curve.RATED_SHARE",
    "awehps.kite.reference.RATED_CYCLE": "awehps.smoothing.REFERENCE_CYCLE",
    "awehps.studies.equipment.ageing_model": "awehps.study.ageing_of",
    "awehps.studies.operation.SCENARIOS": ("awehps.quantities.SCENARIO_LABELS", "awehps._released.results.SCENARIOS"),
    "awehps.studies.solar.pv_per_kwp": "awehps.study.pv_per_kwp",
    "awehps.studies.zweers.PUBLISHED": ("awehps.study.published_curve", "awehps._released.kite.PUBLISHED"),
    # Plots and reports
    "awehps.plots.charts.bars": ("awehps.plots.bars", "awehps._released.plots.bars"),
    "awehps.plots.charts.heat_map": ("awehps.plots.heat_map", "awehps._released.plots.heat_map"),
    "awehps.plots.charts.lines": ("awehps.plots.lines", "awehps._released.plots.lines"),
    "awehps.plots.charts.traces": ("awehps.plots.traces", "awehps._released.plots.traces"),
    "awehps.plots.charts.whole_period": ("awehps.plots.whole_period", "awehps._released.plots.whole_period"),
    "awehps.plots.exploring.site_map": ("awehps.plots.site_map", "awehps._released.plots.site_map"),
    "awehps.plots.exploring.sobol": ("awehps.plots.sobol", "awehps._released.plots.sobol"),
    "awehps.plots.exploring.tornado": ("awehps.plots.tornado", "awehps._released.plots.tornado"),
    "awehps.plots.kite.cycles_by_wind": ("awehps.plots.cycles_by_wind", "awehps._released.plots.cycles_by_wind"),
    "awehps.plots.kite.measured_curve": ("awehps.plots.measured_curve", "awehps._released.plots.measured_curve"),
    "awehps.plots.kite.power_curve": ("awehps.plots.power_curve_at_site", "awehps._released.plots.power_curve"),
    "awehps.plots.kite.pumping_cycle": ("awehps.plots.pumping_cycle", "awehps._released.plots.pumping_cycle"),
    "awehps.plots.operation.operation": ("awehps.Result.plot", "awehps._released.plots.operation"),
    "awehps.report.chapter.open_chapter": ("awehps.report.start_chapter", "awehps._released.chapter.open_chapter"),
    # Explorations
    "awehps.studies.break_even.break_even_table": "awehps.explore.break_even_table",
    "awehps.studies.kite_design.farm_needs": "awehps.explore.farm_needs",
    "awehps.studies.kite_design.farm_results": "awehps.explore.farm_results",
    "awehps.studies.kite_design.names_a_kite": "awehps.explore.names_a_kite",
    "awehps.studies.kite_design.output_by_second": "awehps.explore.output_by_second",
    "awehps.studies.kite_design.ramp_check": "awehps.explore.ramp_check",
    "awehps.studies.kite_design.store_losses": "awehps.explore.store_losses",
    "awehps.studies.kite_design.fixed_wing": "awehps.explore.one_fixed_wing",
    "awehps.studies.kite_design.ramps": "awehps.explore.largest_ramps",
    "awehps.studies.kite_design.set_aside": "awehps.explore.keys_set_aside",
    "awehps.studies.kite_design.sizes": ("awehps.sweep", "awehps._released.explore.sizes"),
    "awehps.studies.replication.by_battery_price": "awehps.explore.thesis_battery_prices",
    "awehps.studies.replication.by_step": ("awehps.explore.thesis_corrections", "awehps._released.explore.by_step"),
    "awehps.studies.replication.corrections": (
        "awehps.explore.thesis_corrections",
        "awehps._released.explore.corrections",
    ),
    "awehps.studies.replication.side_by_side": "awehps.explore.thesis_tables",
    "awehps.studies.replication.thesis_results": "awehps.explore.thesis_results",
    "awehps.studies.sites.ranking": "awehps.explore.rank_sites",
    "awehps.studies.sites.study_sites": "awehps.explore.evaluate_sites",
    "awehps.studies.sizing.Design": "awehps.explore.Sizes",
    "awehps.studies.sizing.Space": "awehps.explore.SizeSpace",
    "awehps.studies.sizing.best_design": "awehps.explore.best_sizes",
    "awehps.studies.strategies.STRATEGIES": "awehps.explore.STRATEGIES",
    "awehps.studies.strategies.by_price_year": "awehps.explore.by_price_year",
    "awehps.studies.strategies.by_strategy": "awehps.explore.by_strategy",
    "awehps.studies.uncertainty.factors": "awehps.explore.uncertain_factors",
    "awehps.studies.uncertainty.monte_carlo_design": "awehps.explore.monte_carlo_points",
    "awehps.studies.uncertainty.percentiles": "awehps.explore.percentiles",
    "awehps.studies.uncertainty.sobol_design": "awehps.explore.sobol_points",
    "awehps.studies.uncertainty.sobol_indices": "awehps.explore.sobol_indices",
    "awehps.studies.uncertainty.tornado": "awehps.explore.tornado",
    "awehps.studies.wear.MODELS": ("awehps.explore.AGEING_MODELS", "awehps._released.explore.MODELS"),
    "awehps.studies.wear.SHALLOW": ("awehps.Result.cycles", "awehps._released.explore.SHALLOW"),
    "awehps.studies.wear.by_model": ("awehps.study.StudyResults.varied", "awehps._released.explore.by_model"),
    "awehps.studies.wear.count_check": ("awehps.explore.check_cycle_count", "awehps._released.explore.count_check"),
    "awehps.studies.wear.shallow_share": ("awehps.degradation.miner_damage", "awehps._released.explore.shallow_share"),
    "awehps.studies.wear.spectrum": ("awehps.Result.cycles", "awehps._released.explore.spectrum"),
    # The connection study, and the series that the applications share
    "awehps.studies.connection.cable.break_even_cable_price": "awehps.applications.connection.break_even_cable_price",
    "awehps.studies.connection.cable.designs": (
        "awehps.applications.connection.compare_cable_designs",
        "awehps._released.connection.designs",
    ),
    "awehps.studies.connection.cable.useful_sizes": "awehps.applications.connection.useful_store_sizes",
    "awehps.studies.connection.kites.generators": (
        "awehps.applications.connection.compare_generators",
        "awehps._released.connection.generators",
    ),
    "awehps.studies.connection.park.load_park": (
        "awehps.applications.connection.load_connection_case",
        "awehps._released.connection.load_park",
    ),
    "awehps.studies.connection.storage.mixes": (
        "awehps.applications.connection.compare_mixes",
        "awehps._released.connection.mixes",
    ),
    "awehps.studies.connection.storage.sensitivities": (
        "awehps.applications.connection.compare_parks",
        "awehps._released.connection.sensitivities",
    ),
    "awehps.studies.connection.storage.size_sweep": (
        "awehps.applications.connection.store_sweep",
        "awehps._released.connection.size_sweep",
    ),
    "awehps.studies.connection.storage.technologies": (
        "awehps.applications.connection.compare_technologies",
        "awehps._released.connection.technologies",
    ),
    "awehps.studies.connection.storage.variations": "awehps.applications.connection.sensitivity_parks",
    "awehps.studies.connection.strategies.fcr_eur_per_mw_year": (
        "awehps.applications.connection.ConnectionCase.fcr_eur_per_mw_year",
        "awehps._released.connection.fcr_eur_per_mw_year",
    ),
    "awehps.studies.connection.strategies.markets": "awehps.applications.connection.compare_fcr_bids",
    "awehps.studies.connection.strategies.strategies": (
        "awehps.applications.connection.compare_rules",
        "awehps._released.connection.strategies",
    ),
    "awehps.storage.catalogue.TECHNOLOGIES": (
        "awehps.storage.HOFMAN_TECHNOLOGIES",
        "awehps._released.connection.TECHNOLOGIES",
    ),
    "awehps.studies.series.gather": "awehps.applications.gather",
    "awehps.studies.site_series.busiest_days": "awehps.timeline.busiest_days",
    "awehps.studies.site_series.period_of": "awehps.timeline.period_of",
    "awehps.plots.operation.telling_days": ("awehps.timeline.example_period", "awehps._released.series.telling_days"),
    # Behind the meter, congestion and the site programme
    "awehps.dispatch.programme.Infeasible": "awehps.applications.programme.Infeasible",
    "awehps.dispatch.programme.NotOptimal": "awehps.applications.programme.NotOptimal",
    "awehps.dispatch.programme.Programme": "awehps.applications.programme.Programme",
    "awehps.dispatch.programme.Reserve": "awehps.applications.programme.Reserve",
    "awehps.dispatch.programme.Size": "awehps.applications.programme.SizeVariables",
    "awehps.dispatch.programme.Solution": "awehps.applications.programme.ProgrammeSolution",
    "awehps.dispatch.programme.Store": "awehps.applications.programme.StorageModel",
    "awehps.studies.behind_the_meter.premises.study_sites": "awehps.applications.behind_the_meter.study_premises",
    "awehps.studies.behind_the_meter.results.FEES_AND_WEAR": (
        "awehps.applications.behind_the_meter.compare_schedules",
        "awehps._released.behind_the_meter.FEES_AND_WEAR",
    ),
    "awehps.studies.behind_the_meter.results.NO_BATTERY": (
        "awehps.applications.behind_the_meter.compare_schedules",
        "awehps.applications.behind_the_meter.results.NO_BATTERY",
    ),
    "awehps.studies.behind_the_meter.results.fcr_period": (
        "awehps.applications.behind_the_meter.first_days",
        "awehps._released.behind_the_meter.fcr_period",
    ),
    "awehps.studies.behind_the_meter.results.fcr_scenarios": (
        "awehps.applications.behind_the_meter.follow_frequency",
        "awehps._released.behind_the_meter.fcr_scenarios",
    ),
    "awehps.studies.behind_the_meter.results.kite_cases": (
        "awehps.applications.behind_the_meter.with_kites",
        "awehps._released.behind_the_meter.kite_cases",
    ),
    "awehps.studies.behind_the_meter.results.run_scenarios": (
        "awehps.applications.behind_the_meter.compare_schedules",
        "awehps._released.behind_the_meter.run_scenarios",
    ),
    "awehps.studies.behind_the_meter.results.sensitivities": (
        "awehps.applications.behind_the_meter.sensitivity_cases",
        "awehps._released.behind_the_meter.sensitivities",
    ),
    "awehps.studies.congestion.days.representative": "awehps.applications.congestion.representative_days",
    "awehps.studies.congestion.days.shortens": (
        "awehps.applications.congestion.RepresentativeDays.is_whole_period",
        "awehps.applications.congestion.days.shortens",
    ),
    "awehps.studies.congestion.models.dispatch": "awehps.applications.congestion.best_dispatch",
    "awehps.studies.congestion.models.most_profitable": (
        "awehps.applications.congestion.most_profitable",
        "awehps._released.congestion.most_profitable",
    ),
    "awehps.studies.congestion.models.smallest_dispatched": (
        "awehps.applications.congestion.smallest_battery",
        "awehps._released.congestion.smallest_dispatched",
    ),
    "awehps.studies.congestion.node.study_node": "awehps.applications.congestion.study_node",
    "awehps.studies.congestion.results.as_in_the_thesis": "awehps.applications.congestion.Node.with_bids_beyond_rating",
    "awehps.studies.congestion.results.compared": "awehps.applications.congestion.compare_dispatches",
    "awehps.studies.congestion.results.kite_cases": (
        "awehps.applications.congestion.with_kites",
        "awehps._released.congestion.kite_cases",
    ),
    "awehps.studies.congestion.results.stand_in_statistics": (
        "awehps.applications.congestion.stand_in_statistics",
        "awehps._released.congestion.stand_in_statistics",
    ),
    "awehps.studies.congestion.results.worst_days": "awehps.applications.congestion.dispatch_worst_days",
    "awehps.studies.congestion.risk.FACTORS": (
        "awehps.applications.congestion.profit_by_factor",
        "awehps.applications.congestion.uncertainty.FACTORS",
    ),
    "awehps.studies.congestion.risk.dispatch_scenarios": "awehps.applications.congestion.dispatch_scenarios",
    "awehps.studies.congestion.risk.frontier": (
        "awehps.applications.congestion.risk_frontier",
        "awehps._released.congestion.frontier",
    ),
    "awehps.studies.congestion.risk.scenarios": "awehps.applications.congestion.scenarios",
    "awehps.studies.congestion.risk.summary": "awehps.applications.congestion.margin_table",
    "awehps.studies.congestion.risk.with_margin": (
        "awehps.applications.congestion.smallest_battery",
        "awehps._released.congestion.with_margin",
    ),
    # Balancing and the market
    "awehps.dispatch.markets.estimates.price_bins": "awehps.applications.balancing.price_bins",
    "awehps.dispatch.markets.planner.saturation_mw": "awehps.applications.fleet.saturation_mw",
    "awehps.dispatch.markets.price_taker.in_two_stages": "awehps.applications.balancing.bid_in_two_stages",
    "awehps.dispatch.markets.slices.round_trip": (
        "awehps.Storage.round_trip_efficiency",
        "awehps._released.markets.round_trip",
    ),
    "awehps.plots.markets.SOURCE_LABELS": "awehps.applications.balancing.SOURCES",
    "awehps.plots.markets.ladder": (
        "awehps.applications.balancing.plot_added_markets",
        "awehps._released.markets.ladder",
    ),
    "awehps.plots.markets.shared_power": (
        "awehps.applications.balancing.plot_shared_power",
        "awehps._released.markets.shared_power",
    ),
    "awehps.studies.balancing.data.balancing_series": "awehps.applications.balancing.balancing_series",
    "awehps.studies.balancing.kite.BASE": (
        "awehps.applications.balancing.KiteBattery.figures",
        "awehps._released.markets.BASE",
    ),
    "awehps.studies.balancing.kite.BOUND": (
        "awehps.applications.balancing.KiteBattery.upper_bound",
        "awehps._released.markets.BOUND",
    ),
    "awehps.studies.balancing.kite.KNOWN": (
        "awehps.applications.balancing.KiteBattery.without_foresight",
        "awehps._released.markets.KNOWN",
    ),
    "awehps.studies.balancing.kite.KiteBattery": (
        "awehps.applications.balancing.KiteBattery",
        "awehps._released.markets.KiteBattery",
    ),
    "awehps.studies.balancing.kite.MARKETS": (
        "awehps.applications.balancing.MARKETS",
        "awehps._released.markets.MARKETS",
    ),
    "awehps.studies.balancing.kite.SKILLED": (
        "awehps.applications.balancing.KiteBattery.varied",
        "awehps._released.markets.SKILLED",
    ),
    "awehps.studies.balancing.unit.Units": ("awehps.applications.balancing", "awehps._released.markets.Units"),
    "awehps.studies.fleet.FleetStudy": ("awehps.applications.fleet.FleetStudy", "awehps._released.markets.FleetStudy"),
    "awehps.studies.fleet.MODES": "awehps.applications.fleet.MODES",
    "awehps.studies.fleet.first_crossing": "awehps.applications.fleet.first_crossing",
    "awehps.studies.fleet.fleet_series": "awehps.applications.fleet.fleet_series",
    "awehps.studies.fleet.fleet_store": (
        "awehps.applications.fleet.FleetStudy.storage",
        "awehps.applications.fleet.study.fleet_storage",
    ),
    "awehps.studies.fleet.slices_against_planner": (
        "awehps.applications.fleet.trade_in_slices",
        "awehps._released.markets.slices_against_planner",
    ),
    "awehps.studies.siemensma.ACTIVE_SHARE": "awehps.applications.markets.siemensma.ACTIVE_SHARE",
    "awehps.studies.siemensma.FCR_MW": "awehps.applications.markets.siemensma.FCR_MW",
}

#: A pickled study names the class of each of its sections. Here they are by their old module, and their new one.
_SECTIONS = {
    ("study", "inputs"): "SiteKeys MarketKeys WindKeys PriceKeys",
    ("study", "money"): "SupportKeys FinanceKeys LifetimeKeys",
    ("study", "stores"): "BatteryKeys UltracapacitorKeys AgeingKeys",
    ("study", "trading"): "GridKeys DispatchKeys ForecastKeys",
    ("keys.balancing", "balancing"): "BalancingKeys",
    ("keys.behind_the_meter", "behind_the_meter"): "BehindTheMeterKeys DroopKeys Subsidy Tariff WearKeys",
    ("keys.congestion", "congestion"): "CongestionKeys BidKeys PathKeys RiskKeys",
    ("keys.connection", "connection"): "ConnectionKeys",
    ("keys.exploring", "exploring"): "UncertaintyKeys Range SizingKeys SitesKeys Place",
    ("keys.exploring", "inputs"): "PvKeys",
    ("keys.exploring", "stores"): "SecondStoreKeys",
    ("keys.fleet", "fleet"): "FleetKeys",
    ("keys.kite", "kite"): "KiteKeys",
    ("keys.series", "series"): (
        "SeriesKeys LoadKeys NodeLoadKeys GenerationKeys SystemLoadKeys ImbalanceKeys ActivationKeys FcrKeys AfrrKeys "
        "FrequencyKeys"
    ),
}
MOVED |= {
    f"awehps.{old_module}.{name}": ("awehps.study.Study", f"awehps.study.keys.{new_module}.{name}")
    for (old_module, new_module), names in _SECTIONS.items()
    for name in names.split()
}

"""Where each name of release d6fde56 has gone.

A value is the new name. A pair is the new name, and the view that serves the old one in its old shape.
"""

MOVED: dict[str, str | tuple[str, str]] = {
    # The core, studies, plots and reports
    "awehps.keys.kite.NEED_KEYS": "awehps.study.keys.kite.NEED_KEYS",
    "awehps.studies.break_even.break_even_table": "awehps.explore.break_even.break_even_table",
    "awehps.studies.equipment.ageing_model": "awehps.study.equipment.ageing_model",
    "awehps.studies.operation.SCENARIOS": "awehps.study.operation.SCENARIOS",
    "awehps.studies.replication.by_battery_price": "awehps.explore.replication.by_battery_price",
    "awehps.studies.replication.by_step": "awehps.explore.replication.by_step",
    "awehps.studies.replication.corrections": "awehps.explore.replication.corrections",
    "awehps.studies.replication.side_by_side": "awehps.explore.replication.side_by_side",
    "awehps.studies.replication.thesis_results": "awehps.explore.replication.thesis_results",
    "awehps.studies.sites.ranking": "awehps.explore.sites.ranking",
    "awehps.studies.sites.study_sites": "awehps.explore.sites.study_sites",
    "awehps.studies.sizing.Design": "awehps.explore.sizing.Design",
    "awehps.studies.sizing.Space": "awehps.explore.sizing.Space",
    "awehps.studies.sizing.best_design": "awehps.explore.sizing.best_design",
    "awehps.studies.solar.pv_per_kwp": "awehps.study.pv_per_kwp",
    "awehps.studies.strategies.STRATEGIES": "awehps.explore.strategies.STRATEGIES",
    "awehps.studies.strategies.by_price_year": "awehps.explore.strategies.by_price_year",
    "awehps.studies.strategies.by_strategy": "awehps.explore.strategies.by_strategy",
    "awehps.studies.uncertainty.factors": "awehps.explore.uncertainty.factors",
    "awehps.studies.uncertainty.monte_carlo_design": "awehps.explore.uncertainty.monte_carlo_design",
    "awehps.studies.uncertainty.percentiles": "awehps.explore.uncertainty.percentiles",
    "awehps.studies.uncertainty.sobol_design": "awehps.explore.uncertainty.sobol_design",
    "awehps.studies.uncertainty.sobol_indices": "awehps.explore.uncertainty.sobol_indices",
    "awehps.studies.uncertainty.tornado": "awehps.explore.uncertainty.tornado",
    "awehps.studies.wear.MODELS": "awehps.explore.wear.MODELS",
    "awehps.studies.wear.SHALLOW": "awehps.explore.wear.SHALLOW",
    "awehps.studies.wear.by_model": "awehps.explore.wear.by_model",
    "awehps.studies.wear.count_check": "awehps.explore.wear.count_check",
    "awehps.studies.wear.shallow_share": "awehps.explore.wear.shallow_share",
    "awehps.studies.wear.spectrum": "awehps.explore.wear.spectrum",
    "awehps.studies.zweers.PUBLISHED": "awehps.study.zweers.PUBLISHED",
    # The kite's design
    "awehps.studies.kite_design.farm_needs": "awehps.explore.kite_design.farm_needs",
    "awehps.studies.kite_design.farm_results": "awehps.explore.kite_design.farm_results",
    "awehps.studies.kite_design.fixed_wing": "awehps.explore.kite_design.one_fixed_wing",
    "awehps.studies.kite_design.names_a_kite": "awehps.explore.kite_design.names_a_kite",
    "awehps.studies.kite_design.output_by_second": "awehps.explore.kite_design.output_by_second",
    "awehps.studies.kite_design.ramp_check": "awehps.explore.kite_design.ramp_check",
    "awehps.studies.kite_design.ramps": "awehps.explore.kite_design.largest_ramps",
    "awehps.studies.kite_design.set_aside": "awehps.explore.kite_design.keys_set_aside",
    "awehps.studies.kite_design.sizes": "awehps.explore.kite_design.size_points",
    "awehps.studies.kite_design.store_losses": "awehps.explore.kite_design.store_losses",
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
        "awehps._released.behind_the_meter.NO_BATTERY",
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
    "awehps.plots.markets.ladder": "awehps.applications.balancing.plot_added_markets",
    "awehps.plots.markets.shared_power": "awehps.applications.balancing.plot_shared_power",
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

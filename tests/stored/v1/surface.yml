# The public surface of release d6fde56, as read from its code, notebooks and docs. Never edit or regenerate it.
release: d6fde56
names: [DataWarning, InputError, Schedule, Site, Storage, load_study, optimal_dispatch, read_prices, read_wind, rolling_dispatch, run_study, sweep, window_dispatch]
signatures:
  awehps.Site: '*, reserve_kw=0.0, reserve_kwh=0.0, generation_kw=0.0, support_eur_per_mwh=0.0, import_limit_kw=inf, export_limit_kw=inf, import_fee_eur_per_mwh=0.0, export_fee_eur_per_mwh=0.0, curtailment=False, grid_charging=True, rated_at_grid=False'
  awehps.Storage: '*, capacity_kwh, power_kw, soc_min=0.0, soc_max=1.0, charge_efficiency=1.0, discharge_efficiency=1.0, self_discharge_per_hour=0.0'
  awehps.load_study: path=None, settings=None
  awehps.optimal_dispatch: prices, storage, *, initial_soc=0.5, final_soc='cyclic', wear_eur_per_mwh=0.0, site=None
  awehps.read_prices: path, *, zone=None, **options
  awehps.read_wind: path, latitude=None, longitude=None, **options
  awehps.rolling_dispatch: prices, storage, *, price_forecast=None, site=None, site_forecast=None, timezone='Europe/Amsterdam', initial_soc=0.5, wear_eur_per_mwh=0.0, imbalance_eur_per_mwh=10.0
  awehps.run_study: study=None
  awehps.sweep: study, points, *, scenarios=('ultracapacitor', 'battery', 'arbitrage', 'hybrid'), workers=1, scheduler=None, checkpoints=None, out=None
  awehps.window_dispatch: prices, storage, *, window_hours=4.0, band=0.17, timezone='Europe/Amsterdam', initial_soc=0.5, site=None
  awehps.Schedule.to_frame: ''
  awehps.Schedule.check: ''
  awehps.Schedule.from_levels: problem, stored_kwh
  awehps.study.Study.get: key
  awehps.study.Study.with_settings: settings, source=''
  awehps.dispatch.problem.pose: prices, storage, site=None, load_kw=None
  awehps.dispatch.programme.Programme: ''
  awehps.dispatch.programme.Store: programme, problems, *, initial_soc=0.5, final_soc='cyclic', size=None, reserves=()
  awehps.dispatch.programme.Reserve: '*, blocks, price_eur_per_mw=0.0, up=1.0, down=1.0, up_hours=0.0, down_hours=0.0, from_start=True, called_up=0.0, called_down=0.0, within_grid=True, lot_kw=0.0, min_kw=0.0, max_kw=inf'
  awehps.dispatch.programme.Size: programme, largest
  awehps.dispatch.programme.Programme.maximise: objective, *, gap=1e-06, time_limit_s=inf
  awehps.dispatch.programme.Programme.cvar: loss, probabilities, level
  awehps.dispatch.programme.Programme.variable: name, lower=0.0, upper=inf, **options
  awehps.dispatch.programme.Programme.require: name, constraint, **options
  awehps.dispatch.programme.Programme.exclude: first, second, likely=False
  awehps.dispatch.programme.Store.energy_eur: flow, price_eur_per_mwh
  awehps.dispatch.programme.Store.cap_cycles: cycles, total=...
  awehps.dispatch.programme.Store.convex_wear_eur: moved_kwh, cost_eur
  awehps.dispatch.programme.Store.peak_kw: periods=None, *, imports=True, exports=True
  awehps.dispatch.programme.Store.schedule: solution
members:
  Schedule: [charge_kw, discharge_kw, stored_kwh, produced_kw, bid_kw, revenue_eur, charged_kwh, discharged_kwh, imbalance_cost_eur, to_frame, check]
  Study: [version, name, method, year, site, market, wind, prices, kite, battery, ultracapacitor, grid, dispatch, forecast, ageing, support, finance, lifetime, pv, second_store, uncertainty, sizing, sites, series, connection, behind_the_meter, congestion, balancing, fleet, get, with_settings]
  Problem: [level_limits_kwh, move_limits_kwh]
commands:
  awehps:
    --version: {default: 'False', required: false, repeatable: false}
  awehps run:
    --study: {default: None, required: false, repeatable: false}
    --wind: {default: None, required: false, repeatable: false}
    --prices: {default: None, required: false, repeatable: false}
    --set: {default: None, required: false, repeatable: true}
    --out: {default: ., required: false, repeatable: false}
  awehps report:
    argument 1: {default: None, required: false, repeatable: true}
    --study: {default: None, required: false, repeatable: false}
    --wind: {default: None, required: false, repeatable: false}
    --prices: {default: None, required: false, repeatable: false}
    --set: {default: None, required: false, repeatable: true}
    --out: {default: reports, required: false, repeatable: false}
    --workers: {default: '1', required: false, repeatable: false}
    --scheduler: {default: None, required: false, repeatable: false}
  awehps fetch:
    --study: {default: None, required: false, repeatable: false}
    --wind: {default: None, required: false, repeatable: false}
    --prices: {default: None, required: false, repeatable: false}
    --set: {default: None, required: false, repeatable: true}
    --out: {default: None, required: false, repeatable: false}
  awehps inspect:
    argument 1: {default: None, required: true, repeatable: false}
    --json: {default: 'False', required: false, repeatable: false}
    --set: {default: None, required: false, repeatable: true}
    --kind: {default: None, required: false, repeatable: false}
  awehps kite:
    argument 1: {default: None, required: true, repeatable: false}
    --set: {default: None, required: false, repeatable: true}
    --out: {default: ., required: false, repeatable: false}
notebook_parameters:
  01_data.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  02_kite.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  03_scenario.ipynb:
    scenario: '''hybrid'''
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  04_comparison.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  05_sensitivity.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  06_replication.ipynb:
    study_file: None
    output_dir: None
  07_dispatch.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  08_ageing.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  09_kite_design.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  10_uncertainty.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
    workers: '1'
    scheduler: None
    checkpoints: None
  11_sites.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    method: None
    strategy: None
    window_hours: None
    band: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
    workers: '1'
    scheduler: None
    checkpoints: None
  12_connection.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    battery_price_eur_per_kwh: None
    discount_rate: None
    settings: None
    output_dir: None
    step_minutes: '15'
  13_behind_the_meter.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    battery_price_eur_per_kwh: None
    settings: None
    output_dir: None
    days: None
  14_congestion.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    battery_price_eur_per_kwh: None
    settings: None
    output_dir: None
    days: None
    workers: '1'
    scheduler: None
    checkpoints: None
  15_balancing.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    battery_price_eur_per_kwh: None
    premium_eur_per_mwh: None
    discount_rate: None
    settings: None
    output_dir: None
  16_market.ipynb:
    study_file: None
    wind_file: None
    prices_file: None
    latitude: None
    longitude: None
    year: None
    zone: None
    settings: None
    output_dir: None
    mode_days: '4'
keys:
  study:
    version: 1
    name: null
    method: corrected
    year: null
    site.latitude: null
    site.longitude: null
    market.zone: null
    wind.column: null
    wind.timezone: null
    wind.date_order: null
    wind.decimal: null
    wind.stamp: null
    wind.duplicates: refuse
    wind.fill: none
    wind.max_gap_hours: 3.0
    wind.unit: null
    wind.height_m: null
    wind.level_hpa: null
    wind.ground_m: null
    wind.shear: null
    wind.file: null
    wind.source: auto
    prices.column: null
    prices.timezone: null
    prices.date_order: null
    prices.decimal: null
    prices.stamp: null
    prices.duplicates: refuse
    prices.fill: none
    prices.max_gap_hours: 3.0
    prices.unit: null
    prices.exchange_rate: null
    prices.file: null
    prices.source: auto
    prices.other_year: null
    kite.table: null
    kite.design: null
    kite.measurements: null
    kite.profile: null
    kite.bin_width_m_s: 0.5
    kite.rated_power_kw: null
    kite.wing_area_m2: null
    kite.design_tether_force_n: null
    kite.cut_in_m_s: null
    kite.cut_out_m_s: null
    kite.reference_height_m: null
    kite.air_density_kg_m3: null
    kite.availability: 1.0
    kite.smoothing_power_kw: null
    kite.smoothing_energy_kwh: null
    kite.cycle_time_s: null
    kite.smoothing_loss: curve
    kite.storage_efficiency: null
    kite.ramp_limit_per_minute: 0.1
    kite.count: 1
    kite.timing_jitter: 0.03
    kite.one_down: true
    kite.capex_eur: null
    kite.opex_eur_per_year: null
    battery.price_eur_per_kwh: 130.0
    battery.capacity_kwh: null
    battery.c_rate: 1.0
    battery.life_cycles: 10000.0
    battery.life_years: 10.0
    battery.soc_min: 0.1
    battery.soc_max: 0.9
    battery.charge_efficiency: 1.0
    battery.discharge_efficiency: 0.9
    battery.self_discharge_per_hour: 0.0
    ultracapacitor.price_eur_per_kwh: 60000.0
    ultracapacitor.capacity_kwh: null
    ultracapacitor.c_rate: 200.0
    ultracapacitor.life_cycles: 1000000.0
    ultracapacitor.life_years: 16.0
    ultracapacitor.soc_min: 0.0
    ultracapacitor.soc_max: 1.0
    ultracapacitor.charge_efficiency: 1.0
    ultracapacitor.discharge_efficiency: 1.0
    grid.import_limit_kw: null
    grid.export_limit_kw: null
    grid.import_fee_eur_per_mwh: 0.0
    grid.export_fee_eur_per_mwh: 0.0
    grid.price_eur_per_kw: 0.0
    grid.curtailment: false
    grid.charging: true
    dispatch.strategy: window
    dispatch.window_hours: 4.0
    dispatch.band: 0.17
    dispatch.wear_eur_per_mwh: 0.0
    dispatch.tune: false
    dispatch.initial_soc: 0.5
    dispatch.final_soc: cyclic
    forecast.model: persistence
    forecast.price_file: null
    forecast.wind_file: null
    forecast.price_error_share: 0.3
    forecast.wind_error_m_s: 1.5
    forecast.seed: 0
    forecast.imbalance_eur_per_mwh: 10.0
    ageing.model: throughput
    ageing.full_depth_cycles: 4084.0
    ageing.depth_exponent: 1.7514
    support.scheme: premium
    support.level_eur_per_mwh: 110.0
    support.reference: year
    support.paid_at_negative_prices: true
    support.years: null
    finance.discount_rate: 0.1
    finance.lifetime_years: 25
    finance.inflation: 0.0
    finance.tax_rate: 0.0
    lifetime.replacements: annuity
    lifetime.salvage: false
    lifetime.capacity_fade: 0.0
    lifetime.power_fade: 0.0
    lifetime.battery_price_change: 0.0
    lifetime.data_years: mean
    pv.capacity_kwp: 0.0
    pv.price_eur_per_kwp: 700.0
    pv.opex_eur_per_kwp_year: 12.0
    pv.tilt_deg: 35.0
    pv.azimuth_deg: null
    pv.weather_file: null
    pv.stamp: null
    second_store.capacity_kwh: 0.0
    second_store.duration_hours: 10.0
    second_store.round_trip_efficiency: 0.7
    second_store.price_eur_per_kwh: 100.0
    second_store.life_years: 25.0
    uncertainty.ranges:
    - key: kite.capex_eur
      low: 0.8
      high: 1.3
      relative: true
      source: assumption
    - key: kite.opex_eur_per_year
      low: 0.7
      high: 1.5
      relative: true
      source: assumption
    - key: battery.price_eur_per_kwh
      low: 130.0
      high: 225.0
      relative: false
      source: Zweers (2024), both cost cases
    - key: ultracapacitor.price_eur_per_kwh
      low: 0.25
      high: 1.1
      relative: true
      source: assumption
    - key: battery.discharge_efficiency
      low: 0.85
      high: 0.95
      relative: false
      source: assumption
    - key: battery.life_cycles
      low: 4000.0
      high: 12000.0
      relative: false
      source: assumption
    - key: battery.life_years
      low: 8.0
      high: 15.0
      relative: false
      source: assumption
    uncertainty.other_price_years: []
    uncertainty.samples: 1000
    uncertainty.sobol_samples: 256
    uncertainty.seed: 0
    sizing.max_battery_multiple: 10.0
    sizing.min_c_rate: 0.125
    sizing.max_c_rate: 2.0
    sizing.power_price_share: 0.4
    sizing.grid_eur_per_kw: 150.0
    sizing.max_pv_kwp: 0.0
    sizing.max_second_store_kwh: 0.0
    sites.places: []
    sites.box_file: null
    sites.area: null
    series.load.column: null
    series.load.timezone: null
    series.load.date_order: null
    series.load.decimal: null
    series.load.stamp: null
    series.load.duplicates: refuse
    series.load.fill: none
    series.load.max_gap_hours: 3.0
    series.load.unit: null
    series.load.file: null
    series.load.scale: 1.0
    series.node_load.column: null
    series.node_load.timezone: null
    series.node_load.date_order: null
    series.node_load.decimal: null
    series.node_load.stamp: null
    series.node_load.duplicates: refuse
    series.node_load.fill: none
    series.node_load.max_gap_hours: 3.0
    series.node_load.unit: null
    series.node_load.file: null
    series.node_load.scale: 1.0
    series.generation.column: null
    series.generation.timezone: null
    series.generation.date_order: null
    series.generation.decimal: null
    series.generation.stamp: null
    series.generation.duplicates: refuse
    series.generation.fill: none
    series.generation.max_gap_hours: 3.0
    series.generation.unit: null
    series.generation.file: null
    series.generation.scale: 1.0
    series.system_load.column: null
    series.system_load.timezone: null
    series.system_load.date_order: null
    series.system_load.decimal: null
    series.system_load.stamp: null
    series.system_load.duplicates: refuse
    series.system_load.fill: none
    series.system_load.max_gap_hours: 3.0
    series.system_load.unit: null
    series.system_load.file: null
    series.system_load.source: auto
    series.system_load.scale: 1.0
    series.imbalance.column: null
    series.imbalance.timezone: null
    series.imbalance.date_order: null
    series.imbalance.decimal: null
    series.imbalance.stamp: null
    series.imbalance.duplicates: refuse
    series.imbalance.fill: none
    series.imbalance.max_gap_hours: 3.0
    series.imbalance.file: null
    series.imbalance.source: auto
    series.activation.column: null
    series.activation.timezone: null
    series.activation.date_order: null
    series.activation.decimal: null
    series.activation.stamp: null
    series.activation.duplicates: refuse
    series.activation.fill: none
    series.activation.max_gap_hours: 3.0
    series.activation.file: null
    series.fcr.column: null
    series.fcr.timezone: null
    series.fcr.date_order: null
    series.fcr.decimal: null
    series.fcr.stamp: null
    series.fcr.duplicates: refuse
    series.fcr.fill: none
    series.fcr.max_gap_hours: 3.0
    series.fcr.price_per: null
    series.fcr.file: null
    series.fcr.source: auto
    series.afrr.column: null
    series.afrr.timezone: null
    series.afrr.date_order: null
    series.afrr.decimal: null
    series.afrr.stamp: null
    series.afrr.duplicates: refuse
    series.afrr.fill: none
    series.afrr.max_gap_hours: 3.0
    series.afrr.price_per: null
    series.afrr.file: null
    series.afrr.source: auto
    series.frequency.column: null
    series.frequency.timezone: null
    series.frequency.date_order: null
    series.frequency.decimal: null
    series.frequency.stamp: null
    series.frequency.duplicates: refuse
    series.frequency.fill: none
    series.frequency.max_gap_hours: 3.0
    series.frequency.file: null
    series.seed: 0
    connection.inputs: auto
    connection.pv_kwp: 5000.0
    connection.wind_kw: 0.0
    connection.cable_kw: 1000.0
    connection.coupling: dc
    connection.converter_efficiency: 0.97
    connection.technology: ideal
    connection.store_kwh: 15000.0
    connection.c_rate: 1.0
    connection.rules: '22'
    connection.buy_below_eur_per_mwh: null
    connection.sell_above_eur_per_mwh: null
    connection.full_share: 1.0
    connection.store_eur_per_kwh: null
    connection.converter_eur_per_kw: 421.0
    connection.cable_eur_per_kw: 320.5
    connection.discount_rate: 0.06
    behind_the_meter.site: null
    behind_the_meter.days: 3
    behind_the_meter.capacity_kwh: null
    behind_the_meter.power_kw: null
    behind_the_meter.contract_kw: null
    behind_the_meter.physical_limit_kw: null
    behind_the_meter.day_price_eur_per_mwh: null
    behind_the_meter.night_price_eur_per_mwh: null
    behind_the_meter.subsidies: null
    behind_the_meter.subsidise_resale: false
    behind_the_meter.energy_fee_eur_per_mwh: 0.0
    behind_the_meter.tariffs:
    - name: LV
      from_kw: 0.0
      to_kw: 50.0
      contract_eur_per_kw_month: 0.6574
      peak_eur_per_kw_month: 0.0
      fixed_eur_per_month: 1.5
    - name: MV/LV
      from_kw: 51.0
      to_kw: 150.0
      contract_eur_per_kw_month: 1.7229
      peak_eur_per_kw_month: 1.457
      fixed_eur_per_month: 36.75
    - name: MV
      from_kw: 151.0
      to_kw: 1500.0
      contract_eur_per_kw_month: 0.9577
      peak_eur_per_kw_month: 1.457
      fixed_eur_per_month: 36.75
    - name: HV/MV
      from_kw: 1501.0
      to_kw: null
      contract_eur_per_kw_month: 1.8473
      peak_eur_per_kw_month: 2.364
      fixed_eur_per_month: 230.0
    - name: IV
      from_kw: 1501.0
      to_kw: null
      contract_eur_per_kw_month: 1.6314
      peak_eur_per_kw_month: 2.2908
      fixed_eur_per_month: 230.0
    behind_the_meter.bill_export: true
    behind_the_meter.prorate: true
    behind_the_meter.battery_price_eur_per_kwh: 473.3723
    behind_the_meter.one_way_efficiency: 0.95
    behind_the_meter.soc_min: 0.2
    behind_the_meter.soc_max: 0.95
    behind_the_meter.initial_soc: 0.5
    behind_the_meter.final_soc: free
    behind_the_meter.kites: null
    behind_the_meter.gap: 0.0001
    behind_the_meter.time_limit_s: 600.0
    behind_the_meter.wear.full_depth_cycles: 4084.0
    behind_the_meter.wear.depth_exponent: 1.7514
    behind_the_meter.wear.calendar_per_year: 0.0
    behind_the_meter.wear.pieces: 10
    behind_the_meter.fcr.power_kw: null
    behind_the_meter.fcr.paid_for: capacity
    behind_the_meter.fcr.dead_band_kw: null
    behind_the_meter.fcr.charge_below: 0.5
    behind_the_meter.fcr.discharge_above: 0.6
    congestion.site: ijpolder
    congestion.days: 12
    congestion.rating_kw: null
    congestion.round_trip_efficiency: 0.9
    congestion.soc_min: 0.05
    congestion.soc_max: 0.95
    congestion.initial_soc: null
    congestion.max_cycles_per_year: null
    congestion.price_eur_per_kw: 150.0
    congestion.price_eur_per_kwh: 350.0
    congestion.amortisation_years: 8.0
    congestion.throughput_eur_per_mwh: 8.0
    congestion.one_price: false
    congestion.depth_exponent: 0.7612
    congestion.kites: null
    congestion.gap: 0.01
    congestion.time_limit_s: 600.0
    congestion.fcr.lot_kw: 1000.0
    congestion.fcr.max_kw: 25000.0
    congestion.fcr.hold_hours: 0.25
    congestion.fcr.cost_eur_per_mw: 0.0
    congestion.fcr.within_grid: true
    congestion.fcr.from_start: false
    congestion.risk.days: null
    congestion.risk.load_error_kw: null
    congestion.risk.margin: 2.33
    congestion.risk.level: 0.95
    congestion.risk.weights: [0.0, 0.25, 0.5, 0.75, 1.0]
    congestion.risk.whole_lots: false
    congestion.risk.imbalance.low_factor: 0.7
    congestion.risk.imbalance.high_factor: 1.3
    congestion.risk.imbalance.low_file: null
    congestion.risk.imbalance.high_file: null
    congestion.risk.fcr.low_factor: 0.7
    congestion.risk.fcr.high_factor: 1.3
    congestion.risk.fcr.low_file: null
    congestion.risk.fcr.high_file: null
    balancing.weeks: null
    balancing.kites: null
    balancing.lot_kw: 1000.0
    balancing.fcr_block_hours: 4
    balancing.afrr_block_hours: 24
    balancing.hold_hours: 0.25
    balancing.fcr_called_share: 0.04
    balancing.afrr_contracted_mw: 350.0
    balancing.penalty_factor: 1.0
    balancing.wind_margin_m_s: 1.5
    balancing.kept_energy_share: 0.75
    balancing.recovery_power_share: 0.2
    balancing.afrr_backing_hours: 1.0
    balancing.imbalance_band: 0.2
    balancing.risk_factor: null
    fleet.power_mw: 250.0
    fleet.duration_hours: 10.0
    fleet.technology: flow
    fleet.round_trip_efficiency: null
    fleet.self_discharge_per_day: null
    fleet.slices: 50
    fleet.initial_soc: 0.5
    fleet.days: 14
    fleet.peak_demand_mw: 4500.0
    fleet.demand_error_mw: 0.0
    fleet.afrr_up_mw: 150.0
    fleet.afrr_down_mw: 200.0
    fleet.activation_scale: 1.0
    fleet.pricing: dearest
    fleet.block_hours: 24
    fleet.horizon_hours: 96
    fleet.paired: false
    fleet.cut_offs: true
    fleet.knee_low_soc: 0.4
    fleet.knee_high_soc: 0.6
    fleet.soft_low_soc: 0.2
    fleet.soft_high_soc: 0.8
    fleet.hard_low_soc: 0.05
    fleet.hard_high_soc: 0.95
    fleet.seed: 0
  fixed_wing:
    version: 1
    name: null
    rated_power_kw: required
    wing_area_m2: required
    design_tether_force_n: required
    storage_efficiency: 0.9
    reference_height_m: 100.0
    shear_exponent: 0.2
    profile_heights_m: []
    profile_speed_ratios: []
    air_density_kg_m3: 1.225
    wind_grid_first_m_s: 3.0
    wind_grid_last_m_s: 25.0
    wind_grid_step_m_s: 1.0
    model: fixed_wing
    aspect_ratio: 10.0
    span_efficiency: null
    kite_mass_kg: null
    peak_to_rated_ratio: 2.0
    usable_force_fraction: 1.0
    tether_design_stress_pa: 400000000.0
    tether_density_kg_m3: 970.0
    tether_drag_coefficient: 1.2
    tether_length_limit_m: 3500.0
    height_limit_m: 1000.0
    ground_clearance_m: 100.0
    usable_lift_coefficient: 2.0
    lift_coefficient_at_least_drag: 0.65
    least_drag_coefficient: 0.056
    drum_speed_limit_m_s: 20.0
    drum_acceleration_m_s2: 5.0
    gearbox_efficiency: 0.95
    converter_efficiency: 0.95
    gravity_m_s2: 9.81
    segments: 4
    costs.structure_eur_per_kg: 250.0
    costs.structure_eur_per_m2: 200.0
    costs.structure_replacements_per_year: 0.0
    costs.avionics_eur: 150000.0
    costs.onboard_generator_kw: 0.0
    costs.tether_eur_per_kg: 80.0
    costs.drum_eur_per_kg: 7.0
    costs.drum_stress_pa: 500000000.0
    costs.drum_density_kg_m3: 7850.0
    costs.gearbox_eur_per_kw: 70.0
    costs.generator_eur_per_kw: 120.0
    costs.converter_eur_per_kw: 100.0
    costs.site_preparation_eur_per_kw: 40.0
    costs.foundation_eur_per_kw: 55.0
    costs.installation_eur_per_kw: 40.0
    costs.upkeep_eur_per_kw_year: 60.0
  soft_kite:
    version: 1
    name: null
    rated_power_kw: required
    wing_area_m2: required
    design_tether_force_n: required
    storage_efficiency: 1.0
    reference_height_m: 100.0
    shear_exponent: 0.2
    profile_heights_m: []
    profile_speed_ratios: []
    air_density_kg_m3: 1.225
    wind_grid_first_m_s: 3.0
    wind_grid_last_m_s: 25.0
    wind_grid_step_m_s: 1.0
    model: soft_kite
    lift_coefficient: 0.63
    drag_coefficient_out: 0.14
    drag_coefficient_in: 0.12
    tether_drag_coefficient: 1.1
    tether_diameter_m: 0.006
    shortest_tether_m: 120.0
    longest_tether_m: 500.0
    elevation_out_deg: 30.0
    elevation_in_deg: 80.0
    drum_speed_limit_m_s: 10.0
    generator_efficiency: 1.0
environment: [CDSAPI_KEY, CDSAPI_URL, CDSAPI_RC, ENTSOE_API_KEY, ENTSOE_ENDPOINT_URL, AWEHPS_CACHE, AWEHPS_THESIS_DIR, AWEHPS_OPEN_METEO_URL, AWEHPS_ENERGY_CHARTS_URL, AWEHPS_THESIS_URL]
make_targets: [report, all, thesis, lab, test, lint, notebooks, bench, check-install, check-live, lock, help]
make_variables: [PYTHON, STUDY, THESIS_DIR, NAMES]
results_columns: [scenario, aep_mwh, discharged_mwh, trading_revenue_eur, replacements_per_year, capex_eur, opex_eur_per_year, lcoe_eur_per_mwh, lroe_eur_per_mwh, lpoe_eur_per_mwh, npv_eur, irr, payback_years, lcos_eur_per_mwh, vosa_eur_per_mw_year, capacity_factor, capture_price_eur_per_mwh, kite_revenue_eur,
  support_eur, curtailed_mwh, smoothed_mwh, storage_kwh, storage_kw, storage_capex_eur, calendar_wear, smoothing_wear, trading_wear, window_hours, band, wear_eur_per_mwh, format_version]
schedule_columns: [price_eur_per_mwh, charge_kw, discharge_kw, stored_kwh, produced_kw, curtailed_kw, export_kw]
inspect:
  prices:
    lines:
    - time,price [EUR/MWh]
    - 2023-01-01T00:00:00Z,50
    - 2023-01-01T01:00:00Z,51
    - 2023-01-01T02:00:00Z,52
    - 2023-01-01T03:00:00Z,53
    keys: [kind, layout, start_utc, end_utc, step_minutes, n, missing, absent, mean, unit, notes, questions]
  wind:
    lines:
    - time,wind speed 100 m [m/s]
    - 2023-01-01T00:00:00Z,7
    - 2023-01-01T01:00:00Z,8
    - 2023-01-01T02:00:00Z,9
    - 2023-01-01T03:00:00Z,10
    keys: [kind, layout, start_utc, end_utc, step_minutes, n, missing, absent, mean, unit, height_m, notes, questions]
  load:
    lines:
    - time,load [kW]
    - 2023-01-01T00:00:00Z,30
    - 2023-01-01T01:00:00Z,31
    - 2023-01-01T02:00:00Z,32
    - 2023-01-01T03:00:00Z,33
    keys: [kind, layout, start_utc, end_utc, step_minutes, n, missing, absent, mean, unit, notes, questions]
examples:
  dispatch.md:
  - import awehps
  - ''
  - prices = awehps.read_prices("prices.csv")
  - battery = awehps.Storage(capacity_kwh=140, power_kw=140, soc_min=0.1, soc_max=0.9, discharge_efficiency=0.9)
  - schedule = awehps.optimal_dispatch(prices, battery, initial_soc=0.1, final_soc=None)
  - print(schedule.revenue_eur, schedule.to_frame())
  sweeps.md:
  - import awehps
  - ''
  - 'study = awehps.load_study(settings={"dispatch.strategy": "optimal"})'
  - 'grid = {"battery.price_eur_per_kwh": [100, 200], "finance.discount_rate": [0.06, 0.08, 0.1]}'
  - data = awehps.sweep(study, grid, out="sweep.nc")
  - print(data["npv_eur"].sel(scenario="hybrid").to_pandas())
  site-programme.md:
  - from awehps.dispatch.problem import Site, pose
  - from awehps.dispatch.programme import Programme, Store
  - ''
  - programme = Programme()
  - store = Store(programme, pose(prices, battery, Site(import_limit_kw=200), load_kw=load))
  - solution = programme.maximise(store.revenue_eur - 2.4 * store.peak_kw())
  - 'schedule = store.schedule(solution)  # has passed Schedule.check()'
imports:
- awehps.dispatch.markets.estimates.price_bins
- awehps.dispatch.markets.planner.saturation_mw
- awehps.dispatch.markets.price_taker.in_two_stages
- awehps.dispatch.markets.slices.round_trip
- awehps.dispatch.problem.Site
- awehps.dispatch.problem.pose
- awehps.dispatch.programme.Infeasible
- awehps.dispatch.programme.NotOptimal
- awehps.dispatch.programme.Programme
- awehps.dispatch.programme.Reserve
- awehps.dispatch.programme.Size
- awehps.dispatch.programme.Store
- awehps.dispatch.window.relative_deviation
- awehps.errors.InputError
- awehps.errors.nearest
- awehps.keys.kite.NEED_KEYS
- awehps.kite.curve.RATED_SHARE
- awehps.kite.reference.RATED_CYCLE
- awehps.plots.charts.bars
- awehps.plots.charts.heat_map
- awehps.plots.charts.lines
- awehps.plots.charts.traces
- awehps.plots.charts.whole_period
- awehps.plots.exploring.site_map
- awehps.plots.exploring.sobol
- awehps.plots.exploring.tornado
- awehps.plots.kite.cycles_by_wind
- awehps.plots.kite.measured_curve
- awehps.plots.kite.power_curve
- awehps.plots.kite.pumping_cycle
- awehps.plots.markets.SOURCE_LABELS
- awehps.plots.markets.ladder
- awehps.plots.markets.shared_power
- awehps.plots.operation.operation
- awehps.plots.operation.telling_days
- awehps.quantities.quantity
- awehps.quantities.shown
- awehps.report.chapter.open_chapter
- awehps.storage.catalogue.TECHNOLOGIES
- awehps.studies.balancing.data.balancing_series
- awehps.studies.balancing.kite.BASE
- awehps.studies.balancing.kite.BOUND
- awehps.studies.balancing.kite.KNOWN
- awehps.studies.balancing.kite.KiteBattery
- awehps.studies.balancing.kite.MARKETS
- awehps.studies.balancing.kite.SKILLED
- awehps.studies.balancing.unit.Units
- awehps.studies.behind_the_meter.premises.study_sites
- awehps.studies.behind_the_meter.results.FEES_AND_WEAR
- awehps.studies.behind_the_meter.results.NO_BATTERY
- awehps.studies.behind_the_meter.results.fcr_period
- awehps.studies.behind_the_meter.results.fcr_scenarios
- awehps.studies.behind_the_meter.results.kite_cases
- awehps.studies.behind_the_meter.results.run_scenarios
- awehps.studies.behind_the_meter.results.sensitivities
- awehps.studies.break_even.break_even_table
- awehps.studies.congestion.days.representative
- awehps.studies.congestion.days.shortens
- awehps.studies.congestion.models.dispatch
- awehps.studies.congestion.models.most_profitable
- awehps.studies.congestion.models.smallest_dispatched
- awehps.studies.congestion.node.study_node
- awehps.studies.congestion.results.as_in_the_thesis
- awehps.studies.congestion.results.compared
- awehps.studies.congestion.results.kite_cases
- awehps.studies.congestion.results.stand_in_statistics
- awehps.studies.congestion.results.worst_days
- awehps.studies.congestion.risk.FACTORS
- awehps.studies.congestion.risk.dispatch_scenarios
- awehps.studies.congestion.risk.frontier
- awehps.studies.congestion.risk.scenarios
- awehps.studies.congestion.risk.summary
- awehps.studies.congestion.risk.with_margin
- awehps.studies.connection.cable.break_even_cable_price
- awehps.studies.connection.cable.designs
- awehps.studies.connection.cable.useful_sizes
- awehps.studies.connection.kites.generators
- awehps.studies.connection.park.load_park
- awehps.studies.connection.storage.mixes
- awehps.studies.connection.storage.sensitivities
- awehps.studies.connection.storage.size_sweep
- awehps.studies.connection.storage.technologies
- awehps.studies.connection.storage.variations
- awehps.studies.connection.strategies.fcr_eur_per_mw_year
- awehps.studies.connection.strategies.markets
- awehps.studies.connection.strategies.strategies
- awehps.studies.equipment.ageing_model
- awehps.studies.fleet.FleetStudy
- awehps.studies.fleet.MODES
- awehps.studies.fleet.first_crossing
- awehps.studies.fleet.fleet_series
- awehps.studies.fleet.fleet_store
- awehps.studies.fleet.slices_against_planner
- awehps.studies.kite_design.farm_needs
- awehps.studies.kite_design.farm_results
- awehps.studies.kite_design.fixed_wing
- awehps.studies.kite_design.names_a_kite
- awehps.studies.kite_design.output_by_second
- awehps.studies.kite_design.ramp_check
- awehps.studies.kite_design.ramps
- awehps.studies.kite_design.set_aside
- awehps.studies.kite_design.sizes
- awehps.studies.kite_design.store_losses
- awehps.studies.operation.SCENARIOS
- awehps.studies.replication.by_battery_price
- awehps.studies.replication.by_step
- awehps.studies.replication.corrections
- awehps.studies.replication.side_by_side
- awehps.studies.replication.thesis_results
- awehps.studies.series.gather
- awehps.studies.siemensma.ACTIVE_SHARE
- awehps.studies.siemensma.FCR_MW
- awehps.studies.site_series.busiest_days
- awehps.studies.site_series.period_of
- awehps.studies.sites.ranking
- awehps.studies.sites.study_sites
- awehps.studies.sizing.Design
- awehps.studies.sizing.Space
- awehps.studies.sizing.best_design
- awehps.studies.solar.pv_per_kwp
- awehps.studies.strategies.STRATEGIES
- awehps.studies.strategies.by_price_year
- awehps.studies.strategies.by_strategy
- awehps.studies.uncertainty.factors
- awehps.studies.uncertainty.monte_carlo_design
- awehps.studies.uncertainty.percentiles
- awehps.studies.uncertainty.sobol_design
- awehps.studies.uncertainty.sobol_indices
- awehps.studies.uncertainty.tornado
- awehps.studies.wear.MODELS
- awehps.studies.wear.SHALLOW
- awehps.studies.wear.by_model
- awehps.studies.wear.count_check
- awehps.studies.wear.shallow_share
- awehps.studies.wear.spectrum
- awehps.studies.zweers.PUBLISHED
- awehps.timeline.period_text
files:
  01_data.ipynb:
    table: [statistics]
    figure: [patterns, prices, wind]
    sweep: []
  02_kite.ipynb:
    table: [bins, ramps, stores]
    figure: [curve, cycle, measured, output]
    sweep: []
  03_scenario.ipynb:
    table: [results, wear]
    figure: [operation, rule, wear_split]
    sweep: []
  04_comparison.ipynb:
    table: [break_even, headline, results, strategies]
    figure: [cash, cost, replacements, return, strategies, value]
    sweep: []
  05_sensitivity.ipynb:
    table: [battery_price, ranges]
    figure: [band, battery_price, discount_rate, efficiency, size, support, window]
    sweep: []
  06_replication.ipynb:
    table: [battery_price, outcome, printed, steps]
    figure: [curve, steps]
    sweep: []
  07_dispatch.ipynb:
    table: [alone, hybrid, years]
    figure: [forecast, week, years]
    sweep: []
  08_ageing.ipynb:
    table: [count_check, effects, models, support, wear_price]
    figure: [models, spectrum, wear_price, years]
    sweep: []
  09_kite_design.ipynb:
    table: [cycles, farm, losses]
    figure: [costs, curve, cycles, farm_need, farm_value, lcoe, npv, ramps]
    sweep: [sizes]
  10_uncertainty.ipynb:
    table: [percentiles, ranges, sizing, sobol]
    figure: [break_even_project, break_even_store, distribution, sizing, sobol, tornado]
    sweep: [monte_carlo, sobol]
  11_sites.ipynb:
    table: [ranking]
    figure: [map, yield]
    sweep: [results]
  12_connection.ipynb:
    table: [break_even, designs, indicators, kites, markets, rules, sensitivities, sizes, technologies, thresholds]
    figure: [cable, days, kites, mixes, rules_a, rules_b, sizes, technologies, useful]
    sweep: []
  13_behind_the_meter.ipynb:
    table: [fcr, kites, kites_whole, sensitivities, stamhuis_flows, stamhuis_money, warmtebouw_flows, warmtebouw_money]
    figure: [days, durations, scenarios]
    sweep: []
  14_congestion.ipynb:
    table: [frontier, kites, margin, models, scenarios, statistics]
    figure: [dispatch, frontier, scenarios]
    sweep: []
  15_balancing.ipynb:
    table: [bins, estimate, forecast_error, ladder, rule, shaving]
    figure: [fits, ladder, options, power, shaving, sources, two_stages]
    sweep: []
  16_market.ipynb:
    table: [modes, rules, sizes]
    figure: [modes, shortcut, sizes, slices]
    sweep: []

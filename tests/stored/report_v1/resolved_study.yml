version: 1
name: Stored
method: corrected
year: null
site:
  latitude: null
  longitude: null
market:
  zone: null
wind:
  column: null
  timezone: null
  date_order: null
  decimal: null
  stamp: null
  duplicates: refuse
  fill: none
  max_gap_hours: 3.0
  unit: null
  height_m: null
  level_hpa: null
  ground_m: null
  shear: null
  file: null
  source: auto
prices:
  column: null
  timezone: null
  date_order: null
  decimal: null
  stamp: null
  duplicates: refuse
  fill: none
  max_gap_hours: 3.0
  unit: null
  exchange_rate: null
  file: null
  source: auto
  other_year: null
kite:
  table: null
  design: null
  measurements: null
  profile: null
  bin_width_m_s: 0.5
  rated_power_kw: null
  wing_area_m2: null
  design_tether_force_n: null
  cut_in_m_s: null
  cut_out_m_s: null
  reference_height_m: null
  air_density_kg_m3: null
  availability: 1.0
  smoothing_power_kw: null
  smoothing_energy_kwh: null
  cycle_time_s: null
  smoothing_loss: curve
  storage_efficiency: null
  ramp_limit_per_minute: 0.1
  count: 1
  timing_jitter: 0.03
  one_down: true
  capex_eur: null
  opex_eur_per_year: null
battery:
  price_eur_per_kwh: 130.0
  capacity_kwh: null
  c_rate: 1.0
  life_cycles: 10000.0
  life_years: 10.0
  soc_min: 0.1
  soc_max: 0.9
  charge_efficiency: 1.0
  discharge_efficiency: 0.9
  self_discharge_per_hour: 0.0
ultracapacitor:
  price_eur_per_kwh: 60000.0
  capacity_kwh: null
  c_rate: 200.0
  life_cycles: 1000000.0
  life_years: 16.0
  soc_min: 0.0
  soc_max: 1.0
  charge_efficiency: 1.0
  discharge_efficiency: 1.0
grid:
  import_limit_kw: null
  export_limit_kw: null
  import_fee_eur_per_mwh: 0.0
  export_fee_eur_per_mwh: 0.0
  price_eur_per_kw: 0.0
  curtailment: false
  charging: true
dispatch:
  strategy: window
  window_hours: 4.0
  band: 0.17
  wear_eur_per_mwh: 0.0
  tune: false
  initial_soc: 0.5
  final_soc: cyclic
forecast:
  model: persistence
  price_file: null
  wind_file: null
  price_error_share: 0.3
  wind_error_m_s: 1.5
  seed: 0
  imbalance_eur_per_mwh: 10.0
ageing:
  model: throughput
  full_depth_cycles: 4084.0
  depth_exponent: 1.7514
support:
  scheme: premium
  level_eur_per_mwh: 110.0
  reference: year
  paid_at_negative_prices: true
  years: null
finance:
  discount_rate: 0.07
  lifetime_years: 25
  inflation: 0.0
  tax_rate: 0.0
lifetime:
  replacements: annuity
  salvage: false
  capacity_fade: 0.0
  power_fade: 0.0
  battery_price_change: 0.0
  data_years: mean
pv:
  capacity_kwp: 0.0
  price_eur_per_kwp: 700.0
  opex_eur_per_kwp_year: 12.0
  tilt_deg: 35.0
  azimuth_deg: null
  weather_file: null
  stamp: null
second_store:
  capacity_kwh: 0.0
  duration_hours: 10.0
  round_trip_efficiency: 0.7
  price_eur_per_kwh: 100.0
  life_years: 25.0
  optimised_together: true
uncertainty:
  ranges:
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
  other_price_years: []
  samples: 1000
  sobol_samples: 256
  seed: 0
sizing:
  max_battery_multiple: 10.0
  min_c_rate: 0.125
  max_c_rate: 2.0
  power_price_share: 0.4
  grid_eur_per_kw: 150.0
  max_pv_kwp: 0.0
  max_second_store_kwh: 0.0
sites:
  places: []
  box_file: null
  area: null
series:
  load:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    unit: null
    file: inputs/af55b0d9/load.csv
    scale: 1.0
  node_load:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    unit: null
    file: null
    scale: 1.0
  generation:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    unit: null
    file: null
    scale: 1.0
  system_load:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    unit: null
    file: null
    source: auto
    scale: 1.0
  imbalance:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    file: null
    source: auto
  activation:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    file: null
  fcr:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    price_per: null
    file: null
    source: auto
  afrr:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    price_per: null
    file: null
    source: auto
  frequency:
    column: null
    timezone: null
    date_order: null
    decimal: null
    stamp: null
    duplicates: refuse
    fill: none
    max_gap_hours: 3.0
    file: null
  seed: 0
connection:
  inputs: auto
  pv_kwp: 5000.0
  wind_kw: 0.0
  cable_kw: 1000.0
  coupling: dc
  converter_efficiency: 0.97
  technology: ideal
  store_kwh: 15000.0
  c_rate: 1.0
  rules: '22'
  buy_below_eur_per_mwh: null
  sell_above_eur_per_mwh: null
  full_share: 1.0
  store_eur_per_kwh: null
  converter_eur_per_kw: 421.0
  cable_eur_per_kw: 320.5
  discount_rate: 0.06
behind_the_meter:
  site: null
  days: 3
  capacity_kwh: null
  power_kw: null
  contract_kw: null
  physical_limit_kw: null
  day_price_eur_per_mwh: null
  night_price_eur_per_mwh: null
  subsidies: null
  subsidise_resale: false
  energy_fee_eur_per_mwh: 0.0
  tariffs:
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
    peak_eur_per_kw_month: 1.4570
    fixed_eur_per_month: 36.75
  - name: MV
    from_kw: 151.0
    to_kw: 1500.0
    contract_eur_per_kw_month: 0.9577
    peak_eur_per_kw_month: 1.4570
    fixed_eur_per_month: 36.75
  - name: HV/MV
    from_kw: 1501.0
    to_kw: null
    contract_eur_per_kw_month: 1.8473
    peak_eur_per_kw_month: 2.3640
    fixed_eur_per_month: 230.0
  - name: IV
    from_kw: 1501.0
    to_kw: null
    contract_eur_per_kw_month: 1.6314
    peak_eur_per_kw_month: 2.2908
    fixed_eur_per_month: 230.0
  bill_export: true
  prorate: true
  battery_price_eur_per_kwh: 473.3723
  one_way_efficiency: 0.95
  soc_min: 0.2
  soc_max: 0.95
  initial_soc: 0.5
  final_soc: free
  kites: null
  gap: 0.0001
  time_limit_s: 600.0
  wear:
    full_depth_cycles: 4084.0
    depth_exponent: 1.7514
    calendar_per_year: 0.0
    pieces: 10
  fcr:
    power_kw: null
    paid_for: capacity
    dead_band_kw: null
    charge_below: 0.5
    discharge_above: 0.6
congestion:
  site: ijpolder
  days: 12
  rating_kw: null
  round_trip_efficiency: 0.9
  soc_min: 0.05
  soc_max: 0.95
  initial_soc: null
  max_cycles_per_year: null
  price_eur_per_kw: 150.0
  price_eur_per_kwh: 350.0
  amortisation_years: 8.0
  throughput_eur_per_mwh: 8.0
  one_price: false
  depth_exponent: 0.7612
  kites: null
  gap: 0.01
  time_limit_s: 600.0
  fcr:
    lot_kw: 1000.0
    max_kw: 25000.0
    hold_hours: 0.25
    cost_eur_per_mw: 0.0
    within_grid: true
    from_start: false
  risk:
    days: null
    load_error_kw: null
    margin: 2.33
    level: 0.95
    weights:
    - 0.0
    - 0.25
    - 0.5
    - 0.75
    - 1.0
    whole_lots: false
    imbalance:
      low_factor: 0.7
      high_factor: 1.3
      low_file: null
      high_file: null
    fcr:
      low_factor: 0.7
      high_factor: 1.3
      low_file: null
      high_file: null
balancing:
  weeks: null
  kites: null
  lot_kw: 1000.0
  fcr_block_hours: 4
  afrr_block_hours: 24
  hold_hours: 0.25
  fcr_called_share: 0.04
  afrr_contracted_mw: 350.0
  penalty_factor: 1.0
  wind_margin_m_s: 1.5
  kept_energy_share: 0.75
  recovery_power_share: 0.2
  afrr_backing_hours: 1.0
  imbalance_band: 0.2
  risk_factor: null
fleet:
  power_mw: 250.0
  duration_hours: 10.0
  technology: flow
  round_trip_efficiency: null
  self_discharge_per_day: null
  slices: 50
  initial_soc: 0.5
  days: 14
  peak_demand_mw: 4500.0
  demand_error_mw: 0.0
  afrr_up_mw: 150.0
  afrr_down_mw: 200.0
  activation_scale: 1.0
  pricing: dearest
  block_hours: 24
  horizon_hours: 96
  paired: false
  cut_offs: true
  knee_low_soc: 0.4
  knee_high_soc: 0.6
  soft_low_soc: 0.2
  soft_high_soc: 0.8
  hard_low_soc: 0.05
  hard_high_soc: 0.95
  seed: 0

metadata:
  name: Two power laws
  description: Wind profiles and their frequencies, clustered by awehps
  note: 'Wind speeds only: directions are not resolved'
  awesIO_version: 0.1.0
  schema: wind_resource_schema.yml
  time_created: '2026-12-25T04:49:09Z'
  data_source: made up
  reference_height: 100.0
  altitude_range: [50.0, 400.0]
  n_profiles: 2
  n_wind_speed_bins: 13
  n_wind_direction_bins: 1
  wind_direction_bin_width: 360.0
altitudes: [50.0, 100.0, 200.0, 400.0]
wind_speed_bins:
  bin_edges: [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0,
    13.0]
  bin_centers: [0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5, 10.5, 11.5, 12.5]
wind_direction_bins:
  bin_edges: [0.0, 360.0]
  bin_centers: [180.0]
profiles:
- id: 1
  u_normalized: [1.0, 1.0, 1.0, 1.0]
  v_normalized: [0.0, 0.0, 0.0, 0.0]
- id: 2
  u_normalized: [0.8122523964, 1.0, 1.231144413, 1.515716567]
  v_normalized: [0.0, 0.0, 0.0, 0.0]
probability_matrix:
  description: Per cent of the time
  dimensions: '[n_profiles x n_wind_speed_bins x n_wind_direction_bins]'
  data:
  - - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [20.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [20.0]
  - - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [0.0]
    - [60.0]

version: 1
rated_power_kw: 100
wing_area_m2: 20
design_tether_force_n: 40000
aspect_ratio: 10
peak_to_rated_ratio: 2
shear_exponent: 0.2
storage_efficiency: 0.9
costs:
  avionics_eur: 150000

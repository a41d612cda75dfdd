# A design for "awehps kite" or the study key kite.design: the fixed wing of Zweers (2024).
# Only the first three keys are required. docs/kite.md lists all keys and their defaults.
rated_power_kw: 100
wing_area_m2: 20
design_tether_force_n: 40000

aspect_ratio: 10
peak_to_rated_ratio: 2  # mechanical power at the drum, over the electrical rating
shear_exponent: 0.2  # from the reference height up to the kite
storage_efficiency: 0.9
costs:
  avionics_eur: 150000

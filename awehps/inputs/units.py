"""Factors to SI units that several readers share. All are exact, by definition."""

#: [m]
FOOT_M = 0.3048
#: [m/s]
KNOT_M_S = 1852 / 3600
KM_H_M_S = 1 / 3.6
#: Standard gravity: the newtons in a kilogram-force, and the geopotential of one metre. [m/s²]
GRAVITY_M_S2 = 9.80665
#: [kW]
POWER_KW = {"w": 1e-3, "kw": 1.0, "mw": 1e3}

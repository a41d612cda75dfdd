# A soft kite for "awehps kite" or the study key kite.design, with the parameters of awesIO's Luchsinger sample.
# There is no cost model for it: a study also needs kite.capex_eur and kite.opex_eur_per_year.
model: soft_kite
rated_power_kw: 40  # mechanical, while reeling out
wing_area_m2: 19.75
design_tether_force_n: 8200
shear_exponent: 0.14

# A soft kite for "awehps kite" or the study key kite.design, with the parameters of awesIO's Luchsinger sample.
# Its model knows only the mean power of each phase, so give a study kite.peak_factor: 1.5 as well.
model: soft_kite
rated_power_kw: 40  # mechanical, while reeling out
wing_area_m2: 19.75
design_tether_force_n: 8200
shear_exponent: 0.14

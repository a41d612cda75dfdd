"""The kite: power curve, pumping cycle and smoothing need."""

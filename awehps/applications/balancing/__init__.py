"""What a price-taking battery earns in the balancing markets.

:class:`KiteBattery` runs the kite's battery, which smooths first. The other functions are the models of Siemensma
(2022), *Energy Storage System Modelling*, MSc thesis, TU Delft, chapter 5, for a store that does not smooth.
"""

from awehps.applications.balancing.afrr import AfrrMarket, AfrrRun, price_bins, prices_by_load
from awehps.applications.balancing.closed_forms import activation_eur_per_hour, closed_form_errors, whole_market_eur
from awehps.applications.balancing.data import afrr_market, balancing_series
from awehps.applications.balancing.foresight import bid_in_two_stages, bid_with_foresight
from awehps.applications.balancing.kite import MARKETS, KiteBattery
from awehps.applications.balancing.plots import plot_added_markets, plot_shared_power
from awehps.applications.balancing.rule import bid_by_rule
from awehps.applications.balancing.stack import SOURCES, StackedRun

__all__ = [
    "MARKETS",
    "SOURCES",
    "AfrrMarket",
    "AfrrRun",
    "KiteBattery",
    "StackedRun",
    "activation_eur_per_hour",
    "afrr_market",
    "balancing_series",
    "bid_by_rule",
    "bid_in_two_stages",
    "bid_with_foresight",
    "closed_form_errors",
    "plot_added_markets",
    "plot_shared_power",
    "price_bins",
    "prices_by_load",
    "whole_market_eur",
]

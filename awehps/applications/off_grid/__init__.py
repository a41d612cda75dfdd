"""Kites, PV and a battery in place of diesel, for a load that has no grid.

Get a study's :class:`Microgrid` with :func:`study_microgrid`, run it with :func:`operate`, and size it with
:func:`cheapest_mix`.

References
----------
Lambert, Gilman and Lilienthal (2006), Micropower system modeling with HOMER, in Integration of Alternative Sources of
Energy, Wiley: the fuel curve, the spinning reserve, the two rules and the net present cost.
"""

from awehps.applications.off_grid.costs import indicators
from awehps.applications.off_grid.operation import STRATEGIES, MicrogridRun, operate
from awehps.applications.off_grid.sizing import break_even_fuel_price, cheapest_mix, mixes_by_count
from awehps.applications.off_grid.study import study_microgrid, turbine_in_place_of_kites
from awehps.applications.off_grid.system import Diesel, Microgrid, Source, SpinningReserve

__all__ = [
    "STRATEGIES",
    "Diesel",
    "Microgrid",
    "MicrogridRun",
    "Source",
    "SpinningReserve",
    "break_even_fuel_price",
    "cheapest_mix",
    "indicators",
    "mixes_by_count",
    "operate",
    "study_microgrid",
    "turbine_in_place_of_kites",
]

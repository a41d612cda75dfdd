"""Storage behind a scarce grid connection, after Hofman (2020).

A :class:`Park` is a generator, a store and a cable that is smaller than the generator's peak. Make one from your own
series, or take that of a study with :func:`load_connection_case`. Its store follows :class:`ControlRules` or is
dispatched optimally; either gives a :class:`ParkRun`. The other functions are the thesis's studies, and return tables.

References
----------
Hofman, R. C. (2020). Energy storage for decentralized renewable energy generation to mitigate connection scarcity on
the MV-grid. MSc thesis, TU Delft.
"""

from awehps.applications.connection.cable import (
    break_even_cable_price,
    cable_sweep,
    compare_cable_designs,
    useful_store_sizes,
)
from awehps.applications.connection.case import ConnectionCase, load_connection_case
from awehps.applications.connection.kites import compare_generators
from awehps.applications.connection.park import Park
from awehps.applications.connection.reserves import compare_fcr_bids
from awehps.applications.connection.rules import ControlRules
from awehps.applications.connection.run import ParkRun
from awehps.applications.connection.sensitivities import compare_parks, sensitivity_parks
from awehps.applications.connection.sizes import compare_mixes, compare_technologies, store_sweep
from awehps.applications.connection.strategies import compare_rules

__all__ = [
    "ConnectionCase",
    "ControlRules",
    "Park",
    "ParkRun",
    "break_even_cable_price",
    "cable_sweep",
    "compare_cable_designs",
    "compare_fcr_bids",
    "compare_generators",
    "compare_mixes",
    "compare_parks",
    "compare_rules",
    "compare_technologies",
    "load_connection_case",
    "sensitivity_parks",
    "store_sweep",
    "useful_store_sizes",
]

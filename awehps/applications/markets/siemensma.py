"""The power systems and storage cases of Siemensma (2022)."""

import numpy as np

from awehps.applications.markets.slices import store_of
from awehps.applications.markets.system import Generators

#: Table 5.1: a merit order without ramp limits.
MERIT_ORDER = Generators(
    tuple(f"G{number}" for number in range(1, 9)),
    np.array([10_000.0, 450, 400, 400, 350, 300, 300, 2500]),
    np.array([0.0, 4, 25, 50, 110, 150, 180, 240]),
    np.zeros(8),
    np.full(8, np.inf),
)
#: Table 6.1.
SYSTEM = Generators(
    ("NUCE_1", "NUCE_2", "COAL_1", "COAL_2", "CCGT_1", "CCGT_2", "OCGT_2", "OCGT_1"),
    np.array([700.0, 700, 495, 495, 645, 645, 645, 1645]),
    np.array([0.0, 35, 70, 105, 140, 175, 210, 255]),
    np.array([700, 700, 247.5, 247.5, 258, 258, 322.5, 822.5]),
    np.array([0.01, 0.01, 3.3, 3.3, 8.3, 8.3, 8.3, 8.3]) / 100 / 5,
)
#: Its nuclear units can hardly ramp, so demand must stay above their capacity.
BASE_LOAD_MW = float(SYSTEM.capacity_mw[:2].sum())
#: Section 5.2.3: the fleet that trades against ``MERIT_ORDER``. It keeps 99.75 % of its energy for an hour.
SLICED_FLEET = store_of(200, 1000, 0.95, 1 - 0.9975**24)
#: Section 5.2.6: the unit that bids in both markets. It keeps 99 % for an hour.
SMALL_UNIT = store_of(0.015, 0.105, 0.99, 1 - 0.99**24)
#: Section 5.2.5 gives the rule-based unit 15 hours of energy, and no more; the rest is the flow battery's.
RULE_UNIT = store_of(1, 15, 0.75**0.5)
#: Tables 3.1 and 3.2: round-trip efficiency, and the share of the energy that is lost in a day.
TECHNOLOGIES = {"flow": (0.75, 0.0), "lead_acid": (0.85, 0.0017), "lfp": (0.98, 0.0002), "nmc": (0.95, 0.0002)}
#: Share of the Dutch quarter-hours of 2021 with activation, up and down.
ACTIVE_SHARE = np.array([0.4267, 0.4709])
#: Section 4.3.1: the Dutch share of the 3,000 MW of FCR in continental Europe.
FCR_MW = 0.03867 * 3000

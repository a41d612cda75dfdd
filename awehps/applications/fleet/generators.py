"""The generators of a power system, and the two systems of Siemensma (2022)."""

from dataclasses import dataclass

import numpy as np

from awehps.timeline import Array

#: Time in which aFRR must be fully active in the Netherlands.
ACTIVATION_MINUTES = 5.0
#: A unit that generates less than this does not run. [MW]
_RUNNING_MW = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Generators:
    """Dispatchable units, with a value for each in every array.

    Parameters
    ----------
    names : tuple of str
    capacity_mw : ndarray
        Highest output. [MW]
    cost_eur_per_mwh : ndarray
        Marginal cost. [EUR/MWh]
    minimum_mw : ndarray
        Lowest stable output. It enters reserve bids only, never the dispatch. [MW]
    ramp_per_minute : ndarray
        Share of the capacity by which output can change in a minute; infinite for no limit. [1/min]

    Examples
    --------
    A unit of 100 MW that ramps 30 % in a quarter of an hour can offer 10 MW (Siemensma 2022, section 4.6.3):

    >>> unit = Generators(
    ...     names=("gas",),
    ...     capacity_mw=np.array([100.0]),
    ...     cost_eur_per_mwh=np.array([140.0]),
    ...     minimum_mw=np.array([40.0]),
    ...     ramp_per_minute=np.array([0.3 / 15]),
    ... )
    >>> unit.reserve_mw.tolist()
    [10.0]
    """

    names: tuple[str, ...]
    capacity_mw: Array
    cost_eur_per_mwh: Array
    minimum_mw: Array
    ramp_per_minute: Array

    @property
    def reserve_mw(self) -> Array:
        """The aFRR that each unit can offer: the ramp that it makes in five minutes, up to its capacity."""
        return self.capacity_mw * np.minimum(self.ramp_per_minute * ACTIVATION_MINUTES, 1)

    @property
    def ramp_mw_per_hour(self) -> Array:
        """By how much each unit's output can change from one hour to the next."""
        return 60 * self.capacity_mw * self.ramp_per_minute


def dearest_running_eur_per_mwh(generators: Generators, generation_mw: Array) -> Array:
    """Return the marginal cost of the dearest unit that runs in each hour, from the output by hour and unit."""
    cost = generators.cost_eur_per_mwh
    return np.where(generation_mw > _RUNNING_MW, cost, cost.min()).max(axis=1)


#: Siemensma (2022), Table 5.1: a merit order without ramp limits.
MERIT_ORDER_SYSTEM = Generators(
    names=("G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8"),
    capacity_mw=np.array([10_000.0, 450, 400, 400, 350, 300, 300, 2500]),
    cost_eur_per_mwh=np.array([0.0, 4, 25, 50, 110, 150, 180, 240]),
    minimum_mw=np.zeros(8),
    ramp_per_minute=np.full(8, np.inf),
)

_RAMP_PERCENT_IN_FIVE_MINUTES = np.array([0.01, 0.01, 3.3, 3.3, 8.3, 8.3, 8.3, 8.3])
#: Siemensma (2022), Table 6.1: nuclear, coal and gas units with ramp limits, of 5,970 MW in all.
RAMPING_SYSTEM = Generators(
    names=("NUCE_1", "NUCE_2", "COAL_1", "COAL_2", "CCGT_1", "CCGT_2", "OCGT_2", "OCGT_1"),
    capacity_mw=np.array([700.0, 700, 495, 495, 645, 645, 645, 1645]),
    cost_eur_per_mwh=np.array([0.0, 35, 70, 105, 140, 175, 210, 255]),
    minimum_mw=np.array([700, 700, 247.5, 247.5, 258, 258, 322.5, 822.5]),
    ramp_per_minute=_RAMP_PERCENT_IN_FIVE_MINUTES / 100 / 5,
)
#: Its two nuclear units can hardly ramp, so demand must stay above their capacity.
NUCLEAR_MW = float(RAMPING_SYSTEM.capacity_mw[:2].sum())

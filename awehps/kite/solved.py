"""A design with its best cycle at each wind speed: its table, its power through a cycle, and its costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from awehps.errors import InputError
from awehps.inputs.kite_table import CONDITIONS
from awehps.kite.cost import KiteCosts, site_shares, system_costs, weibull_shares
from awehps.kite.design import KiteDesign, SoftKite
from awehps.kite.design_file import DesignSource, load_design
from awehps.kite.soft import solve_soft_kite
from awehps.power_curve import rated_row
from awehps.smoothing import PumpingCycle


class OperatingSpeeds(NamedTuple):
    """Wind speeds at the reference height [m/s]."""

    cut_in: float
    rated: float
    cut_out: float


def _outline(cycle: Mapping[str, float]) -> PumpingCycle:
    """Return the electrical power through a fixed wing's cycle. On a short stroke a phase's ramps meet half-way."""
    turn_s = cycle["reel_out_time_s"]
    end_s = cycle["cycle_time_s"]
    ramp_out_s = min(cycle["ramp_out_s"], 0.499 * cycle["reel_out_time_s"])
    ramp_in_s = min(cycle["ramp_in_s"], 0.499 * cycle["reel_in_time_s"])
    return PumpingCycle(
        time_s=(0, ramp_out_s, turn_s - ramp_out_s, turn_s, turn_s + ramp_in_s, end_s - ramp_in_s, end_s),
        power_kw=(0, cycle["near_out_kw"], cycle["far_out_kw"], 0, -cycle["far_in_kw"], -cycle["near_in_kw"], 0),
    )


@dataclass(frozen=True, eq=False, repr=False)
class SolvedDesign:
    """A design and its best cycle at each wind speed, from :func:`solve_design`.

    Attributes
    ----------
    design : FixedWing or SoftKite
        What was solved.
    rows : list of dict
        The cycles from cut-in to cut-out. :attr:`table` has them as a DataFrame, and explains them.
    notes : list of str
        Gaps in the curve, ends that the wind grid sets, and a rating that is not reached.
    """

    design: KiteDesign
    rows: list[dict[str, float]]
    notes: list[str]

    def __repr__(self) -> str:
        speeds = self.speeds_m_s
        return (
            f"SolvedDesign({self.design.model}, up to {self.table['power_kw'].max():.4g} kW; cut-in {speeds.cut_in:g}, "
            f"rated {speeds.rated:g} and cut-out {speeds.cut_out:g} m/s; {len(self.notes)} note(s))"
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A kite table, with a row for each wind speed of the design's grid; zero where the kite is parked.

        Powers are electrical, and those drawn while reeling in are positive.

        ==============================================  =========================================================
        ``wind_speed_m_s``                              at the reference height
        ``power_kw``, ``cycle_time_s``                  mean power over a cycle, and its length
        ``smoothing_power_kw``                          the largest gap between instant and mean power
        ``smoothing_energy_kwh``                        what a store gives while the kite reels in
        ``reel_out_time_s``, ``reel_in_time_s``         the length of each phase
        ``reel_out_power_kw``, ``reel_in_power_kw``     the mean power of each phase
        ``tether_force_n``                              the mean while reeling out
        ``reference_height_m``, ``air_density_kg_m3``,  what the curve was made for
        ``storage_efficiency``
        ==============================================  =========================================================

        A fixed wing's smoothing energy is counted at the drum, as in Zweers (2024), and so is generous. It also has:

        ==============================================  =========================================================
        ``peak_out_kw``, ``peak_in_kw``                 the highest power of each phase
        ``near_out_kw``, ``far_out_kw``,                the power in the segments nearest to and farthest from
        ``near_in_kw``, ``far_in_kw``                   the winch
        ``ramp_out_s``, ``ramp_in_s``                   the time that the drum takes to reach its speed
        ``stroke_m``, ``longest_tether_m``,             the cone on which it flies
        ``elevation_deg``, ``cone_half_angle_deg``
        ``wind_at_kite_m_s``                            the mean while reeling out
        ==============================================  =========================================================
        """
        flown = pd.DataFrame(self.rows).set_index("wind_speed_m_s")
        grid = self.design.wind_grid_m_s
        parked_m_s = grid[(grid < flown.index[0]) | (grid > flown.index[-1])]
        table = flown.reindex(flown.index.union(parked_m_s), fill_value=0.0)
        conditions = {key: getattr(self.design, key) for key in CONDITIONS}
        return table.rename_axis("wind_speed_m_s").reset_index().assign(**conditions)

    @property
    def speeds_m_s(self) -> OperatingSpeeds:
        """The ``cut_in``, ``rated`` and ``cut_out`` wind speed; rated is within 1.5 % of the highest power [m/s]."""
        speed_m_s = np.array([row["wind_speed_m_s"] for row in self.rows])
        power_kw = np.array([row["power_kw"] for row in self.rows])
        rated_m_s = speed_m_s[rated_row(speed_m_s, power_kw)]
        return OperatingSpeeds(cut_in=float(speed_m_s[0]), rated=float(rated_m_s), cut_out=float(speed_m_s[-1]))

    @property
    def flying_height_m(self) -> float:
        """The mean height while reeling out, in the winds up to the rated one, where height decides the power [m]."""
        design = self.design
        if isinstance(design, SoftKite):
            tether_m = (design.shortest_tether_m + design.longest_tether_m) / 2
            return float(tether_m * np.sin(np.radians(design.elevation_out_deg)))
        cycles = pd.DataFrame(self.rows).set_index("wind_speed_m_s").loc[: self.speeds_m_s.rated]
        farthest_m = cycles["longest_tether_m"] * np.cos(np.radians(cycles["cone_half_angle_deg"]))
        height_m = (farthest_m - cycles["stroke_m"] / 2) * np.sin(np.radians(cycles["elevation_deg"]))
        return float(height_m.mean())

    @property
    def outlines(self) -> dict[float, PumpingCycle]:
        """By wind speed, a fixed wing's electrical power through its cycle, as a line of seven points.

        It is a sketch, whose mean differs from ``power_kw`` by a few percent. A soft kite has none.
        """
        if isinstance(self.design, SoftKite):
            return {}
        return {row["wind_speed_m_s"]: _outline(row) for row in self.rows}

    def costs(self, wind_speed_m_s: ArrayLike | None = None, *, project_years: float = 25) -> KiteCosts:
        """Price the system without its store, by component. The wind sets how fast a tether or a soft kite wears.

        Parameters
        ----------
        wind_speed_m_s : array or pandas.Series, optional
            The wind at the design's reference height, in equal steps. The default is the climate in which
            Zweers (2024) costs its kite: a Weibull density of mean 8.5 m/s and shape 2. [m/s]
        project_years : float
            A tether that lasts longer is never replaced. [years]

        Returns
        -------
        KiteCosts
            Investment and running costs, at the prices of the design's ``costs``.

        References
        ----------
        Joshi and Trevisi (2024), IEA Wind Task 48 reference economic model, doi 10.5281/zenodo.10959930.
        """
        speeds = self.speeds_m_s
        cycles = self.table[self.table["wind_speed_m_s"] <= speeds.cut_out]
        grid_m_s = cycles["wind_speed_m_s"].to_numpy()
        if wind_speed_m_s is None:
            return system_costs(self.design, cycles, weibull_shares(grid_m_s), project_years)

        wind_m_s = np.ravel(np.asarray(wind_speed_m_s, dtype=float))
        if wind_m_s.size == 0 or not (np.isfinite(wind_m_s) & (wind_m_s >= 0)).all():
            raise InputError("wind_speed_m_s must hold finite speeds of at least 0; fill or drop its gaps")
        in_flight = (speeds.cut_in <= wind_m_s) & (wind_m_s <= speeds.cut_out)
        shares = site_shares(grid_m_s, wind_m_s, in_flight.astype(float))
        return system_costs(self.design, cycles, shares, project_years)


def solve_design(source: DesignSource, changes: Mapping[str, Any] | None = None) -> SolvedDesign:
    """Find a design's pumping cycle of most power at each wind speed.

    A fixed wing flies the quasi-steady cycle of Joshi, Schmehl and Kruijff (2024), whose equations stand in
    :mod:`awehps.kite.flight`. A soft kite flies that of Luchsinger (2013), in :mod:`awehps.kite.soft`. The first fixed
    wing after installing takes some seconds more, to compile the equations.

    Parameters
    ----------
    source : FixedWing, SoftKite, mapping or path
        A design, its keys, or its YAML file.
    changes : mapping, optional
        Keys to replace, as in ``{"wing_area_m2": 30}``.

    Returns
    -------
    SolvedDesign
        Its ``table`` is the power curve with the smoothing need. Read its ``notes``.

    Raises
    ------
    InputError
        If a key is wrong, or if the design cannot fly; it then names the limits that bind.

    References
    ----------
    Joshi, R., Schmehl, R. and Kruijff, M. (2024). Wind Energy Science 9, 2195.

    Luchsinger, R. H. (2013). Pumping cycle kite power. In Airborne Wind Energy, Springer.

    Examples
    --------
    The 100 kW kite of Zweers (2024):

    >>> solved = solve_design({"rated_power_kw": 100, "wing_area_m2": 20, "design_tether_force_n": 40_000})
    >>> solved.speeds_m_s
    OperatingSpeeds(cut_in=5.0, rated=10.0, cut_out=21.0)
    >>> solved.table.loc[3:5, ["wind_speed_m_s", "power_kw", "reel_out_time_s"]].round()
       wind_speed_m_s  power_kw  reel_out_time_s
    3             6.0      21.0             78.0
    4             7.0      40.0             74.0
    5             8.0      63.0             73.0
    >>> round(solved.costs().capex_eur["structure"])
    178963
    """
    design = load_design(source, changes)
    if isinstance(design, SoftKite):
        return SolvedDesign(design, solve_soft_kite(design), notes=[])
    from awehps.kite.optimum import solve_fixed_wing  # it loads the compiler, which nothing else here needs

    cycles = solve_fixed_wing(design)
    return SolvedDesign(design, cycles.rows, cycles.notes)

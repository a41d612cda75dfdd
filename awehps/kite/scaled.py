"""The flight equations as an optimiser sees them: scaled variables with bounds, results, and their derivatives."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from awehps.kite import flight
from awehps.kite.design import FixedWing
from awehps.kite.wind_aloft import wind_profile
from awehps.timeline import Array

type Positions = NDArray[np.integer]

_COMPLEX_STEP = 1e-30


class CycleVariables(NamedTuple):
    """A way of flying in which all segments are alike, in the order of :mod:`awehps.kite.flight`'s variables."""

    stroke_m: float
    elevation_rad: float
    cone_half_angle_rad: float
    radius_m: float
    speed_out_m_s: float
    kinematic_ratio: float
    lift_out: float
    speed_in_m_s: float
    lift_in: float

    def vector(self, segments: int) -> Array:
        """Return the variables, with those of a segment repeated for each."""
        geometry = self[: flight.GEOMETRY_VARIABLES]
        of_a_segment = self[flight.GEOMETRY_VARIABLES :]
        return np.append(geometry, np.repeat(of_a_segment, segments))


def _scale(design: FixedWing) -> CycleVariables:
    return CycleVariables(
        stroke_m=100,
        elevation_rad=0.1,
        cone_half_angle_rad=0.1,
        radius_m=design.tightest_radius_m,
        speed_out_m_s=1,
        kinematic_ratio=1,
        lift_out=1,
        speed_in_m_s=10,
        lift_in=1,
    )


def _lower_bounds(design: FixedWing) -> CycleVariables:
    return CycleVariables(
        stroke_m=50,
        elevation_rad=np.radians(1),
        cone_half_angle_rad=np.radians(1),
        radius_m=design.tightest_radius_m,
        speed_out_m_s=0.8,
        kinematic_ratio=1,
        lift_out=0.1,
        speed_in_m_s=1,
        lift_in=0.1,
    )


def _upper_bounds(design: FixedWing) -> CycleVariables:
    return CycleVariables(
        stroke_m=1000,
        elevation_rad=np.pi / 2,
        cone_half_angle_rad=np.pi / 3,
        radius_m=2 * design.tightest_radius_m,
        speed_out_m_s=design.drum_speed_limit_m_s,
        kinematic_ratio=200,
        lift_out=design.usable_lift_coefficient,
        speed_in_m_s=design.drum_speed_limit_m_s,
        lift_in=design.usable_lift_coefficient,
    )


def _phase_energy_kj(power_kw: Array, time_s: Array, ramp_s: float) -> float:
    """Return the energy of a phase's segments, and of its ramp at half the power of the first."""
    return float(power_kw[0] * ramp_s / 2 + power_kw @ time_s)


class ScaledFlight:
    """The flight equations of one design. Each ``x`` is scaled to the order of one, without which SLSQP fails.

    Attributes
    ----------
    scale, lower, upper : ndarray
        What each variable is divided by, and its bounds after that.
    residuals, margins : ndarray
        Their positions among the results. Position 0 is the cycle power over the rating.
    limits : ndarray of str
        The limit to which each margin belongs.
    """

    def __init__(self, design: FixedWing) -> None:
        segments = design.segments
        self.design = design
        self.wing = flight.wing_constants(design)
        self.profile = wind_profile(design)
        self.scale = _scale(design).vector(segments)
        self.lower = self.scaled(_lower_bounds(design))
        self.upper = self.scaled(_upper_bounds(design))
        self.limits = np.array([*flight.CYCLE_LIMITS, *np.repeat(flight.SEGMENT_LIMITS, segments)])
        self.residuals = 1 + np.arange(2 * segments)
        self.margins = 1 + self.residuals.size + np.arange(self.limits.size)
        self.result_count = 1 + self.residuals.size + self.margins.size
        self._complex_steps = 1j * _COMPLEX_STEP * np.eye(self.scale.size)

    def scaled(self, variables: CycleVariables) -> Array:
        """Return the ``x`` of a way of flying."""
        return variables.vector(self.design.segments) / self.scale

    def positions(self, block: int) -> Positions:
        """Return where a variable that each segment has stands in ``x``."""
        segments = self.design.segments
        return flight.position(block, 0, segments) + np.arange(segments)

    def _evaluate(self, wind_m_s: float, points: flight.Values) -> tuple[flight.Values, flight.Values]:
        """Return the complex results for each row of scaled variables, and the detail of the last."""
        results = np.empty((len(points), self.result_count), complex)
        detail = np.empty((flight.DETAIL_ROWS, self.design.segments), complex)
        variables = (points * self.scale).astype(complex)
        flight.evaluate_cycles(self.wing, self.profile, float(wind_m_s), variables, results, detail)
        return results, detail

    def results(self, wind_m_s: float, points: Array) -> Array:
        """Return a row of results for each row of scaled variables."""
        results, _ = self._evaluate(wind_m_s, points)
        return results.real.copy()

    def jacobian(self, wind_m_s: float, x: Array) -> Array:
        """Return the derivative of each result (row) by each scaled variable (column)."""
        results, _ = self._evaluate(wind_m_s, x + self._complex_steps)
        return np.ascontiguousarray(results.imag.T) / _COMPLEX_STEP

    def describe(self, wind_m_s: float, x: Array) -> dict[str, float]:
        """Return the cycle that ``x`` gives, as a row of :attr:`awehps.kite.SolvedDesign.table`."""
        results, complex_detail = self._evaluate(wind_m_s, x[np.newaxis])
        detail = complex_detail.real
        variables = x * self.scale
        geometry = variables[[flight.STROKE, flight.ELEVATION, flight.CONE, flight.RADIUS]]
        power_kw = results[0, 0].real * self.design.rated_power_kw

        first_speed_out = variables[self.positions(flight.SPEED_OUT)[0]]
        first_speed_in = variables[self.positions(flight.SPEED_IN)[0]]
        ramp_out_s = first_speed_out / self.design.drum_acceleration_m_s2
        ramp_in_s = first_speed_in / self.design.drum_acceleration_m_s2
        segments_out_s = detail[flight.TIME_OUT]
        segments_in_s = detail[flight.TIME_IN]
        out_s = ramp_out_s + segments_out_s.sum()
        in_s = ramp_in_s + segments_in_s.sum()

        # While it reels in, the store gives the mean power and what the winch draws. This is counted at the drum.
        drum_out_kj = _phase_energy_kj(detail[flight.DRUM_OUT] / 1000, segments_out_s, ramp_out_s)
        drum_in_kj = _phase_energy_kj(detail[flight.DRUM_IN] / 1000, segments_in_s, ramp_in_s)
        mean_drum_kw = (drum_out_kj - drum_in_kj) / (out_s + in_s)
        smoothing_kj = mean_drum_kw * in_s + drum_in_kj

        out_kw = detail[flight.POWER_OUT] / 1000
        in_kw = detail[flight.POWER_IN] / 1000
        outline_kw = np.array([0, out_kw[0], out_kw[-1], -in_kw[-1], -in_kw[0]])
        row = {
            "wind_speed_m_s": wind_m_s,
            "power_kw": power_kw,
            "smoothing_energy_kwh": smoothing_kj / 3600,
            "smoothing_power_kw": np.abs(outline_kw - power_kw).max(),
            "cycle_time_s": out_s + in_s,
            "reel_out_time_s": out_s,
            "reel_in_time_s": in_s,
            "reel_out_power_kw": _phase_energy_kj(out_kw, segments_out_s, ramp_out_s) / out_s,
            "reel_in_power_kw": _phase_energy_kj(in_kw, segments_in_s, ramp_in_s) / in_s,
            "peak_out_kw": out_kw.max(),
            "peak_in_kw": in_kw.max(),
            "tether_force_n": detail[flight.FORCE_OUT].mean(),
            "stroke_m": variables[flight.STROKE],
            "elevation_deg": np.degrees(variables[flight.ELEVATION]),
            "cone_half_angle_deg": np.degrees(variables[flight.CONE]),
            "longest_tether_m": flight.cone_of(*geometry).longest_tether_m,
            "wind_at_kite_m_s": detail[flight.WIND_OUT].mean(),
            "ramp_out_s": ramp_out_s,
            "ramp_in_s": ramp_in_s,
            "near_out_kw": out_kw[0],
            "far_out_kw": out_kw[-1],
            "near_in_kw": in_kw[0],
            "far_in_kw": in_kw[-1],
        }
        return {name: float(value) for name, value in row.items()}

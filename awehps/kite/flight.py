"""The quasi-steady pumping cycle of a fixed wing: forces, power and limits for one way of flying it.

The kite circles on a cone whose axis points downwind, and is hauled back along its top. The stroke is cut into
equal segments, each with one force balance going out and one coming in. All is in SI units.

The equations also take complex numbers. A step of ``1e-30 i`` in one variable then leaves the derivative in the
imaginary part of every result, exact to rounding, so no derivative is written by hand.

References
----------
Joshi, Schmehl and Kruijff (2024), Wind Energy Science 9, 2195. Squire and Trapp (1998), SIAM Review 40(1), 110.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from awehps.kite.cycle import PumpingCycle
from awehps.kite.design import FixedWing
from awehps.timeline import Array

#: The variables start with these four, and go on with a value per segment for each of the next five.
STROKE, ELEVATION, CONE, RADIUS = range(4)
SPEED_OUT, KINEMATIC, LIFT_OUT, SPEED_IN, LIFT_IN = range(5)
#: Rows of the detail, with a column per segment.
POWER_OUT, POWER_IN, DRUM_OUT, DRUM_IN, FORCE_OUT, FORCE_IN, WIND_OUT, TIME_OUT, TIME_IN = range(9)
#: The results are the cycle power over the rating, two residuals per segment, and a margin to each of these.
CYCLE_LIMITS = ("ground_clearance_m", "tether_length_limit_m", "height_limit_m", "one circle", "rated_power_kw")
SEGMENT_LIMITS = ("peak_to_rated_ratio", "design_tether_force_n", "taut tether", "forward flight", "headwind")
_STEP = 1e-30


class Wing(NamedTuple):
    """A design as the compiled equations need it."""

    rated_w: float
    peak_w: float
    force_n: float
    design_force_n: float
    half_rho_area: float
    weight_n: float
    tether_weight_n_m: float
    least_drag: float
    lift_at_least_drag: float
    induced_drag: float
    tether_drag_per_m: float
    speed_m_s: float
    acceleration_m_s2: float
    efficiency_out: float
    efficiency_in: float
    clearance_m: float
    length_m: float
    height_m: float
    reference_m: float
    shear: float

    @classmethod
    def of(cls, design: FixedWing) -> "Wing":
        diameter, rated_w = design.tether_diameter_m, 1000.0 * design.rated_power_kw
        chain = design.gearbox_efficiency * design.converter_efficiency * design.storage_efficiency
        return cls(
            rated_w=rated_w,
            peak_w=design.peak_to_rated_ratio * rated_w,
            force_n=design.usable_force_fraction * design.design_tether_force_n,
            design_force_n=design.design_tether_force_n,
            half_rho_area=design.air_density_kg_m3 * design.wing_area_m2 / 2,
            weight_n=design.gravity_m_s2 * design.mass_kg,
            tether_weight_n_m=design.gravity_m_s2 * design.tether_density_kg_m3 * np.pi * diameter**2 / 8,  # half
            least_drag=design.least_drag_coefficient,
            lift_at_least_drag=design.lift_coefficient_at_least_drag,
            induced_drag=1 / (np.pi * design.aspect_ratio * design.oswald),
            tether_drag_per_m=design.tether_drag_coefficient * diameter / (4 * design.wing_area_m2),
            speed_m_s=design.drum_speed_limit_m_s,
            acceleration_m_s2=design.drum_acceleration_m_s2,
            efficiency_out=chain * design.converter_efficiency,  # going out, the converter counts twice
            efficiency_in=chain,
            clearance_m=design.ground_clearance_m,
            length_m=design.tether_length_limit_m,
            height_m=design.height_limit_m,
            reference_m=design.reference_height_m,
            shear=design.shear_exponent,
        )


@register_jitable
def _root(value: Any) -> Any:
    """A square root whose argument has a floor, which is inactive at a solution."""
    return np.sqrt(value if value.real > 1e-9 else value * 0 + 1e-9)


@register_jitable
def _wind_ratio(wing: Wing, profile: Array, height: Any) -> Any:
    if profile.shape[1] == 0:
        return np.exp(wing.shear * np.log(_root(height * height) / wing.reference_m))
    for upper in range(profile.shape[1]):
        if height.real < profile[0, upper]:
            if upper == 0:
                return height * 0 + profile[1, 0]
            slope = (profile[1, upper] - profile[1, upper - 1]) / (profile[0, upper] - profile[0, upper - 1])
            return profile[1, upper] + slope * (height - profile[0, upper])
    return height * 0 + profile[1, -1]


@register_jitable
def _generator_efficiency(wing: Wing, speed: Any) -> Any:
    share = speed / wing.speed_m_s
    return ((0.671 * share - 1.4141) * share + 0.9747) * share + 0.7233


@register_jitable
def _balance(wing: Wing, tether: Any, sine: Any, cosine: Any, lift: Any, along: Any, up: Any, speed: Any) -> Any:
    """Tether force, and the residual of the rule that the force's part along the apparent wind is the drag."""
    extra_lift = lift - wing.lift_at_least_drag
    drag = wing.least_drag + wing.induced_drag * extra_lift * extra_lift + wing.tether_drag_per_m * tether
    weight, pressure = wing.weight_n + wing.tether_weight_n_m * tether, wing.half_rho_area * speed * speed
    carrying = weight * cosine
    pulling = _root(pressure * pressure * (lift * lift + drag * drag) - carrying * carrying)
    return pulling - weight * sine, (pulling * along + carrying * up) / (drag * pressure * speed + 1e-30) - 1


@register_jitable
def equations(wing: Wing, profile: Array, wind: float, x: Any, results: Any, detail: Any) -> None:
    """Fill ``results`` and ``detail`` for the variables ``x``. Each margin is scaled, and negative if broken."""
    count, stroke = detail.shape[1], x[STROKE]
    sin_axis, cos_axis, sin_cone, cos_cone = (
        np.sin(x[ELEVATION]),
        np.cos(x[ELEVATION]),
        np.sin(x[CONE]),
        np.cos(x[CONE]),
    )
    sin_top, cos_top = sin_axis * cos_cone + cos_axis * sin_cone, cos_axis * cos_cone - sin_axis * sin_cone
    sin_side = 4 * sin_cone / (3 * np.pi)  # one point stands for the whole circle
    cos_side, shortest = _root(1 - sin_side * sin_side), x[RADIUS] / sin_cone
    first_out, first_in = x[4 + SPEED_OUT * count], x[4 + SPEED_IN * count]
    ramp_out, ramp_in = first_out / wing.acceleration_m_s2, first_in / wing.acceleration_m_s2
    efficiency_in = wing.efficiency_in * _generator_efficiency(wing, first_in)
    time_out, time_in, energy, turning, limits = ramp_out, ramp_in, stroke * 0, stroke * 0, 1 + 2 * count
    for j in range(count):
        out, back, ratio = x[4 + SPEED_OUT * count + j], x[4 + SPEED_IN * count + j], x[4 + KINEMATIC * count + j]
        tether = shortest + (j + 0.5) * stroke / (count * cos_cone)

        blowing = wind * _wind_ratio(wing, profile, tether * cos_cone * sin_axis)
        along, up = blowing * cos_axis * cos_side - out, -blowing * sin_axis * cos_side
        lift, apparent = x[4 + LIFT_OUT * count + j], along * _root(1 + ratio * ratio)
        force, results[1 + j] = _balance(wing, tether, sin_axis, cos_axis, lift, along, up, apparent)
        flying = _root(ratio * ratio * along * along - up * up) - blowing * sin_side
        turning += flying / (2 * np.pi * tether * sin_cone * count)

        above = wind * _wind_ratio(wing, profile, tether * sin_top)
        along_in, up_in = above * cos_top + back, -above * sin_top
        lift, apparent = x[4 + LIFT_IN * count + j], _root(along_in * along_in + up_in * up_in)
        force_in, results[1 + count + j] = _balance(wing, tether, sin_top, cos_top, lift, along_in, up_in, apparent)

        detail[FORCE_OUT, j], detail[FORCE_IN, j], detail[WIND_OUT, j] = force, force_in, blowing
        detail[DRUM_OUT, j], detail[DRUM_IN, j] = force * out, force_in * back
        detail[POWER_OUT, j] = force * out * wing.efficiency_out * _generator_efficiency(wing, out)
        detail[POWER_IN, j] = force_in * back / efficiency_in
        detail[TIME_OUT, j], detail[TIME_IN, j] = stroke / (count * out), stroke / (count * back)
        time_out += detail[TIME_OUT, j]
        time_in += detail[TIME_IN, j]
        energy += detail[POWER_OUT, j] * detail[TIME_OUT, j] - detail[POWER_IN, j] * detail[TIME_IN, j]

        at = limits + 5 + j
        results[at] = 1 - force * out / wing.peak_w
        results[at + count] = 1 - force / wing.force_n
        results[at + 2 * count] = 10 * force_in / wing.design_force_n
        results[at + 3 * count] = flying / 50
        results[at + 4 * count] = along / 10
    energy += (detail[POWER_OUT, 0] * ramp_out - detail[POWER_IN, 0] * ramp_in) / 2
    longest = shortest + stroke / cos_cone
    results[0] = energy / (time_out + time_in) / wing.rated_w
    results[limits] = (shortest * (sin_axis * cos_cone - cos_axis * sin_cone) - wing.clearance_m) / 100
    results[limits + 1] = 1 - longest / wing.length_m
    results[limits + 2] = 1 - longest * cos_cone * sin_axis / wing.height_m
    results[limits + 3] = time_out * turning - 1
    results[limits + 4] = 1 - results[0]


@njit(cache=True, error_model="numpy")
def _each(wing: Wing, profile: Array, wind: float, points: Any, results: Any, detail: Any) -> None:
    for row in range(points.shape[0]):
        equations(wing, profile, wind, points[row], results[row], detail)


class Flight:
    """The equations of one design. Variables are scaled to the order of one, without which SLSQP fails."""

    def __init__(self, design: FixedWing) -> None:
        self.design, self.wing, self.segments = design, Wing.of(design), design.segments
        self.profile = np.array([design.profile_heights_m, design.profile_speed_ratios], dtype=float)
        radius, speed, lift = 5 * design.span_m, design.drum_speed_limit_m_s, design.usable_lift_coefficient
        self.scale = self.variables((100, 0.1, 0.1, radius), (1, 1, 1, 10, 1))
        self.lower = self.variables((50, np.radians(1), np.radians(1), radius), (0.8, 1, 0.1, 1, 0.1)) / self.scale
        self.upper = (
            self.variables((1000, np.pi / 2, np.pi / 3, 2 * radius), (speed, 200, lift, speed, lift)) / self.scale
        )
        self.limits = np.array([*CYCLE_LIMITS, *np.repeat(SEGMENT_LIMITS, self.segments)])
        self.residuals, self.margins = slice(1, 1 + 2 * self.segments), slice(1 + 2 * self.segments, None)
        self._steps = 1j * _STEP * np.eye(self.scale.size)

    def variables(self, geometry: tuple[float, ...], per_segment: tuple[float, ...]) -> Array:
        return np.append(geometry, np.repeat(per_segment, self.segments))

    def part(self, variable: int) -> slice:
        return slice(4 + variable * self.segments, 4 + (variable + 1) * self.segments)

    def _run(self, wind_m_s: float, points: Any) -> tuple[Any, Any]:
        results, detail = np.empty((len(points), 6 + 7 * self.segments), complex), np.empty((9, self.segments), complex)
        _each(self.wing, self.profile, float(wind_m_s), (points * self.scale).astype(complex), results, detail)
        return results, detail

    def results(self, wind_m_s: float, points: Array) -> Array:
        """A row of results for each row of scaled variables."""
        return self._run(wind_m_s, points)[0].real.copy()

    def jacobian(self, wind_m_s: float, x: Array) -> Array:
        return np.ascontiguousarray(self._run(wind_m_s, x + self._steps)[0].imag.T) / _STEP

    def describe(self, wind_m_s: float, x: Array) -> dict[str, float]:
        """The cycle that the scaled variables give. Power that is consumed while reeling in is positive."""
        results, detail = (values.real for values in self._run(wind_m_s, x[None]))
        x, power_kw = x * self.scale, results[0, 0] * self.design.rated_power_kw
        ramp_out, ramp_in = (x[self.part(speed)][0] / self.wing.acceleration_m_s2 for speed in (SPEED_OUT, SPEED_IN))
        out_s, in_s, kw = ramp_out + detail[TIME_OUT].sum(), ramp_in + detail[TIME_IN].sum(), detail / 1000
        out_kj, drum_out_kj = (kw[row, 0] * ramp_out / 2 + kw[row] @ detail[TIME_OUT] for row in (POWER_OUT, DRUM_OUT))
        in_kj, drum_in_kj = (kw[row, 0] * ramp_in / 2 + kw[row] @ detail[TIME_IN] for row in (POWER_IN, DRUM_IN))
        corners = np.concatenate([kw[POWER_OUT, [0, -1]], -kw[POWER_IN, [0, -1]], [0]])
        row = {
            "wind_speed_m_s": wind_m_s,
            "power_kw": power_kw,
            "smoothing_energy_kwh": ((drum_out_kj - drum_in_kj) / (out_s + in_s) * in_s + drum_in_kj) / 3600,
            "smoothing_power_kw": np.abs(corners - power_kw).max(),
            "cycle_time_s": out_s + in_s,
            "reel_out_time_s": out_s,
            "reel_in_time_s": in_s,
            "reel_out_power_kw": out_kj / out_s,
            "reel_in_power_kw": in_kj / in_s,
            "peak_out_kw": kw[POWER_OUT].max(),
            "peak_in_kw": kw[POWER_IN].max(),
            "tether_force_n": detail[FORCE_OUT].mean(),
            "stroke_m": x[STROKE],
            "elevation_deg": np.degrees(x[ELEVATION]),
            "cone_half_angle_deg": np.degrees(x[CONE]),
            "longest_tether_m": x[RADIUS] / np.sin(x[CONE]) + x[STROKE] / np.cos(x[CONE]),
            "wind_at_kite_m_s": detail[WIND_OUT].mean(),
            "ramp_out_s": ramp_out,
            "ramp_in_s": ramp_in,
            "near_out_kw": kw[POWER_OUT, 0],
            "far_out_kw": kw[POWER_OUT, -1],
            "near_in_kw": kw[POWER_IN, 0],
            "far_in_kw": kw[POWER_IN, -1],
        }
        return {name: float(value) for name, value in row.items()}


def outline(row: dict[str, float]) -> PumpingCycle:
    """Electrical power through a described cycle. On a short stroke the two ramps of a phase meet half-way."""
    out_s, end_s = row["reel_out_time_s"], row["cycle_time_s"]
    ramp_out, ramp_in = min(row["ramp_out_s"], 0.499 * out_s), min(row["ramp_in_s"], 0.499 * row["reel_in_time_s"])
    return PumpingCycle(
        (0, ramp_out, out_s - ramp_out, out_s, out_s + ramp_in, end_s - ramp_in, end_s),
        (0, row["near_out_kw"], row["far_out_kw"], 0, -row["far_in_kw"], -row["near_in_kw"], 0),
    )

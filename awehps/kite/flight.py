"""The equations of a fixed wing's quasi-steady pumping cycle: forces, power and limits for one way of flying it.

The kite circles on a cone whose apex is the winch and whose axis points downwind. It pulls out tether, and is hauled
straight back along the top of the cone. The stroke is cut into ``N`` equal segments, the first nearest to the winch.
Each has one force balance going out and one coming in, without inertia. All is in SI units and radians.

==========  ==================================================  ======================
Symbol      Variable                                            Position
==========  ==================================================  ======================
``L``       stroke, along the cone's axis                       ``STROKE``
``beta``    elevation of that axis                              ``ELEVATION``
``gamma``   half-angle of the cone                              ``CONE``
``R0``      radius of the circle where reeling out begins       ``RADIUS``
``v``       reel-out speed, in each segment                     block ``SPEED_OUT``
``kappa``   tangential over radial apparent wind, reeling out   block ``KINEMATIC``
``c``       lift coefficient, reeling out                       block ``LIFT_OUT``
``z``       reel-in speed, taken positive                       block ``SPEED_IN``
``c'``      lift coefficient, reeling in                        block ``LIFT_IN``
==========  ==================================================  ======================

The equations also take complex numbers. A step of ``1e-30 i`` in one variable then leaves the derivative in the
imaginary part of every result, exact to rounding, so no derivative is written by hand. That is why they use no ``abs``
or ``max``, and why a constant is returned as ``value * 0 + constant``: it must have the type of ``value``.

References
----------
Joshi, R., Schmehl, R. and Kruijff, M. (2024). Wind Energy Science 9, 2195. Where a choice was open, the equations are
those that give the authors' published result files.

Squire, W. and Trapp, G. (1998). SIAM Review 40(1), 110: the complex step.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from awehps.compiled import compiled
from awehps.kite.design import FixedWing
from awehps.kite.wind_aloft import WindProfile, wind_ratio

#: A real or a complex number, and an array of either.
type Scalar = Any
type Values = Any

#: The variables start with these four, and go on with five blocks of a value for each segment.
GEOMETRY_VARIABLES = 4
STROKE, ELEVATION, CONE, RADIUS = range(GEOMETRY_VARIABLES)
SPEED_OUT, KINEMATIC, LIFT_OUT, SPEED_IN, LIFT_IN = range(5)

#: The results are the cycle power over the rating; a residual for each segment going out, and for each coming in; a
#: margin to each limit on the cycle; and for each limit on a segment, a block of margins.
CYCLE_LIMITS = ("ground_clearance_m", "tether_length_limit_m", "height_limit_m", "one circle", "rated_power_kw")
CLEARANCE, TETHER_LENGTH, HEIGHT, ONE_CIRCLE, RATING = range(len(CYCLE_LIMITS))
SEGMENT_LIMITS = ("peak_to_rated_ratio", "design_tether_force_n", "taut tether", "forward flight", "headwind")
PEAK_POWER, TETHER_FORCE, TAUT_TETHER, FORWARD_FLIGHT, HEADWIND = range(len(SEGMENT_LIMITS))

#: The rows of the detail, which has a column for each segment. ``POWER`` is electrical and ``DRUM`` mechanical power.
DETAIL_ROWS = 9
POWER_OUT, POWER_IN, DRUM_OUT, DRUM_IN, FORCE_OUT, FORCE_IN, WIND_OUT, TIME_OUT, TIME_IN = range(DETAIL_ROWS)


class WingConstants(NamedTuple):
    """A design as plain numbers, which compiled code can read. :func:`wing_constants` derives them."""

    rated_power_w: float
    peak_power_w: float
    usable_force_n: float
    design_force_n: float
    half_rho_area_kg_m: float
    kite_weight_n: float
    half_tether_weight_n_per_m: float
    least_drag: float
    lift_at_least_drag: float
    induced_drag_factor: float
    tether_drag_per_m: float
    drum_speed_limit_m_s: float
    drum_acceleration_m_s2: float
    efficiency_out: float
    efficiency_in: float
    ground_clearance_m: float
    tether_length_limit_m: float
    height_limit_m: float


def wing_constants(design: FixedWing) -> WingConstants:
    """Derive what stays the same in every cycle of a design.

    With the wing area ``S``, aspect ratio ``A``, span efficiency ``e`` and tether diameter ``d``::

        K = rho S / 2
        induced drag factor = 1 / (pi A e)
        tether drag per metre = C_t d / (4 S)                  a quarter of its drag area acts at the kite
        half tether weight per metre = g rho_t pi d^2 / 8      the ground carries the other half

    Both efficiencies are those of gearbox, converter and store. Going out, the converter counts twice.
    """
    diameter_m = design.tether_diameter_m
    rated_power_w = 1000.0 * design.rated_power_kw
    efficiency_in = design.gearbox_efficiency * design.converter_efficiency * design.storage_efficiency
    constants = WingConstants(
        rated_power_w=rated_power_w,
        peak_power_w=design.peak_to_rated_ratio * rated_power_w,
        usable_force_n=design.usable_force_fraction * design.design_tether_force_n,
        design_force_n=design.design_tether_force_n,
        half_rho_area_kg_m=design.air_density_kg_m3 * design.wing_area_m2 / 2,
        kite_weight_n=design.gravity_m_s2 * design.mass_kg,
        half_tether_weight_n_per_m=design.gravity_m_s2 * design.tether_density_kg_m3 * np.pi * diameter_m**2 / 8,
        least_drag=design.least_drag_coefficient,
        lift_at_least_drag=design.lift_coefficient_at_least_drag,
        induced_drag_factor=1 / (np.pi * design.aspect_ratio * design.oswald_efficiency),
        tether_drag_per_m=design.tether_drag_coefficient * diameter_m / (4 * design.wing_area_m2),
        drum_speed_limit_m_s=design.drum_speed_limit_m_s,
        drum_acceleration_m_s2=design.drum_acceleration_m_s2,
        efficiency_out=efficiency_in * design.converter_efficiency,
        efficiency_in=efficiency_in,
        ground_clearance_m=design.ground_clearance_m,
        tether_length_limit_m=design.tether_length_limit_m,
        height_limit_m=design.height_limit_m,
    )
    return WingConstants._make(map(float, constants))  # a whole number would have the equations compiled again


class Cone(NamedTuple):
    """The angles and the tether lengths of a cycle. "Top" and "bottom" are the elevations of the cone's edges."""

    sin_axis: Scalar
    cos_axis: Scalar
    sin_half_angle: Scalar
    cos_half_angle: Scalar
    sin_top: Scalar
    cos_top: Scalar
    sin_bottom: Scalar
    sin_azimuth: Scalar
    cos_azimuth: Scalar
    shortest_tether_m: Scalar
    longest_tether_m: Scalar


class Balance(NamedTuple):
    """The tether force in one segment, and the residual that is zero if the forces balance there."""

    force_n: Scalar
    residual: Scalar


class ReelOut(NamedTuple):
    """One segment going out."""

    balance: Balance
    radial_wind_m_s: Scalar
    flight_speed_m_s: Scalar


@register_jitable
def _root(value: Scalar) -> Scalar:
    """Return a square root whose argument has a floor, which is inactive at a solution."""
    return np.sqrt(value if value.real > 1e-9 else value * 0 + 1e-9)


@register_jitable
def generator_efficiency(wing: WingConstants, drum_speed_m_s: Scalar) -> Scalar:
    """Return ``eta_g = 0.671 s^3 - 1.4141 s^2 + 0.9747 s + 0.7233``, where ``s`` is the drum's speed over its limit."""
    s = drum_speed_m_s / wing.drum_speed_limit_m_s
    return ((0.671 * s - 1.4141) * s + 0.9747) * s + 0.7233


@register_jitable
def cone_of(stroke_m: Scalar, elevation: Scalar, half_angle: Scalar, radius_m: Scalar) -> Cone:
    """Return the geometry of a cycle.

    One point, at the axis's elevation and at the azimuth ``phi``, stands for the whole circle::

        sin(phi) = 4 sin(gamma) / (3 pi)
        l_0 = R0 / sin(gamma)
        l_end = l_0 + L / cos(gamma)
    """
    sin_axis = np.sin(elevation)
    cos_axis = np.cos(elevation)
    sin_half_angle = np.sin(half_angle)
    cos_half_angle = np.cos(half_angle)
    sin_azimuth = 4 * sin_half_angle / (3 * np.pi)
    shortest_tether_m = radius_m / sin_half_angle
    return Cone(
        sin_axis=sin_axis,
        cos_axis=cos_axis,
        sin_half_angle=sin_half_angle,
        cos_half_angle=cos_half_angle,
        sin_top=sin_axis * cos_half_angle + cos_axis * sin_half_angle,  # of beta + gamma
        cos_top=cos_axis * cos_half_angle - sin_axis * sin_half_angle,
        sin_bottom=sin_axis * cos_half_angle - cos_axis * sin_half_angle,  # of beta - gamma
        sin_azimuth=sin_azimuth,
        cos_azimuth=_root(1 - sin_azimuth * sin_azimuth),
        shortest_tether_m=shortest_tether_m,
        longest_tether_m=shortest_tether_m + stroke_m / cos_half_angle,
    )


@register_jitable
def drag_coefficient(wing: WingConstants, lift: Scalar, tether_m: Scalar) -> Scalar:
    """Return ``C_D = C_D0 + (c - c_0)^2 / (pi A e) + C_t d l / (4 S)``, at the lift coefficient ``c``."""
    extra_lift = lift - wing.lift_at_least_drag
    induced = wing.induced_drag_factor * extra_lift * extra_lift
    return wing.least_drag + induced + wing.tether_drag_per_m * tether_m


@register_jitable
def force_balance(
    wing: WingConstants,
    tether_m: Scalar,
    sin_elevation: Scalar,
    cos_elevation: Scalar,
    lift: Scalar,
    radial_wind_m_s: Scalar,
    upward_wind_m_s: Scalar,
    apparent_wind_m_s: Scalar,
) -> Balance:
    """Balance the aerodynamic force ``F`` against the weight ``G`` and the tether force ``T``.

    The kite is at the elevation ``epsilon``. The apparent wind ``u`` has the part ``u_r`` outward along the tether, and
    ``u_e`` towards higher elevation. ``F`` has no sideways part, and its projection on the wind must be the drag::

        F = K sqrt(c^2 + C_D^2) u^2
        F_e = G cos(epsilon)
        F_r = sqrt(F^2 - F_e^2)
        T = F_r - G sin(epsilon)
        residual = (F_r u_r + F_e u_e) / (K C_D u^3) - 1
    """
    drag = drag_coefficient(wing, lift, tether_m)
    weight_n = wing.kite_weight_n + wing.half_tether_weight_n_per_m * tether_m
    dynamic_force_n = wing.half_rho_area_kg_m * apparent_wind_m_s * apparent_wind_m_s
    aerodynamic_force_squared = dynamic_force_n * dynamic_force_n * (lift * lift + drag * drag)
    upward_force_n = weight_n * cos_elevation
    radial_force_n = _root(aerodynamic_force_squared - upward_force_n * upward_force_n)
    projected_w = radial_force_n * radial_wind_m_s + upward_force_n * upward_wind_m_s
    drag_w = drag * dynamic_force_n * apparent_wind_m_s
    return Balance(force_n=radial_force_n - weight_n * sin_elevation, residual=projected_w / (drag_w + 1e-30) - 1)


@register_jitable
def reel_out(
    wing: WingConstants, cone: Cone, tether_m: Scalar, wind_m_s: Scalar, speed_m_s: Scalar, kappa: Scalar, lift: Scalar
) -> ReelOut:
    """Fly horizontally across the wind ``w`` at the kite, at the speed ``V`` along the circle.

    ::

        u_r = w cos(beta) cos(phi) - v
        u_e = -w sin(beta) cos(phi)
        u = u_r sqrt(1 + kappa^2)
        V = sqrt(kappa^2 u_r^2 - u_e^2) - w sin(phi)
    """
    radial_m_s = wind_m_s * cone.cos_axis * cone.cos_azimuth - speed_m_s
    upward_m_s = -wind_m_s * cone.sin_axis * cone.cos_azimuth
    apparent_m_s = radial_m_s * _root(1 + kappa * kappa)
    sideways_m_s = _root(kappa * kappa * radial_m_s * radial_m_s - upward_m_s * upward_m_s)
    return ReelOut(
        balance=force_balance(wing, tether_m, cone.sin_axis, cone.cos_axis, lift, radial_m_s, upward_m_s, apparent_m_s),
        radial_wind_m_s=radial_m_s,
        flight_speed_m_s=sideways_m_s - wind_m_s * cone.sin_azimuth,
    )


@register_jitable
def reel_in(
    wing: WingConstants, cone: Cone, tether_m: Scalar, wind_m_s: Scalar, speed_m_s: Scalar, lift: Scalar
) -> Balance:
    """Move along the tether only, at the top of the cone, in the wind ``w`` at the kite.

    ::

        u_r = w cos(beta + gamma) + z
        u_e = -w sin(beta + gamma)
        u = sqrt(u_r^2 + u_e^2)
    """
    radial_m_s = wind_m_s * cone.cos_top + speed_m_s
    upward_m_s = -wind_m_s * cone.sin_top
    apparent_m_s = _root(radial_m_s * radial_m_s + upward_m_s * upward_m_s)
    return force_balance(wing, tether_m, cone.sin_top, cone.cos_top, lift, radial_m_s, upward_m_s, apparent_m_s)


@register_jitable
def position(block: int, segment: int, segments: int) -> int:
    """Return where one segment's value of a block stands among the variables."""
    return GEOMETRY_VARIABLES + block * segments + segment


@register_jitable
def evaluate_cycle(
    wing: WingConstants, profile: WindProfile, wind_m_s: float, variables: Values, results: Values, detail: Values
) -> None:
    """Fly one cycle in a wind at the reference height, and fill ``results`` and ``detail``.

    Segment ``j``, counted from 0, lies at the tether length ``l_0 + (j + 1/2) L / (N cos(gamma))``. It takes
    ``L / (N v_j)`` going out and ``L / (N z_j)`` coming in. Its electrical power is::

        P_j = T_j v_j eta_out eta_g(v_j)
        P'_j = T'_j z_j / (eta_in eta_g(z_0))

    Each phase also has a ramp of ``v_0 / a_max`` or ``z_0 / a_max``, at half the power of segment 0. The cycle power is
    the energy going out less that coming in, over the time of both.

    Each margin is scaled to the order of one, and is negative if its limit is broken.
    """
    segments = detail.shape[1]
    cycle_margins = 1 + 2 * segments
    segment_margins = cycle_margins + len(CYCLE_LIMITS)

    stroke_m = variables[STROKE]
    cone = cone_of(stroke_m, variables[ELEVATION], variables[CONE], variables[RADIUS])
    first_speed_in = variables[position(SPEED_IN, 0, segments)]
    efficiency_in = wing.efficiency_in * generator_efficiency(wing, first_speed_in)
    ramp_out_s = variables[position(SPEED_OUT, 0, segments)] / wing.drum_acceleration_m_s2
    ramp_in_s = first_speed_in / wing.drum_acceleration_m_s2

    time_out_s = ramp_out_s
    time_in_s = ramp_in_s
    energy_j = stroke_m * 0
    circles_per_s = stroke_m * 0
    for j in range(segments):
        speed_out = variables[position(SPEED_OUT, j, segments)]
        kappa = variables[position(KINEMATIC, j, segments)]
        lift_out = variables[position(LIFT_OUT, j, segments)]
        speed_in = variables[position(SPEED_IN, j, segments)]
        lift_in = variables[position(LIFT_IN, j, segments)]

        # Forces
        tether_m = cone.shortest_tether_m + (j + 0.5) * stroke_m / (segments * cone.cos_half_angle)
        wind_on_axis = wind_m_s * wind_ratio(profile, tether_m * cone.cos_half_angle * cone.sin_axis)
        wind_on_top = wind_m_s * wind_ratio(profile, tether_m * cone.sin_top)
        going_out = reel_out(wing, cone, tether_m, wind_on_axis, speed_out, kappa, lift_out)
        coming_in = reel_in(wing, cone, tether_m, wind_on_top, speed_in, lift_in)
        results[1 + j] = going_out.balance.residual
        results[1 + segments + j] = coming_in.residual

        # Power and time
        drum_out_w = going_out.balance.force_n * speed_out
        drum_in_w = coming_in.force_n * speed_in
        power_out_w = drum_out_w * wing.efficiency_out * generator_efficiency(wing, speed_out)
        power_in_w = drum_in_w / efficiency_in
        out_s = stroke_m / (segments * speed_out)
        in_s = stroke_m / (segments * speed_in)
        time_out_s += out_s
        time_in_s += in_s
        energy_j += power_out_w * out_s - power_in_w * in_s
        circles_per_s += going_out.flight_speed_m_s / (2 * np.pi * tether_m * cone.sin_half_angle * segments)

        # Limits on the segment
        first = segment_margins + j
        results[first + PEAK_POWER * segments] = 1 - drum_out_w / wing.peak_power_w
        results[first + TETHER_FORCE * segments] = 1 - going_out.balance.force_n / wing.usable_force_n
        results[first + TAUT_TETHER * segments] = 10 * coming_in.force_n / wing.design_force_n
        results[first + FORWARD_FLIGHT * segments] = going_out.flight_speed_m_s / 50
        results[first + HEADWIND * segments] = going_out.radial_wind_m_s / 10

        detail[POWER_OUT, j] = power_out_w
        detail[POWER_IN, j] = power_in_w
        detail[DRUM_OUT, j] = drum_out_w
        detail[DRUM_IN, j] = drum_in_w
        detail[FORCE_OUT, j] = going_out.balance.force_n
        detail[FORCE_IN, j] = coming_in.force_n
        detail[WIND_OUT, j] = wind_on_axis
        detail[TIME_OUT, j] = out_s
        detail[TIME_IN, j] = in_s

    energy_j += (detail[POWER_OUT, 0] * ramp_out_s - detail[POWER_IN, 0] * ramp_in_s) / 2
    power_share = energy_j / (time_out_s + time_in_s) / wing.rated_power_w
    results[0] = power_share

    # Limits on the cycle
    lowest_m = cone.shortest_tether_m * cone.sin_bottom
    highest_centre_m = cone.longest_tether_m * cone.cos_half_angle * cone.sin_axis
    results[cycle_margins + CLEARANCE] = (lowest_m - wing.ground_clearance_m) / 100
    results[cycle_margins + TETHER_LENGTH] = 1 - cone.longest_tether_m / wing.tether_length_limit_m
    results[cycle_margins + HEIGHT] = 1 - highest_centre_m / wing.height_limit_m
    results[cycle_margins + ONE_CIRCLE] = time_out_s * circles_per_s - 1
    results[cycle_margins + RATING] = 1 - power_share


@compiled(error_model="numpy")
def evaluate_cycles(
    wing: WingConstants, profile: WindProfile, wind_m_s: float, points: Values, results: Values, detail: Values
) -> None:
    """Fill a row of ``results`` for each row of ``points``, in compiled code. ``detail`` is that of the last."""
    for row in range(points.shape[0]):
        evaluate_cycle(wing, profile, wind_m_s, points[row], results[row], detail)

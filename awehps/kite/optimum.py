"""A fixed wing's power curve: its best cycle at each wind speed, from cut-in to cut-out."""

from typing import NamedTuple

from awehps.errors import InputError, Note
from awehps.kite.design import GRID_END, FixedWing
from awehps.kite.flight import STROKE
from awehps.kite.grounded import why_grounded
from awehps.kite.scaled import ScaledFlight
from awehps.kite.search import CycleSearch, reaches_rating
from awehps.power_curve import RATED_SHARE
from awehps.timeline import Array

#: Cut-in is sought downwards from here, because a wind that is too weak is the dearest to rule out. [m/s]
USUAL_WIND_M_S = 9.0
#: The kite lands when the mean wind along its stroke exceeds this. [m/s]
CUT_OUT_AT_KITE_M_S = 25.0
#: A limit on peak power lets a curve fall slowly. Below this share of the power before, other starts are tried.
PLAUSIBLE_FALL = 0.98


class FlownCycles(NamedTuple):
    """A row for each wind speed from cut-in to cut-out, and what a reader of them must know."""

    rows: list[dict[str, float]]
    notes: list[str]


class _LastCycle(NamedTuple):
    """What the search at one wind speed takes from those before. The stroke is the last one below the rating."""

    x: Array | None = None
    power_share: float = 0.0
    stroke: float | None = None


def _down_to_cut_in(flight: ScaledFlight) -> dict[float, Array]:
    """Return the best cycles from a usual wind down to the first that is too weak; none if the usual wind is."""
    grid = flight.design.wind_grid_m_s
    cycles = {}
    x = None
    for wind_m_s in reversed(grid[grid <= USUAL_WIND_M_S]):
        x = CycleSearch(flight, wind_m_s).best(previous=x)
        if x is None:
            break
        cycles[wind_m_s] = x
    return cycles


def _next_cycle(search: CycleSearch, last: _LastCycle, known: Array | None) -> Array | None:
    """Return the cycle at the next wind speed up, or None. ``known`` is one that was found there on the way down."""
    was_rated = reaches_rating(last.power_share)
    if last.x is not None and was_rated:
        nearest = search.nearest_at_rating(last.x, last.stroke)
        if nearest is not None:
            return nearest

    at_least = PLAUSIBLE_FALL * last.power_share
    x = known
    if x is None or search.power_share(x) <= at_least:
        x = search.best(last.x, at_least)
    if x is None:
        return None

    newly_rated = not was_rated and reaches_rating(search.power_share(x))
    if last.x is not None and newly_rated:
        nearest = search.nearest_at_rating(last.x, last.stroke)
        if nearest is not None:
            return nearest
    return x


def solve_fixed_wing(design: FixedWing) -> FlownCycles:
    """Maximise cycle power at each wind speed of the design's grid, going up.

    At the rating many cycles are equally good, and they ask very different things of a store. The stroke is then
    held at its last value below the rating, and the cycle kept as near as can be to that of the wind speed before.

    Raises
    ------
    InputError
        If the design flies at fewer than two wind speeds. It names the limits that bind.
    """
    flight = ScaledFlight(design)
    grid = design.wind_grid_m_s
    in_light_wind = _down_to_cut_in(flight)
    first_m_s = min(in_light_wind, default=grid[0])

    rows = []
    failed_m_s = []
    last = _LastCycle()
    reached_cut_out = False
    for wind_m_s in grid[grid >= first_m_s]:
        search = CycleSearch(flight, wind_m_s)
        x = _next_cycle(search, last, known=in_light_wind.get(wind_m_s))
        if x is None:
            failed_m_s.append(wind_m_s)
            continue
        row = flight.describe(wind_m_s, x)
        if row["wind_at_kite_m_s"] > CUT_OUT_AT_KITE_M_S:
            reached_cut_out = True
            break
        rows.append(row)
        power_share = search.power_share(x)
        stroke = last.stroke if reaches_rating(power_share) else x[STROKE]
        last = _LastCycle(x, power_share, stroke)

    if len(rows) < 2:
        raise _cannot_fly(design, rows, reached_cut_out=reached_cut_out)
    return FlownCycles(rows, _notes(design, rows, failed_m_s))


def _cannot_fly(design: FixedWing, rows: list[dict[str, float]], *, reached_cut_out: bool) -> InputError:
    grid = design.wind_grid_m_s
    how_many = "only one" if rows else "no"
    if reached_cut_out:
        cause = (
            f"The limit that binds is the wind at the kite, at most {CUT_OUT_AT_KITE_M_S:g} m/s; lower "
            "wind_grid_first_m_s or the weight"
        )
    else:
        cause = why_grounded(design)
    return InputError(
        f"the design cannot fly: it makes power at {how_many} wind speed from {grid[0]:g} to {grid[-1]:g} m/s. {cause}"
    )


def _notes(design: FixedWing, rows: list[dict[str, float]], failed_m_s: list[float]) -> list[str]:
    """Return remarks on gaps in the curve, on ends that the wind grid sets, and on a rating that is not reached."""
    grid = design.wind_grid_m_s
    first = rows[0]["wind_speed_m_s"]
    last = rows[-1]["wind_speed_m_s"]
    gaps = [f"{speed:g}" for speed in failed_m_s if first < speed < last]
    beyond = [speed for speed in failed_m_s if speed > last]
    near_cut_out = rows[-1]["wind_at_kite_m_s"] >= CUT_OUT_AT_KITE_M_S - 2
    most_kw = max(row["power_kw"] for row in rows)

    notes = []
    if gaps:
        notes.append(f"no cycle was found at {', '.join(gaps)} m/s, where the curve is interpolated")
    if beyond:
        notes.append(f"no cycle within the limits was found at {beyond[0]:g} m/s, so the curve ends at {last:g} m/s")
    if first == grid[0]:
        notes.append(f"it already flies at {first:g} m/s, where the curve starts; lower wind_grid_first_m_s")
    if last == grid[-1] and not near_cut_out:
        notes.append(Note(GRID_END, f"it still flies at {last:g} m/s, where the curve ends; raise wind_grid_last_m_s"))
    if most_kw < RATED_SHARE * design.rated_power_kw:
        notes.append(f"it reaches {most_kw:.4g} kW of its rated {design.rated_power_kw:g} kW")
    return notes

"""What a column of wind holds, as far as its title tells: a speed, a component or a direction, and at which height."""

import re
from dataclasses import dataclass

from awehps.inputs.quantity import WIND, word
from awehps.inputs.units import FOOT_M

_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_COMPASS_WORDS = {"north": "n", "east": "e", "south": "s", "west": "w"}
_BOOM = "|".join([*_COMPASS_WORDS, *sorted(_COMPASS, key=len, reverse=True)])
_NUMBER = r"(?<![\d.])(\d{1,4}(?:[.,]\d{1,3})?)"
#: As in ``80m``, ``80 metres`` or ``Spd80mNAvg``, but not in ``80 m/s``, ``80_m_s`` or ``10min``.
_WITH_UNIT = re.compile(
    rf"{_NUMBER}[ _-]?(?:(ft|feet)|met(?:re|er)s?|m(?:agl|asl|[a-c]|{_BOOM})?(?:avg|mean)?)"
    r"(?![a-z/])(?!(?<=m)_s(?![a-z])(?!.*m.s))"
)
#: As in ``u100`` or ``WS-100``. ``WS_01`` is the number of a sensor.
_BARE = re.compile(r"(?:^[uv]|ws|wsp|si|speed|wind|spd|vel|anem|dir|wd)[ _-]?(?!0\d(?!\d))(\d{2,4})(?![\d.]|[ _]?min)")
#: As in ``Spd80mN`` or ``Anem_80m_SW_Avg``.
_ON_A_BOOM = re.compile(rf"\d[ _]?m[ _]?({_BOOM})(?=$|[^a-z]|avg|mean)")
#: As in ``u100``, ``X-wind``, ``wind_v`` or ``eastward_wind``.
_COMPONENT = re.compile(
    r"^([uv])_?(?:\d+m?)?(?:$|[ _(\[])|(?<![a-z])([uvxy])[-_ ](?:wind|comp)|wind[-_ ]([uv])(?![a-z])"
    r"|(east|north)ward.wind"
)
_DIRECTION = re.compile(rf"dir|vane|richt|{word('wd')}")
#: A title that has only these may be of anything that an instrument gives in m/s.
_VAGUE = re.compile(rf"{word('wind')}|m/s|_m_s$")


@dataclass(frozen=True)
class Channel:
    """What a column holds.

    Attributes
    ----------
    part : str
        A ``speed``, a component ``u`` or ``v``, a ``direction``, or the geopotential ``z`` of a pressure level.
    title : str
    height_m, level_hpa : float or None
    boom_deg : float or None
        The bearing from the mast to the anemometer. [degrees]
    is_vague : bool
        Whether the title only hints at a speed.
    on_axis : bool
        Whether it is one of the heights along the axis of a grid.
    """

    part: str
    title: str
    height_m: float | None = None
    level_hpa: float | None = None
    boom_deg: float | None = None
    is_vague: bool = False
    on_axis: bool = False


def height_in(text: str) -> float | None:
    """Find the height in a title, in metres.

    >>> [height_in(title) for title in ("Spd80mN", "WS-100", "wind_speed_100m_m_s", "speed 10min (m/s)")]
    [80.0, 100.0, 100.0, None]
    """
    text = text.lower()
    found = _WITH_UNIT.search(text)
    height_m = float(found[1].replace(",", ".")) * (FOOT_M if found[2] else 1) if found else 0.0
    if not found and (bare := _BARE.search(text)):
        height_m = float(bare[1])
    return round(height_m, 3) or None


def channel(title: str, *, chosen: bool = False) -> Channel | None:
    """Say what a column's title says it holds. One that is ``chosen`` by the user is a speed whatever its title.

    >>> channel("100m X-wind (m/s)").part, channel("WS_150").height_m, channel("Spd80mNMax")
    ('u', 150.0, None)
    """
    text = re.sub("(?<=[xy]_wind)_z$", "", title.lower()[:200])  # MET Norway's suffix for "at heights"
    height_m = height_in(text)
    if chosen:
        return Channel("speed", title, height_m)

    names_a_speed = bool(re.search(WIND.titles, text))
    boom = _ON_A_BOOM.search(text) if names_a_speed else None
    without_boom = text[: boom.start(1)] + text[boom.end(1) :] if boom else text
    if re.search(WIND.other_titles, without_boom):
        rest = re.sub(rf"{_DIRECTION.pattern}|deg|°|{word('w')}", " ", text)
        is_direction = _DIRECTION.search(text) and not re.search(WIND.other_titles, rest)
        return Channel("direction", title, height_m) if is_direction else None
    if component := _COMPONENT.search(text):
        return Channel("u" if set(component.groups()) & {"u", "x", "east"} else "v", title, height_m)
    if names_a_speed:
        boom_deg = 45.0 * _COMPASS.index(_COMPASS_WORDS.get(boom[1], boom[1])) if boom else None
        return Channel("speed", title, height_m, boom_deg=boom_deg)
    return Channel("speed", title, height_m, is_vague=True) if _VAGUE.search(text) else None

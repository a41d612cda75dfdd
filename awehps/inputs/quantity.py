"""The quantities that are read from files. Each declares its names, its units and its range, and nothing else.

:mod:`awehps.inputs.guards` applies these declarations, in the same way to all.
"""

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from awehps.inputs.table import Table
from awehps.inputs.units import FOOT_M, KM_H_M_S, KNOT_M_S

NOMINAL_HZ = 50.0


class Bounds(NamedTuple):
    """Two limits, both included."""

    low: float
    high: float


ANY = Bounds(-math.inf, math.inf)
_FINITE = Bounds(-1e12, 1e12)


@dataclass(frozen=True)
class Unit:
    """A unit of a file. A value in the quantity's own unit is ``factor * value + offset``.

    Attributes
    ----------
    name : str
    pattern : str
        How a title in lower case spells it.
    factor, offset : float
    typical : Bounds or None
        If the unit may be assumed: the mean size that the values must then have, in this unit.
    per_step : bool
        Whether it is an amount for each step. The factor then holds for a step of one hour.
    """

    name: str
    pattern: str
    factor: float = 1.0
    offset: float = 0.0
    typical: Bounds | None = None
    per_step: bool = False

    @property
    def key(self) -> str:
        """The unit as the value of a study key."""
        return self.name.lower().replace("²", "2").replace("°", "")


@dataclass(frozen=True)
class InputQuantity:
    """What a series of one kind is called, and which values it can have.

    Attributes
    ----------
    name : str
    unit : str or None
        The unit that values are brought to, and that the ranges are in. With None they stay in the file's.
    units : tuple of Unit
        Those that are known. The first whose pattern a title matches is the title's.
    titles, other_titles : str
        Patterns, in any letter case, for a title that names the quantity, and for one that is about something else.
    usual : Bounds
        A value outside it is reported, or if it is made of nines taken as a mark for missing data.
    possible : Bounds
        A value outside it is refused.
    spike : float or None
        The least jump from both neighbours that is reported. With None it is half the spread of the series.
    other_units : str
        A pattern for what is written like a unit of the quantity. If it is none of ``units``, that is a question.
    unit_option : str
        The option with which a user states the unit, if the quantity's section has it.
    """

    name: str
    unit: str | None
    units: tuple[Unit, ...]
    titles: str
    other_titles: str = "^$"
    usual: Bounds = ANY
    possible: Bounds = _FINITE
    spike: float | None = None
    other_units: str = "^$"
    unit_option: str = "unit"

    def unit_in(self, text: str) -> Unit | None:
        """Find the unit that a text names. It may be a multiple, as in ``0.1 m/s``."""
        text = text.lower()
        for unit in self.units:
            if found := re.search(unit.pattern, text):
                before = text[: found.start()]
                multiple = re.search(r"(?:\bin |[\[(])(0[.,]0*1|1/10+) ?(?:graden |degrees |deg )?$", before)
                if multiple is None:
                    return unit
                share = float(Fraction(multiple[1].replace(",", ".")))
                return replace(unit, name=f"{share:g} {unit.name}", factor=share * unit.factor)
        return None

    def columns_in(self, table: Table) -> list[int]:
        """Find the columns whose title names the quantity."""
        others = set(table.find(self.other_titles))
        return [column for column in table.find(self.titles) if column not in others]


def word(alternatives: str) -> str:
    """Write the pattern of a whole word. Unlike for ``\\b``, a digit or an underscore may touch it."""  # noqa: D301
    return f"(?<![a-z])(?:{alternatives})(?![a-z])"


#: Statistics that a logger writes beside a mean. They may be glued to the name, as in ``Spd80mNMax``.
_NOT_A_MEAN = "|".join(
    (
        "max",
        r"(?<!\d)(?<!\d[ _-])min(?!ut|al)",  # but not "10 min"
        "std|stabw|abweich|sigma|dev(?!ice)|sd(?![a-z])",
        word("var|variance|count|flag|qc"),
    )
)
_METRES_PER_SECOND = "|".join(
    (
        r"(?<![mdk])m ?/ ?s|(?<![mdk])m[_ ]per[_ ]s|(?<![io])met(re|er)s? ?(/|per) ?s",
        rf"(?<!\d){word('m[ _.]?s|mps')}",  # but not the south boom at "80mS"
        r"^([uv]|si|ws)\d+$",  # the names of ECMWF, whose unit is fixed
    )
)

WIND = InputQuantity(
    name="wind speed",
    unit="m/s",
    units=(
        Unit("km/h", r"km[ ._]?(/|per|p)?[ _]?[hu]|kph|kilomet(re|er)s? ?(/|per) ?h", KM_H_M_S),
        Unit("kn", word("kn|kts?|knots?|knoten"), KNOT_M_S),
        Unit("mph", r"mp/?h|miles? ?(/|per) ?h", 0.44704),
        Unit("cm/s", r"cm ?/ ?s|cm[ .]s", 0.01),
        Unit("ft/s", r"(ft|feet) ?(/|per) ?s|ft[ .]s\W*1", FOOT_M),
        Unit("m/s", _METRES_PER_SECOND, typical=Bounds(0, 13)),
    ),
    titles=rf"speed|geschw|snelheid|veloci[dt]|vitesse|anem|spd|{word('ws|wsp|si|ff|vel|hws|vhm?|sfcwind')}",
    other_titles="|".join(
        (
            _NOT_A_MEAN,
            f"dir|richt|vane|°|deg|{word('wd')}",
            "gust|b[öo]e|spitze|stoot|stoten|rafale|r[aá]faga|racha|raffic|rajada|vindkast|vindstød|byvind|puuska|poryw",
            f"peak|vert|turb|friction|shear|veer|chill|{word('gst|ti|w|z')}",
            f"disp|broad|spect|doppler|radial|sound|qual|avail|error|uncert|{word('cnr|snr|los')}",
            f"power|rotor|generator|{word('[kmg]wh?')}",
        )
    ),
    usual=Bounds(0, 90),
    possible=Bounds(0, 90),
    spike=15,
    other_units=rf"\w+ ?(/|per ) ?{word('s|sec|seconds?|min|minutes?|h|hr|hours?|d|day')}|{word('bft|beaufort')}",
)
WIND_COMPONENT = replace(WIND, usual=Bounds(-90, 90), possible=Bounds(-90, 90))
#: On pressure levels, which reach into the jet stream.
WIND_ALOFT = replace(WIND, usual=Bounds(-200, 200), possible=Bounds(-200, 200))

_PER_ENERGY = (
    Unit("ct/kWh", rf"({word('ct|cts|c|cents?|snt|øre|öre|ore|p|pence')}|eurocent).{{0,20}}k.?wh", 10),
    Unit("EUR/kWh", "k.?wh", 1000),
    Unit("EUR/MWh", "m.?wh", typical=Bounds(15, math.inf)),
)
#: The coupled auction has allowed -500 to 5,000 EUR/MWh, and Australia's market more than 10,000.
PRICE = InputQuantity(
    name="day-ahead price",
    unit="EUR/MWh",
    units=_PER_ENERGY,
    titles=(
        r"price|preis|prijs|prix|precio|preço|prezzo|pris\b|spot|day.?ahead|\bapx\b|epex|^rrp$"
        r"|(eur|€|ct|cent|dkk|nok|sek|pln|gbp|chf|czk|usd)\W?(/|_per_|_)\W?[mk]wh"
    ),
    other_titles=r"intraday|imbalance|onbalans|^co2|emission|forecast|load|area$|volume",
    usual=Bounds(-900, 9000),
    possible=Bounds(-100_000, 100_000),
    spike=1000,
)
#: The European platforms for balancing energy allow 15,000 EUR/MWh either way, and may go to 99,999.
IMBALANCE_PRICE = InputQuantity(
    name="imbalance price",
    unit="EUR/MWh",
    units=(*_PER_ENERGY[:2], replace(_PER_ENERGY[2], typical=ANY)),
    titles=r"(imbalance|onbalans|ausgleichsenergie).*(price|prijs|preis|eur|€)|^rebap",
    usual=Bounds(-15_000, 15_000),
    possible=Bounds(-100_000, 100_000),
    spike=3000,
)
#: Its own reader finds the time that a price pays for.
RESERVE_PRICE = InputQuantity(
    name="reserve price",
    unit="EUR/MW",
    units=(Unit("EUR/kW", word("k.?wh?"), 1000), Unit("EUR/MW", word("mwh?"), typical=ANY)),
    titles="price|eur|€",
    usual=Bounds(-900, 50_000),
    possible=Bounds(-100_000, 1_000_000),
    spike=3000,
)
ACTIVATION = InputQuantity(
    name="activated power",
    unit="MW",
    units=(
        Unit("kWh per quarter-hour", "k.?wh", 4 / 1000),
        Unit("MWh per quarter-hour", "mwh.?pt[eu]", 4),
        Unit("kW", word("k.?w"), 1 / 1000),
        Unit("MW", f"{word('mw')}|power.afrr", typical=ANY),
    ),
    titles="",
    usual=Bounds(-9000, 9000),
    possible=Bounds(-50_000, 50_000),
    spike=2000,
)
FREQUENCY = InputQuantity(
    name="deviation from 50 Hz",
    unit="mHz",
    units=(
        Unit("Hz", word("hz"), 1000, -1000 * NOMINAL_HZ, typical=Bounds(49.5, 50.5)),
        Unit("mHz", "mhz", typical=Bounds(0.5, 200)),
    ),
    titles=rf"frequen|{word('m?hz')}",
    usual=Bounds(-900, 900),
    possible=Bounds(-2500, 2500),
    spike=300,
)

_PREFIXES = {"k": 1.0, "M": 1e3, "G": 1e6, "": 1e-3}
#: Their factors give kW.
POWER_UNITS = tuple(
    Unit(f"{prefix}W{hour}", rf"(?<![a-z]){prefix.lower()}[ _]?w{hour}(?![a-z/])", factor, per_step=bool(hour))
    for prefix, factor in _PREFIXES.items()
    for hour in ("", "h")
)
LOAD = InputQuantity(
    name="load",
    unit=None,
    units=POWER_UNITS,
    titles=rf"{word('load|last')}|demand|consumption|verbruik|verbrauch|total.substation",
    other_titles=r"forecast|prognose|residual|price|eur|€|speed|factor",
)
GENERATION = replace(
    LOAD, name="generation", titles=rf"^p$|^electricity$|generation|production|opwek|erzeugung|{word('pv')}"
)

_PER_M2 = r"\W{0,3}(per.)?m\W{0,4}[2²]|_(per_)?m_?2"
IRRADIANCE = InputQuantity(
    name="irradiance",
    unit="W/m²",
    units=(
        Unit("J/cm²", r"j\W{0,3}cm", 1e4 / 3600, per_step=True),
        Unit("MJ/m²", f"mj({_PER_M2})|mj/hr", 1e6 / 3600, per_step=True),
        Unit("kJ/m²", f"kj({_PER_M2})", 1e3 / 3600, per_step=True),
        Unit("J/m²", f"j({_PER_M2})", 1 / 3600, per_step=True),
        Unit("kWh/m²", f"k.?wh({_PER_M2})", 1000, per_step=True),
        Unit("Wh/m²", f"wh({_PER_M2})", per_step=True),
        Unit("kW/m²", f"k.?w({_PER_M2})", 1000),
        Unit("W/m²", f"w({_PER_M2})", typical=Bounds(2, 1500)),
    ),
    titles=(
        r"^(ssrd|ghi|swgdn|swdown|rsds|allsky_sfc_sw_dwn|g\(h\))(?![a-z])|^shortwave_radiation(?!_instant)"
        r"|global.{0,12}(rad|irrad|strahl|stral|horiz)|^(solar.)?(irradiance|radiation)|surface_downwelling_shortwave"
    ),
    other_titles=rf"{_NOT_A_MEAN}|clear|tilt|inclin|plane|normal|direct|diffuse|uncert|{word('poa|gti|dni|dhi')}",
    usual=Bounds(-50, 1500),
    possible=Bounds(-50, 1500),
    spike=800,
)
TEMPERATURE = InputQuantity(
    name="air temperature",
    unit="°C",
    units=(
        Unit("°F", r"(°|deg\w*\W?|[\[(_])f(?![a-z])|fahrenheit", 5 / 9, -160 / 9),
        Unit("°C", r"(°|deg\w*\W?|[\[(_])c(?![a-z])|cel[sc]ius", typical=Bounds(0, 45)),
        Unit("K", r"(°|deg\w*\W?|[\[( _])k(?![a-z])|kelvin", offset=-273.15, typical=Bounds(200, 330)),
    ),
    titles=r"temp|^(t2m?|tas|tamb|t_?air|ta|airtc?)(?![a-z])",
    other_titles="|".join(
        (
            _NOT_A_MEAN,
            "dew|soil|skin|sea|water|wet|apparent|potential",
            f"module|cell|panel|batt|logger|enclosure|intern|{word('int|upper|lower|ptemp|cpu')}",
        )
    ),
    usual=Bounds(-90, 60),
    possible=Bounds(-90, 60),
    spike=15,
    unit_option="temperature_unit",
)

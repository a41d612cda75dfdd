"""Bidding zones: their names, as entsoe-py writes them, their clocks, and how they are balanced."""

import re

import numpy as np
import pandas as pd

from awehps.errors import InputError, nearest

DEFAULT_ZONE = "NL"

_CENTRAL = (
    "AL AT BA BE CH CZ DE_LU DE_AT_LU DK_1 DK_2 ES FR HR HU IT_BRNN IT_CALA IT_CNOR IT_CSUD IT_FOGN IT_GR IT_NORD "
    "IT_NORD_AT IT_NORD_CH IT_NORD_FR IT_NORD_SI IT_PRGP IT_ROSN IT_SACO_AC IT_SACO_DC IT_SARD IT_SICI IT_SUD ME "
    "MK NL NO_1 NO_2 NO_2_NSL NO_3 NO_4 NO_5 PL RS SE_1 SE_2 SE_3 SE_4 SI SK XK"
)
TIMEZONES = {
    **dict.fromkeys(_CENTRAL.split(), "Europe/Amsterdam"),
    **dict.fromkeys(["BG", "EE", "FI", "GR", "LT", "LV", "RO", "CY"], "Europe/Helsinki"),
    **dict.fromkeys(["UA", "UA_BEI", "UA_IPS"], "Europe/Kyiv"),
    **dict.fromkeys(["GB", "IE_SEM", "PT"], "Europe/Lisbon"),
    "GE": "Asia/Tbilisi",
    "MD": "Europe/Chisinau",
    "TR": "Europe/Istanbul",
}
#: Zones that publish a second, local auction beside the coupled one.
TWO_AUCTIONS = ("DE_LU", "DE_AT_LU", "AT")
#: Germany's four grid operators. They share one imbalance price and one price of FCR, but not one mean price of aFRR.
_GERMAN_OPERATORS = ("DE_TENNET", "DE_AMPRION", "DE_50HZ", "DE_TRANSNET")

# The imbalance settlement period of a country in minutes, until each date in UTC. The Nordic countries went to 15
# minutes on 22 May 2023, but Sweden's published prices of reserves still look like prices per hour. So that period is
# left open, like those of the countries that are not listed.
_ALWAYS = "2201-01-01"
_SETTLEMENT_MINUTES = {
    **{country: {_ALWAYS: 15} for country in ("AT", "BE", "CH", "DE", "NL")},
    **{country: {"2023-05-21 22:00": 60} for country in ("DK", "FI", "NO", "SE")},
    "FR": {"2024-12-31 23:00": 30, _ALWAYS: 15},
}

# How ENTSO-E, SMARD, Energy-Charts and Ember spell zones.
_SPELLINGS = (
    "AT Austria Österreich, BE Belgium Belgien, BG Bulgaria, CH Switzerland Schweiz, CZ Czechia Tschechien, "
    "DE_LU Germany Luxembourg Deutschland/Luxemburg Germany/Luxembourg, DK_1 Dänemark1 Denmark1, "
    "DK_2 Dänemark2 Denmark2, EE Estonia, ES Spain, FI Finland, FR France Frankreich, GB UnitedKingdom, "
    "GR Greece, HR Croatia, HU Hungary Ungarn, IE_SEM Ireland, IT_NORD IT-North Italien(Nord) NorthernItaly, "
    "IT_CNOR IT-CNORTH IT-Centre-North, IT_CSUD IT-CSOUTH IT-Centre-South, IT_SUD IT-South, IT_SARD IT-Sardinia, "
    "IT_SICI IT-Sicily, IT_CALA IT-Calabria, IT_ROSN IT-Rossano, IT_BRNN IT-Brindisi, IT_FOGN IT-Foggia, "
    "IT_PRGP IT-Priolo, LT Lithuania, LV Latvia, ME Montenegro, MK NorthMacedonia, NL Netherlands Niederlande, "
    "NO_2 Norwegen2 Norway2, PL Poland Polen, PT Portugal, RO Romania, RS Serbia, SE_4 Schweden4 Sweden4, "
    "SI Slovenia Slowenien, SK Slovakia"
)


def _squeezed(text: str) -> str:
    return re.sub(r"^bzn|bzn$", "", re.sub(r"[\W_]", "", text.lower()))


_BY_SPELLING = {_squeezed(zone): zone for zone in TIMEZONES} | {
    _squeezed(name): entry.split()[0] for entry in _SPELLINGS.split(",") for name in entry.split()
}


def find_zone(text: str) -> str | None:
    """The zone that a provider's label means, if any.

    >>> find_zone("BZN|DE-LU"), find_zone("Dänemark 1"), find_zone("Price")
    ('DE_LU', 'DK_1', None)
    """
    return _BY_SPELLING.get(_squeezed(text))


def zone_name(text: str) -> str:
    """Like :func:`find_zone`, but anything else is refused."""
    if zone := find_zone(text):
        return zone
    if parts := [zone for zone in TIMEZONES if zone.startswith(f"{text.strip().upper()}_")]:
        raise InputError(f"{text} is a country, not a bidding zone; choose from {', '.join(parts)}")
    raise InputError(f"{text!r} is not a bidding zone; {nearest(text.upper(), TIMEZONES)}")


def balancing_areas(kind: str, zone: str) -> tuple[str, ...]:
    """Return the areas under which ENTSO-E may publish a zone's series, in the order in which to ask them.

    German imbalance prices have not been under the bidding zone since June 2022, and German reserves are by operator.

    >>> balancing_areas("fcr", "NL"), balancing_areas("imbalance", "DE_LU")[:3]
    (('NL',), ('DE_LU', 'DE', 'DE_TENNET'))
    """
    if not zone.startswith("DE_") or kind not in ("imbalance", "fcr", "afrr"):
        return (zone,)
    country = ("DE",) if kind == "imbalance" else ()
    return (zone, *country, *_GERMAN_OPERATORS)


def settlement_minutes(area: str | None, times: pd.DatetimeIndex) -> np.ndarray:
    """Return the length of an area's imbalance settlement period at each time, or NaN where it is not known.

    >>> settlement_minutes("FR", pd.to_datetime(["2024-12-31 22:00Z", "2024-12-31 23:00Z"])).tolist()
    [30.0, 15.0]
    """
    country = (area or "").partition("_")[0]
    minutes = np.full(len(times), np.nan)
    for until, length in reversed(_SETTLEMENT_MINUTES.get(country, {}).items()):
        minutes[times < pd.Timestamp(until, tz="UTC")] = length
    return minutes

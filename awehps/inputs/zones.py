"""Bidding zones: their names, as entsoe-py writes them, and their clocks."""

import re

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

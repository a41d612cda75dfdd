"""Keys that set other keys: a set of assumptions, and a store's technology.

A preset gives the keys that the user leaves out. When it is switched, each key that had the old preset's value takes
the new one's, and all others stay.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from awehps.degradation import DepthCurve, NaumannFade, PowerLaw, Throughput
from awehps.errors import Note
from awehps.storage import CATALOGUE, Technology
from awehps.study.keys.exploring import RANGES_OF_A_TECHNOLOGY

if TYPE_CHECKING:
    from awehps.study.keys.study import Study

#: What ``assumptions: realistic`` sets, step by step from the thesis's case. Each step has its keys and its source.
REALISTIC: dict[str, tuple[dict[str, Any], str]] = {
    "The site's own wind profiles": ({"kite.wind_profile": "site"}, "the study's wind; Schelbergen et al. (2020)"),
    "Each store bears its own loss": (
        {"kite.smoothing_loss": "store", "ultracapacitor.technology": "ultracapacitor"},
        "ours: 95 % for the ultracapacitor",
    ),
    "Availability of 95 %": ({"kite.availability": 0.95}, "ours"),
    "An LFP battery, priced per kWh and per kW": ({"battery.technology": "lfp"}, CATALOGUE["lfp"].source),
    "Wear by age and by cycling add up": ({"ageing.causes_add": True}, "ours"),
    "Replacements as cash, with salvage": ({"lifetime.replacements": "cash", "lifetime.salvage": True}, "ours"),
    "Support for 15 years, none at negative prices": (
        {"support.years": 15, "support.paid_at_negative_prices": False},
        "ours, after the Dutch SDE++",
    ),
    "A reserve for each direction": ({"kite.reserve": "by_direction"}, "the kite's own cycle"),
}
#: The keys on which a preset depends.
SWITCHES = frozenset((
    "assumptions", "battery.technology", "ultracapacitor.technology", "lifetime.replacements", "kite.table",
    "kite.measurements", "kite.design", "kite.wind_profile", "kite.shear_exponent",
))  # fmt: skip
_AS_IN_THE_CATALOGUE = (
    "price_eur_per_kwh", "price_eur_per_kw", "c_rate", "soc_min", "soc_max", "charge_efficiency",
    "discharge_efficiency",
)  # fmt: skip


def _of_technology(store: str, technology: Technology) -> dict[str, Any]:
    """A technology of the catalogue, as the keys of one of a study's two stores."""
    keys: dict[str, Any] = {f"{store}.{name}": getattr(technology, name) for name in _AS_IN_THE_CATALOGUE}
    ageing = technology.ageing
    if isinstance(ageing, Throughput | DepthCurve):
        keys[f"{store}.life_years"] = ageing.life_years
    if isinstance(ageing, Throughput):
        keys[f"{store}.life_cycles"] = ageing.life_cycles
    if store != "battery":
        return keys

    keys["battery.self_discharge_per_hour"] = technology.self_discharge_per_hour
    if isinstance(ageing, NaumannFade):
        keys["ageing.model"] = "naumann"
    if isinstance(ageing, DepthCurve) and isinstance(ageing.cycles_to_failure, PowerLaw):
        keys["ageing.model"] = "rainflow"
        keys["ageing.full_depth_cycles"] = ageing.cycles_to_failure.full_depth_cycles
    keys["uncertainty.ranges"] = RANGES_OF_A_TECHNOLOGY
    return keys


def _realistic(given: Callable[[str], Any]) -> dict[str, Any]:
    """The realistic keys, without those that the study's kite or its own keys rule out."""
    keys = {name: value for step, _ in REALISTIC.values() for name, value in step.items()}
    has_one_curve = given("kite.table") or given("kite.measurements")
    if has_one_curve or given("kite.shear_exponent") is not None:
        del keys["kite.wind_profile"]
    is_solved = given("kite.design") or (given("kite.wind_profile") or keys.get("kite.wind_profile")) == "site"
    if has_one_curve or not is_solved:  # such a curve already bears a loss
        del keys["kite.smoothing_loss"]
    if given("lifetime.replacements") == "annuity":
        del keys["lifetime.salvage"]
    return keys


def preset(value_of: Callable[[str], Any]) -> dict[str, Any]:
    """The values that stand in for the defaults, by dotted key. ``value_of`` gives a key's own value, or None.

    >>> preset({"battery.technology": "nmc"}.get)["battery.price_eur_per_kwh"]
    403.0
    """

    def given(name: str) -> Any:
        value = value_of(name)
        return value.strip().lower() if isinstance(value, str) else value

    keys = _realistic(given) if given("assumptions") == "realistic" else {}
    for store in ("battery", "ultracapacitor"):
        name = given(f"{store}.technology") or keys.get(f"{store}.technology")
        if isinstance(name, str) and name in CATALOGUE:
            keys |= _of_technology(store, CATALOGUE[name])
    return keys


#: Every key that some preset sets.
PRESET_KEYS = frozenset(_realistic(lambda name: None)).union(
    *(_of_technology(store, one) for store in ("battery", "ultracapacitor") for one in CATALOGUE.values())
)


def unfollowed_notes(study: "Study") -> list[Note]:
    """Say which of the realistic assumptions the study's kite cannot follow."""
    if study.assumptions != "realistic":
        return []
    followed = preset(study.get)
    lacking = []
    if "kite.wind_profile" not in followed and study.kite.wind_profile == "design":
        lacking.append("flies in the profile that it was made for (kite.wind_profile)")
    if "kite.smoothing_loss" not in followed and study.kite.smoothing_loss == "curve":
        lacking.append("bears the same loss in smoothing with every store (kite.smoothing_loss)")
    if not lacking:
        return []
    return [Note("partly-realistic", f"Under the realistic assumptions too, this kite {', and '.join(lacking)}.")]

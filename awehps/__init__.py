"""What an airborne wind energy system with storage is worth, at your site and in your market.

Four models make the core: :mod:`~awehps.power_curve`, :mod:`~awehps.smoothing`, :mod:`~awehps.dispatch` and
:mod:`~awehps.degradation`. :func:`simulate` and :func:`compare` join them with :mod:`~awehps.finance`, and
:func:`evaluate` does the same from a study file. The names load on first use, which keeps the import quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from awehps import _released

__version__ = "0.1.0"

_released.install()

if TYPE_CHECKING:  # for editors; a test holds this list to the one below
    from awehps import degradation, dispatch, explore, finance, inputs, plots, power_curve, smoothing
    from awehps.chain import compare, simulate
    from awehps.dispatch import Schedule, Site, optimal_dispatch, rolling_dispatch, window_dispatch
    from awehps.errors import DataWarning, InputError, Note
    from awehps.explore.sweeps import sweep
    from awehps.finance import Finance, Support
    from awehps.inputs import read_prices, read_wind, read_wind_profile, sample_data
    from awehps.results import Result, Results
    from awehps.scenario import Grid, Kite, Pv, Scenario, SecondStore
    from awehps.storage import BATTERY, ULTRACAPACITOR, Storage, Technology
    from awehps.study import Variant, evaluate, load_study, run_study

_HOMES = {
    "chain": ("compare", "simulate"),
    "dispatch": ("Schedule", "Site", "optimal_dispatch", "rolling_dispatch", "window_dispatch"),
    "errors": ("DataWarning", "InputError", "Note"),
    "explore.sweeps": ("sweep",),
    "finance": ("Finance", "Support"),
    "inputs": ("read_prices", "read_wind", "read_wind_profile", "sample_data"),
    "results": ("Result", "Results"),
    "scenario": ("Grid", "Kite", "Pv", "Scenario", "SecondStore"),
    "storage": ("BATTERY", "ULTRACAPACITOR", "Storage", "Technology"),
    "study": ("Variant", "evaluate", "load_study", "run_study"),
}
_MODULES = (
    "degradation", "dispatch", "explore", "finance", "inputs", "kite", "long_term", "plots", "power_curve", "profiles",
    "quantities", "report", "smoothing", "storage", "study", "timeline", "turbine",
)  # fmt: skip

__all__ = [
    "BATTERY",
    "ULTRACAPACITOR",
    "DataWarning",
    "Finance",
    "Grid",
    "InputError",
    "Kite",
    "Note",
    "Pv",
    "Result",
    "Results",
    "Scenario",
    "Schedule",
    "SecondStore",
    "Site",
    "Storage",
    "Support",
    "Technology",
    "Variant",
    "compare",
    "degradation",
    "dispatch",
    "evaluate",
    "explore",
    "finance",
    "inputs",
    "load_study",
    "optimal_dispatch",
    "plots",
    "power_curve",
    "read_prices",
    "read_wind",
    "read_wind_profile",
    "rolling_dispatch",
    "run_study",
    "sample_data",
    "simulate",
    "smoothing",
    "sweep",
    "window_dispatch",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"awehps.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"awehps.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'awehps' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES, "__version__"})

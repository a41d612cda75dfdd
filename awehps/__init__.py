"""What an airborne wind energy system with storage is worth, at your site and in your market.

The names in ``__all__`` are the public interface. They load on first use, which keeps the import quick.
"""

from importlib import import_module
from typing import Any

from awehps import _released

__version__ = "0.1.0"

_released.install()

_HOMES = {
    "DataWarning": "errors",
    "InputError": "errors",
    "Schedule": "dispatch.schedule",
    "Site": "dispatch.site",
    "Storage": "storage.technology",
    "load_study": "study.file",
    "optimal_dispatch": "dispatch.optimal",
    "read_prices": "inputs.read",
    "read_wind": "inputs.read",
    "rolling_dispatch": "dispatch.rolling",
    "run_study": "study.run",
    "sweep": "explore.sweeps",
    "window_dispatch": "dispatch.window",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'awehps' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"awehps.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Ages with uncertainties for every depth of an ice or sediment core.

The names in `__all__` are the public interface; see docs/python-api.md.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would double the time in which each job starts
if TYPE_CHECKING:
    from agescale.api import date_core
    from agescale.chronology import Chronology, open_chronology
    from agescale.errors import ChronologyWarning, InputError
    from agescale.proxy_interface import Feature, Proxy, lead_lag
    from agescale.version import __version__

__all__ = [
    "Chronology",
    "ChronologyWarning",
    "Feature",
    "InputError",
    "Proxy",
    "__version__",
    "date_core",
    "lead_lag",
    "open_chronology",
]
_MODULES = {
    "Feature": "proxy_interface",
    "InputError": "errors",
    "Proxy": "proxy_interface",
    "__version__": "version",
    "date_core": "api",
    "lead_lag": "proxy_interface",
}


def __getattr__(name: str) -> object:
    # Every job imports this file, so it loads nothing until it is asked.
    if name not in __all__:
        raise AttributeError(f"module 'agescale' has no attribute '{name}'")
    return getattr(import_module(f"agescale.{_MODULES.get(name, 'chronology')}"), name)


def __dir__() -> list[str]:
    return __all__

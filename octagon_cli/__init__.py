"""octagon is a global solver for mixed-integer nonlinear models. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = ["InputError", "OctagonError", "Result", "Settings", "Status", "minimize", "predictor", "read", "solve"]

if TYPE_CHECKING:
    from octagon_cli.api import minimize, predictor, read, solve
    from octagon_cli.errors import InputError, OctagonError
    from octagon_cli.result import Result, Status
    from octagon_cli.settings import Settings

_HOMES = {
    "InputError": "errors",
    "OctagonError": "errors",
    "Result": "result",
    "Status": "result",
    "Settings": "settings",
    "minimize": "api",
    "predictor": "api",
    "read": "api",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that `octagon --help` imports no numerics."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

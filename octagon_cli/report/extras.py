"""Check for the optional packages, and say how to install one that is missing."""

import shlex
import sys
from importlib.util import find_spec

from octagon_cli.errors import InputError

# For each extra: the module that shows it is there, and what to install.
EXTRAS = {
    "cluster": ("distributed", "dask[distributed]"),
    "minlplib": ("coramin", "coramin"),
    "plots": ("matplotlib", "matplotlib"),
}


def missing(extra: str) -> str | None:
    """Return a phrase that says how to install an extra, or None if it is installed."""
    module, package = EXTRAS[extra]
    if find_spec(module):
        return None
    return f"the extra `{extra}`; install it with: {shlex.join([sys.executable, '-m', 'pip', 'install', package])}"


def require(extra: str, purpose: str) -> None:
    """Raise InputError if the extra that `purpose` needs is not installed."""
    if remedy := missing(extra):
        raise InputError(f"{purpose} needs {remedy}")

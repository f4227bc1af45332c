"""The optional packages, and what to say when one is missing."""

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
    """If the extra is not installed, how to install it."""
    module, package = EXTRAS[extra]
    if find_spec(module):
        return None
    return f"the extra `{extra}`; install it with: {shlex.join([sys.executable, '-m', 'pip', 'install', package])}"


def require(extra: str, purpose: str) -> None:
    if remedy := missing(extra):
        raise InputError(f"{purpose} needs {remedy}")

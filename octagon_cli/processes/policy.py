"""Decide whether a child is forked or spawned, and whether it is kept for another job.

A guest in a caller's process must not fork. The caller may hold OpenMP threads, another HiGHS, an import lock or a
locale, and a fork would inherit them broken. The command line and every child own their process, and fork on Linux.
"""

import os
import sys

from octagon_cli.errors import InputError
from octagon_cli.processes import system

START_METHOD = "OCTAGON_START_METHOD"  # the environment variable that overrides the choice

_guest, _long_lived = True, False


def own_process() -> None:
    """Declare that this process runs nothing but octagon."""
    global _guest
    _guest = False


def serve_many_jobs() -> None:
    """Declare that this process may outlive one solve, so that its children are worth keeping."""
    global _long_lived
    _long_lived = True


def is_guest() -> bool:
    """Tell whether this process is a caller's, which uses octagon as a library."""
    return _guest


def forks() -> bool:
    """Tell whether a new child is a fork of this process, and not a fresh interpreter."""
    method = os.environ.get(START_METHOD, "")
    if method not in ("", "spawn", "fork"):
        raise InputError(f"{START_METHOD} is {method!r}; set it to spawn or fork, or unset it")
    if method == "spawn" or not hasattr(os, "fork"):
        return False
    return method == "fork" or (sys.platform == "linux" and not _guest) or system.interpreter() is None


def keeps_children() -> bool:
    """Tell whether a child that has done its job should wait for another."""
    return _long_lived or not forks()

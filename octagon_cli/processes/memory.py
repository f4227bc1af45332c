"""Tell whether a failure may be due to a lack of memory, which libraries report in many ways or not at all."""

import sys
from collections.abc import Iterable

from octagon_cli.processes.system import ending

AMPLE = 4 * 2**30  # a cap on the address space above this is hardly reached by loading libraries
SIGNS = "MemoryError", "bad_alloc", "Cannot allocate memory"


def _cap() -> int | None:
    """Return the cap on this process's address space or data in bytes, or None if there is none."""
    if sys.platform == "win32":
        return None
    import resource

    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((cap for cap in caps if cap != resource.RLIM_INFINITY), default=None)


def memory_advice(failures: Iterable[str]) -> str:
    """Return a sentence about memory if these messages of failure, or a low cap, point to it, and otherwise ""."""
    text, cap = " ".join(failures), _cap()
    ran_out = any(sign in text for sign in SIGNS)
    if cap is not None and (ran_out or cap < AMPLE):
        return f"Memory is capped at {cap / 2**20:.0f} MB, which may be the cause; raise the cap (ulimit -v or -d)."
    if ran_out:
        return "Memory ran out; free some, or use fewer --threads."
    return "A system that is out of memory kills with signal 9; check for that." if ending(-9) in text else ""

"""Call the C interface of HiGHS, in the same library that python-mip uses."""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

from octagon_cli.errors import OctagonError

OPTIMAL, INFEASIBLE, UNBOUNDED_OR_INFEASIBLE, UNBOUNDED = 7, 8, 9, 10  # model statuses
LIMITS = (11, 12, 13, 14, 16, 17)  # statuses for a limit on objective, time, iterations or solutions, or an interrupt
TIME_LIMIT = 13

_TYPES = {"p": ctypes.c_void_p, "i": ctypes.c_int, "d": ctypes.c_double, "s": ctypes.c_char_p}
_SIGNATURES = {
    "passLp": "piiiiidpppppppp",
    "run": "p",
    "destroy": "p",
    "getModelStatus": "p",
    "getBasis": "ppp",
    "setBasis": "ppp",
    "getDualRay": "ppp",
    "getSolution": "ppppp",
    "getIntInfoValue": "psp",
    "setBoolOptionValue": "psi",
    "setIntOptionValue": "psi",
    "setDoubleOptionValue": "psd",
    "setStringOptionValue": "pss",
}


def library_path() -> str:
    """Return the path of highsbox's library. That of highspy, which python-mip would prefer, has no C interface."""
    import highsbox

    folder = Path(highsbox.highs_dist_dir())
    for path in (*folder.glob("lib*/libhighs.[sd][oy]*"), *folder.glob("bin/highs.dll")):
        return str(path)
    raise OctagonError("highsbox holds no HiGHS library; install it again")


@cache
def library() -> Any:
    """Load HiGHS once, and return it with the argument types of its functions declared."""
    highs = ctypes.CDLL(library_path())
    highs.Highs_create.restype = ctypes.c_void_p
    for name, kinds in _SIGNATURES.items():
        getattr(highs, f"Highs_{name}").argtypes = [_TYPES[kind] for kind in kinds]
    return highs


def set_options(handle: int, **options: Any) -> None:
    """Set options of a HiGHS instance, each through the setter for its value's type."""
    for name, value in options.items():
        kind = {bool: "Bool", int: "Int", float: "Double", str: "String"}[type(value)]
        setter = getattr(library(), f"Highs_set{kind}OptionValue")
        setter(handle, name.encode(), value.encode() if kind == "String" else value)


def count(handle: int, name: bytes) -> int:
    """Return an integer that HiGHS reports on its last solve, such as the number of simplex iterations."""
    value = ctypes.c_int()
    library().Highs_getIntInfoValue(handle, name, ctypes.byref(value))
    return value.value

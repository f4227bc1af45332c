"""Call the C interface of the Ipopt that comes with CasADi. Unlike CasADi's own, it takes a new shape each solve."""

import ctypes as c
import sys
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import OctagonError

SOLVED, LIMITS, UNDEFINED = (0, 1), (-1, -4, -5), -13  # Ipopt's return codes
LIBRARY_NAMES = "libipopt.so*", "libipopt*.dylib", "libipopt-[0-9]*.dll", "ipopt*.dll"
_INT, _BOOL, _REAL, _POINTER = c.c_int, c.c_bool, c.c_double, c.c_void_p
_VALUE = c.CFUNCTYPE(_BOOL, _INT, _POINTER, _BOOL, _POINTER, _POINTER)
_ROWS = c.CFUNCTYPE(_BOOL, _INT, _POINTER, _BOOL, _INT, _POINTER, _POINTER)
_JACOBIAN = c.CFUNCTYPE(_BOOL, _INT, _POINTER, _BOOL, _INT, _INT, _POINTER, _POINTER, _POINTER, _POINTER)
_HESSIAN = c.CFUNCTYPE(
    _BOOL, _INT, _POINTER, _BOOL, _REAL, _INT, _POINTER, _BOOL, _INT, _POINTER, _POINTER, _POINTER, _POINTER
)


class Nlp(Protocol):
    """An NLP is min f(x) with least ≤ g(x) ≤ most. Its functions read `x` and `multipliers`, which the solver fills."""

    x: Array
    multipliers: Array
    bounds: tuple[Array, Array, Array, Array]  # lower, upper, least, most
    jacobian_pattern: Array  # the entries' row and column indices, as two rows of C ints
    hessian_pattern: Array  # the indices of one triangle of the Hessian, in that form

    def values(self) -> tuple[Array, Array]:
        """Return the objective f and the rows g."""

    def derivatives(self) -> tuple[Array, Array]:
        """Return the objective's gradient, and the Jacobian's entries."""

    def hessian(self, objective: float) -> Array:
        """Return the entries of the Hessian of the Lagrangian, objective·f + multipliers·g."""


class Outcome(NamedTuple):
    """The outcome of a solve is Ipopt's return code, and a count from which its work is estimated."""

    code: int
    iterations: int  # or an eighth of the evaluations, if line searches make that more


def _library_path() -> Path:
    """Return the path of Ipopt's library. PyPI's CasADi has it in its folder, and conda-forge's in the prefix."""
    import casadi

    for folder in (Path(casadi.__file__).parent, Path(sys.prefix, "lib"), Path(sys.prefix, "Library", "bin")):
        if paths := [path for pattern in LIBRARY_NAMES for path in folder.glob(pattern)]:
            return min(paths)
    raise OctagonError("this CasADi comes with no Ipopt library; install conda-forge's ipopt, or PyPI's casadi")


@cache
def _library() -> Any:
    """Load Ipopt's shared library."""
    library = c.CDLL(str(_library_path()))
    bounded, callbacks = (_INT, _POINTER, _POINTER), (_VALUE, _ROWS, _VALUE, _JACOBIAN, _HESSIAN)
    library.CreateIpoptProblem.argtypes = *bounded, *bounded, _INT, _INT, _INT, *callbacks
    library.CreateIpoptProblem.restype = _POINTER
    return library


def _set_options(handle: c.c_void_p, options: Mapping[str, str | int | float]) -> None:
    library = _library()
    for name, value in options.items():
        if isinstance(value, str):
            library.AddIpoptStrOption(handle, name.encode(), value.encode())
        elif isinstance(value, int):
            library.AddIpoptIntOption(handle, name.encode(), value)
        else:
            library.AddIpoptNumOption(handle, name.encode(), _REAL(value))


def _give(address: int, values: Array) -> bool:
    """Copy the values to Ipopt's address. Return False if they are not finite, which tells Ipopt they are undefined."""
    c.memmove(address, values.tobytes(), values.nbytes)
    return bool(np.isfinite(values.sum()))


class _Lazy:
    """This is a pair of arrays that is computed on first use, once at each point."""

    def __init__(self, compute: Callable[[], tuple[Array, Array]]) -> None:
        self._compute, self.count = compute, 0
        self.known: tuple[Array, Array] | None = None

    def __getitem__(self, k: int) -> Array:
        if self.known is None:
            self.known, self.count = self._compute(), self.count + 1
        return self.known[k]


def solve(nlp: Nlp, options: Mapping[str, str | int | float]) -> Outcome:
    """Run Ipopt from `nlp.x`, and leave its answer there."""
    library, values, derivatives = _library(), _Lazy(nlp.values), _Lazy(nlp.derivatives)
    x, x_address, multipliers_address = nlp.x.copy(), nlp.x.ctypes.data, nlp.multipliers.ctypes.data

    def at(address: int, new: bool) -> bool:
        if new:
            c.memmove(x_address, address, nlp.x.nbytes)
            values.known = derivatives.known = None
        return True

    def jacobian(_n: int, x: int, new: bool, _m: int, _size: int, rows: int, columns: int, out: int, _: int) -> bool:
        if out:
            return at(x, new) and _give(out, derivatives[1])
        return _give(rows, nlp.jacobian_pattern[0]) and _give(columns, nlp.jacobian_pattern[1])

    def hessian(_n: int, x: int, new: bool, objective: float, _m: int, multipliers: int, *rest: int) -> bool:
        rows, columns, out = rest[2:5]
        if out:
            c.memmove(multipliers_address, multipliers, nlp.multipliers.nbytes)
            return at(x, new) and _give(out, nlp.hessian(objective))
        return _give(rows, nlp.hessian_pattern[0]) and _give(columns, nlp.hessian_pattern[1])

    callbacks = (
        _VALUE(lambda _n, x, new, out, _: at(x, new) and _give(out, values[0])),
        _ROWS(lambda _n, x, new, _m, out, _: at(x, new) and _give(out, values[1])),
        _VALUE(lambda _n, x, new, out, _: at(x, new) and _give(out, derivatives[0])),
        _JACOBIAN(jacobian),
        _HESSIAN(hessian),
    )
    n, m, ends = len(x), len(nlp.multipliers), [end.ctypes.data if len(end) else None for end in nlp.bounds]
    sizes = nlp.jacobian_pattern.shape[1], nlp.hessian_pattern.shape[1]
    handle = _POINTER(library.CreateIpoptProblem(n, *ends[:2], m, *ends[2:], *sizes, 0, *callbacks))
    if not handle:
        return Outcome(UNDEFINED, 0)
    try:
        _set_options(handle, options)
        code = library.IpoptSolve(handle, _POINTER(x.ctypes.data), *[None] * 6)
    finally:
        library.FreeIpoptProblem(handle)
    nlp.x[:] = x
    return Outcome(code, max(derivatives.count, values.count // 8))

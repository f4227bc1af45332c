"""Run simulations that are Python functions, and differentiate them by autograd on request."""

import hashlib
import importlib.util
import inspect
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from octagon_cli.blackbox.runs import Program, Request, Run, describe, finite
from octagon_cli.errors import InputError
from octagon_cli.formats.text import YES_NO


def digest(content: bytes) -> str:
    """Return a short hash of a file's content, which is the same for Windows and Unix line ends."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


@dataclass(kw_only=True)
class _Python(Program):
    """This is the base of the programs that call a Python function. An exception in it makes a failed run."""

    traceable = True
    vectorised: bool = False
    timeout: float | None = None
    names: tuple[str, ...] = ()  # the outputs' keys, for a function that returns a dictionary

    def load(self) -> Callable[..., Any]:
        """Return the function to call, importing it if need be."""
        raise NotImplementedError

    def prepare(self) -> None:
        self.load()

    def run(self, requests: Sequence[Request]) -> list[Run]:
        f = self.load()
        if len(requests) > 1 and not self.vectorised:
            return [run for request in requests for run in self.run([request])]
        try:
            with np.errstate(all="ignore"):
                if requests[0].trace:
                    with warnings.catch_warnings(action="ignore"):  # autograd's are not the user's concern
                        return [self._trace(f, requests[0])]
                if self.vectorised:
                    return self._columns(f, requests)
                return [Run([_number(y) for y in self._outputs(f(*requests[0].x))])]
        except (Exception, SystemExit) as error:
            return [Run(error=describe(error))] * len(requests)

    def _outputs(self, result: Any) -> list[Any]:
        """Return the function's result as a list with an entry for each output."""
        if isinstance(result, float):
            return [result]
        if isinstance(result, Mapping):
            if not self.names:
                raise TypeError(f"it returned a dictionary; return a number, or in a study set outputs = {[*result]}")
            return [result[name] for name in self.names]
        if hasattr(result, "columns"):  # iterating over a data frame would give its titles
            raise TypeError("it returned a data frame; return a number, a flat list or a dictionary")
        if isinstance(result, list | tuple) or getattr(result, "ndim", 0) > self.vectorised:
            return list(result)
        return [result]

    def _columns(self, f: Callable[..., Any], requests: Sequence[Request]) -> list[Run]:
        """Call a vectorised function once, with an array for each input, and return a run for each request."""
        result, count = f(*np.array([request.x for request in requests]).T.copy()), len(requests)
        if isinstance(result, list) and len(result) == count and all(map(np.isscalar, result)):
            result = np.array(result)
        columns = [np.asanyarray(column) for column in self._outputs(result)]
        if any(column.shape not in ((), (count,)) for column in columns):
            raise ValueError("a vectorised function returns, for each output, an array as long as its inputs")
        return [Run([_number(c[k] if c.ndim else c) for c in columns]) for k in range(count)]

    def _trace(self, f: Callable[..., Any], request: Request) -> Run:
        """Return the Jacobian by autograd, from one forward run and then a reverse sweep for each output."""
        import autograd
        import autograd.numpy as anp

        def traced(free: Any) -> Any:
            inputs = list(request.x)
            for position, k in enumerate(request.trace):
                inputs[k] = free[position]
            result = f(*([x * np.ones(1) for x in inputs] if self.vectorised else inputs))
            return anp.concatenate([anp.ravel(y * 1.0) for y in self._outputs(result)])

        sweep, y = autograd.make_vjp(traced)(np.array(request.x)[list(request.trace)])
        return Run(jacobian=[[finite(d) for d in sweep(seed).tolist()] for seed in np.eye(len(y))])


def _number(value: Any) -> float:
    """Return one output as a float, or as a bool for yes/no. Raise an error for anything else."""
    if isinstance(value, float):
        return finite(float(value))
    if isinstance(value, np.ndarray | np.generic):
        if value.size != 1:
            raise TypeError(f"it returned an array of shape {value.shape} as one output; give each its own number")
        value = np.nan if np.ma.is_masked(value) else value.item()  # `item` would give 0 for a masked entry
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and not hasattr(value, "__float__"):
        raise TypeError(f"it returned a {type(value).__name__} as one output; give each its own number, in a flat list")
    if isinstance(value, str) and value.strip().lower() in YES_NO:
        return YES_NO[value.strip().lower()]
    if value is None or isinstance(value, complex):
        raise TypeError(f"it returned {value!r}, not a real number")
    return value if isinstance(value, bool) else finite(float(value))


@dataclass
class PythonCallable(_Python):
    """This program is a function that the caller handed over as an object."""

    f: Callable[..., Any]

    def load(self) -> Callable[..., Any]:
        return self.f

    def definition(self) -> str:
        name = getattr(self.f, "__qualname__", type(self.f).__qualname__)
        try:
            return f"python {name} {digest(inspect.getsource(self.f).encode())}"
        except (OSError, TypeError):
            return f"python {name}"


@dataclass
class PythonFile(_Python):
    """This program is a function in a file, which is imported at the first run."""

    isolated = True
    path: Path
    attribute: str

    def load(self) -> Callable[..., Any]:
        f = getattr(_import(self.path), self.attribute, None)
        if not callable(f):
            raise InputError(f"{self.path}: has no function {self.attribute}; define it, or correct the study")
        return f

    def definition(self) -> str:
        return f"python {self.path.name}:{self.attribute} {digest(self.path.read_bytes())}"


@cache
def _import(path: Path) -> ModuleType:
    """Import the file once, under its own name unless a module already has that."""
    name = path.stem if path.stem not in sys.modules else f"{path.stem}_{digest(bytes(path))}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path}: is not a Python file; name one that ends in .py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))  # as for a script, so that it finds its neighbours
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: cannot be imported: {describe(error)}; make it run by itself first") from None
    return module

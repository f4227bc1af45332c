"""Declare every option once. The flags, the AMPL keywords and the reference page follow from this file."""

import math
import numbers
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from octagon_cli.errors import InputError


@dataclass(frozen=True)
class Option:
    """An option says what a setting accepts. A `str` option without choices is a path or an address."""

    kind: type
    group: str
    help: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    metavar: str = ""

    def accepts(self, value: Any) -> bool:
        """Tell whether a value has the right type, and is in the range or among the choices."""
        if self.kind is str:
            return value in self.choices if self.choices else isinstance(value, str | os.PathLike)
        family = numbers.Integral if self.kind is int else numbers.Real
        return isinstance(value, family) and not isinstance(value, bool) and self.low <= float(value) <= self.high

    def parsed(self, name: str, text: str) -> Any:
        """Convert the text of the keyword `name` to its value. Raise InputError if that is not accepted."""
        try:  # JuMP writes a whole number that was given as a float with ".0"
            value = self.kind(text.removesuffix(".0") if self.kind is int else text)
        except ValueError:
            value = None
        if not text or not self.accepts(value):
            raise InputError(f"{name} is {text!r}; give {self.expected}")
        return value

    @property
    def expected(self) -> str:
        """This phrase tells a user which values are accepted."""
        if self.kind is str:
            return "one of " + ", ".join(self.choices) if self.choices else "text"
        noun = "a whole number" if self.kind is int else "a number"
        return f"{noun} from {self.low:g} to {self.high:g}" if self.high < math.inf else f"{noun}, {self.low:g} or more"


def _option(default: Any, kind: type, group: str, text: str, *details: Any, **more: Any) -> Any:
    """Return a field of Settings that carries its Option as metadata."""
    return field(default=default, metadata={"option": Option(kind, group, text, *details, **more)})


EVERYDAY, SEARCH, MIO, TREES, DESCENT, SIMULATIONS = "Everyday", "Search", "MIO", "Trees", "Descent", "Simulations"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings say how to solve. Each field is also a flag: `time_limit` is `--time-limit`."""

    time_limit: float = _option(60.0, float, EVERYDAY, "Seconds for the whole run.", 0, metavar="S")
    threads: int = _option(1, int, EVERYDAY, "Cores to use; 0 takes them all.", 0, 1024)
    seed: int = _option(0, int, EVERYDAY, "Seed of every random choice.", 0)
    method: str = _option(
        "auto",
        str,
        EVERYDAY,
        "The refining search, or one pass as in Bertsimas and Öztürk's paper.",
        choices=("auto", "paper"),
    )
    goal: str = _option(
        "proof",
        str,
        EVERYDAY,
        "Go on to a proof; stop once no better point turns up; or work on the bound alone.",
        choices=("proof", "point", "bound"),
    )
    effort: float = _option(
        1.0, float, EVERYDAY, "Scales the wait for a better point or bound; inf uses the whole limit.", 0
    )

    solutions: int = _option(1, int, SEARCH, "Return this many best distinct points.", 1, metavar="K")
    gap: float = _option(1e-5, float, SEARCH, "Gap to the dual bound, over max(1, |objective|), that is optimal.", 0, 1)
    feasibility_tolerance: float = _option(
        1e-6, float, SEARCH, "Violation allowed, over max(1, |bound or right side|).", 1e-12, 0.1
    )
    extra_starts: int | None = _option(
        None, int, SEARCH, "Most local starts that come from no tree; 0 for none, unset for no cap.", 0
    )
    witness: str | None = _option(
        None, str, SEARCH, "Check that no step of a proof cuts off the feasible point in this file.", metavar="FILE"
    )

    mip_solver: str = _option("highs", str, MIO, "Solver of the MIO.", choices=("highs", "cbc"))
    formulation: str = _option("hull", str, MIO, "How a tree becomes a disjunction.", choices=("hull", "big-m"))
    write_lp: str | None = _option(None, str, MIO, "Keep the MIO of the whole box in this file.", metavar="PATH")

    samples: int = _option(200, int, TREES, "A function of p variables gets this many times √p samples.", 10, 1e6)
    max_depth: int = _option(5, int, TREES, "Greatest depth of a tree.", 1, 12)
    complexity: float = _option(1e-6, float, TREES, "Penalty on each split.", 0, 1)
    oct_minbucket: float = _option(0.01, float, TREES, "Least share of samples in a classification leaf.", 0, 0.5)
    ort_minbucket: float = _option(0.02, float, TREES, "Least share of samples in a regression leaf.", 0, 0.5)
    tree_restarts: int = _option(10, int, TREES, "Trees from which the local search starts.", 1, 10_000)
    hyperplane_restarts: int = _option(5, int, TREES, "Random hyperplanes tried at each split.", 0, 10_000)
    separable: str = _option(
        "auto",
        str,
        TREES,
        "In the paper's pass, whether a classification (oct) or regression (ort) tree learns a row with linear terms.",
        choices=("auto", "oct", "ort"),
    )
    tree_cache: str | None = _option(
        None, str, TREES, "Store trained trees in this folder and reuse them.", metavar="DIR"
    )

    infeasibility_penalty: float = _option(1e6, float, DESCENT, "γ, the weight of a row's slack.", 1e-6, 1e15)
    step_penalty: float = _option(1e4, float, DESCENT, "β, the weight of a projection's length.", 1e-6, 1e15)
    step_size: float = _option(1e-3, float, DESCENT, "α, the greatest squared step in the unit box.", 1e-15, 1e6)
    decay_rate: float = _option(2.0, float, DESCENT, "r: step t is bounded by α·exp(−r·t/T).", 0, 100)
    descent_iterations: int = _option(100, int, DESCENT, "T: steps shrink until this one, and end by 5·T.", 0)
    descent_tolerance: float = _option(1e-4, float, DESCENT, "ε: a feasible step that gains less ends the descent.", 0)
    tightness_tolerance: float = _option(1e-8, float, DESCENT, "φ: a row violated by more is projected onto.", 0, 1)

    max_evaluations: int | None = _option(None, int, SIMULATIONS, "Hard cap on runs of simulations.", 1)
    evaluation_log: str | None = _option(
        None, str, SIMULATIONS, "Keep each run in this file, and repeat none that it holds.", metavar="FILE"
    )
    scheduler: str | None = _option(None, str, SIMULATIONS, "Run on this Dask scheduler.", metavar="ADDRESS")

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if not (option.accepts(value) or (value is None and DEFAULTS[name] is None)):
                raise InputError(f"{name} is {value!r}; give {option.expected}")


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Settings)}
DEFAULTS: dict[str, Any] = {f.name: f.default for f in fields(Settings)}
OUTLEV = Option(int, "AMPL", "0 hides the log, and 2 adds each round to it.", 0, 2)


def refuse_unknown(names: Iterable[str]) -> None:
    """Raise InputError if one of the names is not a setting."""
    if unknown := sorted(set(names) - OPTIONS.keys()):
        raise InputError(f"there is no setting {unknown[0]!r}; the settings are {', '.join(OPTIONS)}")


def cores(settings: Settings) -> int:
    """Return the number of cores to use: `threads`, or all that this process may use if that is 0."""
    if settings.threads:
        return settings.threads
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

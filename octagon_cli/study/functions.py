"""Read a study's [functions], its simulations, tables and trained models, and build their calls."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from octagon_cli.blackbox.command import DEFAULT_TIMEOUT, Command
from octagon_cli.blackbox.python import PythonFile
from octagon_cli.blackbox.runs import Program, describe
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.errors import InputError
from octagon_cli.formats.csv.table import read_table
from octagon_cli.formats.expressions import FormulaError, suggestion
from octagon_cli.learned.learners import LEARNERS
from octagon_cli.learned.table import TRUSTS, Table
from octagon_cli.model.function import Prediction
from octagon_cli.model.graph import Graph
from octagon_cli.study.document import Section

if TYPE_CHECKING:
    from octagon_cli.learned.predictor import Predictor

_KEYS = {
    "python": ("python", "outputs", "timeout", "vectorised"),
    "command": ("command", "outputs", "timeout"),
    "data": ("data", "inputs", "output", "learner", "trust"),
    "model": ("model", "output", "label", "hull", "inputs"),
}
_MAX_OUTPUTS = 100_000


@dataclass
class Caller:
    """A caller makes the node for each call of one function in a formula, and checks its inputs and its output."""

    graph: Graph
    function: Simulation | Table
    outputs: tuple[str, ...]  # the names of the outputs, if they have any
    inputs: int | None = None  # a simulation takes as many as its first call gives
    chosen: bool = False  # some call names or numbers an output, so the study expects that there may be several

    def __call__(self, arguments: list[int], output: int | str | None) -> int:
        if self.inputs is None:
            self.inputs = len(arguments)
        if len(arguments) != self.inputs or not arguments:
            wanted = self.inputs or "at least 1"
            raise FormulaError(f"{self.function.name} is given {len(arguments)} inputs; give it {wanted} in every call")
        index = self._index(output)
        if isinstance(self.function, Simulation):
            self.function.outputs = max(self.function.outputs, index + 1)
            self.chosen |= output is not None
            remedy = f"choose each in the study, as in {self.function.name}(...)[0], or let it give only one"
            self.function.remedy_for_several = "" if self.chosen else remedy
        return self.graph.call(self.function, arguments, index)

    def accept_several(self) -> None:
        """Let a simulation give more outputs than the study uses, though no formula chooses one."""
        if isinstance(self.function, Simulation):
            self.function.remedy_for_several = ""

    def _index(self, output: int | str | None) -> int:
        """Return the index of the output that a call chooses by name or number, or 0 if it chooses none."""
        name, outputs = self.function.name, self.outputs
        if output is None and len(outputs) > 1:
            raise FormulaError(f"{name} has {len(outputs)} outputs; choose one, as in {name}(...).{outputs[0]}")
        if isinstance(output, str):
            if output not in outputs:
                remedy = f"it has {', '.join(outputs)}" if outputs else "name its outputs with outputs = [...]"
                raise FormulaError(f"{name} has no output {output!r}; {suggestion(output, outputs, remedy)}")
            return outputs.index(output)
        if (output or 0) >= (len(outputs) or _MAX_OUTPUTS):
            raise FormulaError(f"{name} has no output [{output}]; they are counted from 0")
        return output or 0


@dataclass
class ModelCaller:
    """This makes the node for each call of a trained model in a formula, and records those calls."""

    graph: Graph
    model: "Predictor"
    predictions: list[Prediction] = field(default_factory=list)

    def __call__(self, arguments: list[int], output: int | str | None) -> int:
        name, inputs, outputs = self.model.name, self.model.inputs, self.model.outputs
        if len(arguments) != inputs:
            raise FormulaError(f"{name} is given {len(arguments)} inputs; give it {inputs} in every call")
        if isinstance(output, str) or (output is None and outputs > 1) or (output or 0) >= outputs:
            raise FormulaError(f"{name} has {outputs} output{'s' * (outputs > 1)}; choose one, as in {name}(...)[0]")
        self.predictions.append(Prediction(self.model, arguments))
        return self.model.nodes(self.graph, arguments)[output or 0]


def existing_file(section: Section, key: str, folder: Path, name: str) -> Path:
    """Return the path of a file that the study names, from its folder. Backslashes may separate the parts."""
    for path in (folder / name, folder / name.replace("\\", "/")):
        if os.path.isfile(path):
            return path
    raise section.error(key, f"there is no file {str(folder / name)!r}; give its path from the study's folder")


def read_function(name: str, section: Section, folder: Path, graph: Graph, unpickles: bool) -> Caller | ModelCaller:
    """Return the caller for one entry of [functions]: a Python function, a command, a table or a trained model.

    Unless it `unpickles`, a pickled model stands as a simulation that cannot be run.
    """
    section.allow(dict.fromkeys(key for keys in _KEYS.values() for key in keys))
    kinds = [kind for kind in _KEYS if kind in section.entries]
    if len(kinds) != 1:
        raise section.error(None, "give exactly one of python, command, data and model")
    for key in section.entries:
        if key not in _KEYS[kinds[0]]:
            raise section.error(
                key, f"does not go with {kinds[0]}; the keys that do are {', '.join(_KEYS[kinds[0]][1:])}"
            )
    if kinds == ["model"]:
        model = _model(name, section, folder, unpickles)
        return ModelCaller(graph, model) if model else Caller(graph, Simulation(name, Program()), ())
    if kinds == ["data"]:
        table = _table(name, section, folder)
        return Caller(graph, table, (table.records.output,), len(table.lower))
    outputs = section.words("outputs")
    if len(set(outputs)) < len(outputs):
        raise section.error("outputs", "names an output twice; give each its own name")
    program = _python(section, folder, outputs) if kinds == ["python"] else _command(section, folder)
    return Caller(graph, Simulation(name, program, names=outputs), outputs)


def _timeout(section: Section, default: float) -> float:
    seconds = section.number("timeout", default)
    if seconds <= 0:
        raise section.error("timeout", "is not positive; give the seconds that one run may take")
    return seconds


def _python(section: Section, folder: Path, outputs: tuple[str, ...]) -> Program:
    """Return the program for an entry with `python = "file:function"`."""
    file, _, attribute = section.get("python", str).rpartition(":")
    if not file.strip() or not attribute.strip().isidentifier():
        raise section.error("python", 'give a file and a function in it, as in "sim.py:stress"')
    path, seconds = existing_file(section, "python", folder, file.strip()), _timeout(section, math.inf)
    return PythonFile(
        path.absolute(),
        attribute.strip(),
        vectorised=section.get("vectorised", bool, False),
        timeout=seconds if seconds < math.inf else None,
        names=outputs,
    )


def _command(section: Section, folder: Path) -> Program:
    """Return the program for an entry with `command = [...]`."""
    arguments = section.words("command")
    if not arguments[0] or "\0" in "".join(arguments):
        raise section.error("command", 'give a program and its arguments, as in ["./sim", "--fast"]')
    return Command(arguments, folder.absolute(), min(_timeout(section, DEFAULT_TIMEOUT), 1e9))


def _unpickled(section: Section, path: Path) -> Any:
    import joblib

    try:
        return joblib.load(path)
    except Exception as error:
        raise section.error("model", f"cannot be loaded ({describe(error)}); install what saved it") from None


def _model(name: str, section: Section, folder: Path, unpickles: bool) -> "Predictor | None":
    """Return the predictor of an entry with `model = "file"`, or None for a pickle that is not to be loaded."""
    from octagon_cli.learned.importers.sources import PICKLES
    from octagon_cli.learned.predictor import CLASSIFIER, REGRESSOR, Predictor

    path, hull = existing_file(section, "model", folder, section.get("model", str)), None
    output = section.choice("output", REGRESSOR + CLASSIFIER, "") if "output" in section.entries else None
    if ("hull" in section.entries) != ("inputs" in section.entries):
        raise section.error(
            None, 'give hull = "FILE.csv" together with its columns, as in inputs = ["speed", "blades"]'
        )
    if "hull" in section.entries:
        *inputs, last = section.words("inputs")
        records = read_table(existing_file(section, "hull", folder, section.get("hull", str)), inputs, last)
        hull = np.column_stack([records.X.reshape(len(records.y), -1), records.y])
    if (pickled := path.suffix.lower() in PICKLES) and not unpickles:
        return None
    model = _unpickled(section, path) if pickled else path
    try:
        return Predictor(model, output, section.entries.get("label"), hull, name)
    except InputError as error:
        raise section.error("model", str(error)) from None


def _table(name: str, section: Section, folder: Path) -> Table:
    """Read the file of an entry with `data = "file"`, and return its untrained table."""
    inputs, output = section.words("inputs"), section.get("output", str)
    if not inputs or not output:
        raise section.error(None, 'name the columns, as in inputs = ["speed", "blades"] and output = "drag"')
    if len({*inputs, output}) <= len(inputs):
        raise section.error("inputs", "a column is named twice among the inputs and the output; name each once")
    learner, trust = section.choice("learner", [*LEARNERS, "auto"], "tree"), section.choice("trust", TRUSTS, "hull")
    path = existing_file(section, "data", folder, section.get("data", str))
    return Table(name, read_table(path, inputs, output), learner, trust)

"""Read and write the evaluation log: a line of JSON that names the functions, then one for each run as it finishes."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from octagon_cli.blackbox.runs import Request, Run
from octagon_cli.errors import InputError
from octagon_cli.files import check_writable

FORMAT, VERSION = "octagon evaluation log", 1


class EvaluationLog:
    """The log is a file of finished runs, from which an interrupted search can go on without repeating them."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        check_writable(path)
        self.name, self.path = os.fspath(path), Path(path).absolute()

    def open(self, definitions: Mapping[str, str]) -> dict[str, dict[Request, Run]]:
        """Return the logged runs by function, and begin a new log if there is none.

        A last line that a kill left incomplete is dropped. Raise InputError if the log is damaged, or was written for
        other definitions of the functions.
        """
        header = json.dumps({"format": FORMAT, "version": VERSION, "functions": dict(definitions)})
        runs: dict[str, dict[Request, Run]] = {name: {} for name in definitions}
        try:
            *lines, torn = (self.path.read_bytes() if self.path.is_file() else b"").split(b"\n")
            if lines or not header.encode().startswith(torn):
                self._check(lines[0] if lines else b"", definitions)
            for number, line in enumerate(lines[1:], 2):
                try:
                    if line.strip():
                        name, request, run = _decode(json.loads(line))
                        runs[name][request] = run
                except (ValueError, TypeError, KeyError):
                    raise InputError(f"{self.name}:{number}: is not a run of this study; delete that line") from None
            if torn:
                os.truncate(self.path, self.path.stat().st_size - len(torn))
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}; choose another evaluation log") from None
        if not lines:
            self._write([header])
        return runs

    def _check(self, line: bytes, definitions: Mapping[str, str]) -> None:
        """Raise InputError unless the line is the header of a log of this version and these definitions."""
        try:
            header = json.loads(line)
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise InputError(f"{self.name}:1: is not an evaluation log; name a new file")
        if (version := header.get("version")) != VERSION:
            raise InputError(f"{self.name}:1: the log has version {version}, not {VERSION}; upgrade octagon")
        logged = header["functions"] if isinstance(header.get("functions"), dict) else {}
        for name in sorted(logged.keys() | definitions.keys()):
            if logged.get(name) != definitions.get(name):
                raise InputError(
                    f"{self.name}:1: was written for another definition of {name} "
                    f"({logged.get(name, 'none')}; now {definitions.get(name, 'none')}); name a new file"
                )

    def append(self, name: str, runs: Iterable[tuple[Request, Run]]) -> None:
        """Write a line for each finished run of the named function."""
        self._write([json.dumps(_encode(name, request, run)) for request, run in runs])

    def _write(self, lines: list[str]) -> None:
        try:
            with self.path.open("ab") as file:
                file.write("".join(line + "\n" for line in lines).encode())
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}; make room, then run again to go on") from None


def _nulls(values: Iterable[float]) -> list[float | None]:
    """Replace each NaN by None, since JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values]


def _nans(values: Iterable[Any]) -> list[float]:
    """Turn logged values back into numbers, with NaN for None. Yes/no answers stay bools."""
    return [math.nan if value is None else value if isinstance(value, bool) else float(value) for value in values]


def _encode(name: str, request: Request, run: Run) -> dict[str, Any]:
    optional = {
        "trace": request.trace,
        "outputs": _nulls(run.outputs),
        "jacobian": [_nulls(row) for row in run.jacobian],
        "error": run.error,
    }
    return {"function": name, "inputs": request.x} | {key: value for key, value in optional.items() if value}


def _decode(entry: dict[str, Any]) -> tuple[str, Request, Run]:
    request = Request(tuple(map(float, entry["inputs"])), tuple(map(int, entry.get("trace", ()))))
    jacobian = [_nans(row) for row in entry.get("jacobian", ())]
    return entry["function"], request, Run(_nans(entry.get("outputs", ())), str(entry.get("error", "")), jacobian)

"""Run simulations that are programs: a line of inputs goes to standard input, and the outputs are printed."""

import os
import re
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from octagon_cli.blackbox.python import digest
from octagon_cli.blackbox.runs import Program, Request, Run, finite, one_line
from octagon_cli.blackbox.workers import timed_out
from octagon_cli.errors import InputError
from octagon_cli.formats.text import YES_NO
from octagon_cli.processes.system import ending, kill_family

DEFAULT_TIMEOUT = 600.0
_SCRIPTS = {".py", ".awk", ".sh", ".jl", ".m", ".r", ".pl", ".js"}
_TAIL = 1 << 20  # bytes read from the end of what a command printed


@dataclass
class Command(Program):
    """A command is an executable that is started once for each run, and killed if it takes more than `seconds`."""

    arguments: tuple[str, ...]
    folder: Path  # where it runs
    seconds: float = DEFAULT_TIMEOUT

    def definition(self) -> str:
        """Return the command line, with a digest of each script or local executable that it names."""
        code = [a for k, a in enumerate(self.arguments) if Path(a).suffix.lower() in _SCRIPTS or (k == 0 and "/" in a)]
        digests = [digest((self.folder / name).read_bytes()) for name in code if os.path.isfile(self.folder / name)]
        return " ".join(["command", *self.arguments, *digests])

    def run(self, requests: Sequence[Request]) -> list[Run]:
        # Files, not pipes: a descendant that outlives the command cannot keep us waiting.
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            given.write(" ".join(repr(x).removesuffix(".0") for x in requests[0].x).encode() + b"\n")
            given.seek(0)
            code = self._wait(self._start(given, out, errors))
            if code is None:
                return [Run(error=timed_out(self.seconds))]
            if code:
                last = _lines(errors)[-1:] or _lines(out)[-1:]
                return [Run(error=one_line(": ".join([ending(code), *last])))]
            return [_parse(_lines(out))]

    def _start(self, given: IO[bytes], out: IO[bytes], errors: IO[bytes]) -> subprocess.Popen[bytes]:
        try:
            return subprocess.Popen(self.arguments, cwd=self.folder, stdin=given, stdout=out, stderr=errors)
        except OSError as error:
            raise InputError(
                f"the command {self.arguments[0]} cannot be started: {error.strerror}; "
                f"name an executable on the PATH, or one in {self.folder} as ./name"
            ) from None

    def _wait(self, process: subprocess.Popen[bytes]) -> int | None:
        """Wait for the process, and return its exit code. After a timeout, kill it and return None.

        A thread does the waiting, since `process.wait(timeout)` would poll, and so slow short runs.
        """
        waiter = threading.Thread(target=process.wait, daemon=True)
        waiter.start()
        try:
            waiter.join(self.seconds)
            return process.returncode
        finally:
            if process.returncode is None:
                kill_family(process.pid)
                waiter.join()


def _lines(file: IO[bytes]) -> list[str]:
    """Return the lines at the end of a file that are not blank."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
    return [line for line in file.read().decode("utf-8-sig", "replace").splitlines() if line.strip()]


def _value(word: str) -> float:
    return YES_NO[word] if word in YES_NO else finite(float(word.replace("d", "e")))  # Fortran prints 1.5D+02


def _parse(lines: list[str]) -> Run:
    """Read a run's outputs from the last printed lines, back to one that holds anything but numbers or yes/no."""
    outputs: list[float] = []
    for line in reversed(lines):
        try:
            outputs[:0] = [_value(word) for word in re.split(r"[,;]?\s+", line.strip().lower())]
        except ValueError:
            break
    if outputs:
        return Run(outputs)
    last = f"ended with {one_line(lines[-1])!r}" if lines else "is empty"
    return Run(error=f"its output {last}, not numbers or yes/no separated by spaces")

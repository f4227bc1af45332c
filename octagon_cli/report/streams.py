"""Write to standard output, standard error and files, any of which may be full or closed."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

from octagon_cli.errors import InputError
from octagon_cli.files import check_writable, write_atomically


class OutputError(Exception):
    """Something could not be written; the command exits with code 3."""


def printable(text: str) -> str:
    """Escape control characters, so that a name cannot steer a terminal, or break a line or an XML file."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def is_terminal(stream: TextIO | None) -> bool:
    """Tell whether a stream exists and is a terminal."""
    return stream is not None and stream.isatty()


def _write(stream: TextIO | None, text: str) -> None:
    """Write and flush, replacing the characters that the stream's encoding lacks."""
    if stream is None:
        raise OSError(0, "it is closed")
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "replace").decode(encoding))
    stream.flush()


def _styled(text: str, style: str, stream: TextIO) -> str:
    from rich.console import Console
    from rich.text import Text

    console = Console(file=stream, soft_wrap=True)
    with console.capture() as capture:
        console.print(Text(text, style), end="")
    return capture.get()


def say(text: str, style: str = "") -> None:
    """Print a message on standard error. If that is closed, the run goes on."""
    text = "\n".join(map(printable, text.split("\n")))
    with suppress(OSError):
        if style and is_terminal(sys.stderr):
            text = _styled(text, style, sys.stderr)
        _write(sys.stderr, text + "\n")


def emit(text: str) -> None:
    """Write text to standard output. Raise OutputError if that fails."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        raise OutputError(f"standard output: could not be written ({error.strerror})") from None


def is_standard_output(path: str | None) -> bool:
    """Tell whether a path is one of the names of standard output."""
    return path in ("-", "/dev/stdout", "/dev/fd/1")


def save(path: str, text: str) -> None:
    """Write a file atomically, or standard output for "-". Raise OutputError if that fails."""
    if is_standard_output(path):
        return emit(text)
    try:
        return write_atomically(path, text)
    except OSError as error:
        raise OutputError(f"{path}: could not be written ({error.strerror})") from None


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None] = ()) -> None:
    """Refuse a path that cannot be written, or whose file has another use in this run."""
    taken = {os.path.realpath(path) for path in inputs if path and path != "-"}
    for path in outputs:
        if path is None or path == os.devnull:
            continue
        place = "-" if is_standard_output(path) else os.path.realpath(path)
        if place in taken:
            raise InputError(f"{path}: is named twice, and would be overwritten; choose another file")
        taken.add(place)
        if place != "-":
            check_writable(path)

"""Read a model file of any format into a Problem."""

import gc
import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path

from octagon_cli.errors import InputError
from octagon_cli.formats.file_names import FORMATS, model_format, model_name, split_format
from octagon_cli.formats.text import PathLike, decode, label, read_bytes
from octagon_cli.model.as_written import with_steps_as_written
from octagon_cli.model.problem import Problem

# The module of each `parse_<format>`. Only the one that is needed is imported.
_TEXT_READERS = {"gms": "gams.reader", "lp": "lp.reader", "mps": "mps.reader", "osil": "osil", "qplib": "qplib.reader"}
_UNPACKERS = {".bz2": "bunzip2 -k", ".xz": "unxz -k", ".zst": "unzstd", ".zip": "unzip"}


def advice(path: str) -> str:
    """Say why a file of an unknown format is not read, and what to do, by its extension. The file is not opened."""
    stub, extension = os.path.splitext(path)
    extension, solve = extension.lower(), f"`octagon solve {shlex.quote(stub + '.nl')}`"
    if extension == ".mod":
        inputs = [path, *([stub + ".dat"] if os.path.isfile(stub + ".dat") else [])]
        return f"only AMPL reads an AMPL model; run `{shlex.join(['ampl', '-og' + stub, *inputs])}`, then {solve}"
    if extension == ".py":
        write = f'model.write({stub + ".nl"!r}, io_options={{"symbolic_solver_labels": True}})'
        return f"a Python file is not run; end a Pyomo script with `{write}`, run it, then {solve}"
    if extension == ".csv":
        lines = [
            "variables.x = { lower = 0, upper = 1 }",
            f'functions.f = {{ data = {os.path.basename(path)!r}, inputs = ["x"], output = "y" }}',
            'objective.minimize = "f(x)"',
        ]
        study = shlex.quote(stub + ".toml")
        return (
            f"a table states no objective; write the lines `{'`, `'.join(lines)}` to {study}, "
            f"with your columns for x and y and your bounds, then run `octagon solve {study}`"
        )
    if extension in _UNPACKERS:
        return f"only gzip is unpacked; run `{_UNPACKERS[extension]} {shlex.quote(path)}` first"
    return f"the format is not known; give --format {', '.join(FORMATS[:-1])} or {FORMATS[-1]}"


def text_reader(format: str) -> Callable[[str, str, str], Problem]:
    """Import and return a text format's parser, which takes the text, the model's name and the file's label."""
    return getattr(import_module(f"octagon_cli.formats.{_TEXT_READERS[format]}"), f"parse_{format}")


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector. A reader makes many objects and no cycles, so looking for cycles only costs time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def read_model(path: PathLike, format: str | None = None, runs_code: bool = True) -> Problem:
    """Read a file, or standard input for "-". Without `format`, the extension tells it.

    Only if it `runs_code` are the pickled models of a study loaded.
    """
    place, piped = label(path), os.fspath(path) == "-"
    format = format.lower() if format else model_format(path)
    if format not in FORMATS:
        if not piped and not os.path.isfile(path):
            raise InputError(f"{place}: {'is a folder' if os.path.isdir(path) else 'no such file'}; give a model file")
        raise InputError(f"{place}: {advice(os.fspath(path))}")
    if format == "toml":
        from octagon_cli.study.reader import read_study

        return with_steps_as_written(lambda: read_study(Path(path), read_model, runs_code))
    data = read_bytes(path)
    if len(data) < 1000 and not decode(data).strip():
        raise InputError(f"{place}: is empty; write the model again")
    with _without_collection():
        if format in _TEXT_READERS:
            text = decode(data)
            del data  # as large as the file
            return with_steps_as_written(lambda: text_reader(format)(text, model_name(path), place))
        from octagon_cli.formats.nl.reader import parse_nl

        stub = None if piped else Path(split_format(path)[0])
        return with_steps_as_written(partial(parse_nl, data, model_name(path), place, stub))

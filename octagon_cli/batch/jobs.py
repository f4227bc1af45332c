"""Turn the arguments of a batch into one job for each model file."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from octagon_cli.batch.rows import Row
from octagon_cli.errors import InputError
from octagon_cli.formats.file_names import MODELS, model_format, model_name
from octagon_cli.report.streams import printable
from octagon_cli.settings import Settings


@dataclass(frozen=True)
class Job:
    """A job is one model file with its settings, and with the paths of its start and its JSON result."""

    name: str
    path: str
    settings: Settings
    format: str | None = None
    start: str | None = None
    json: str | None = None
    memory_limit: float | None = None  # MB

    def failure(self, cause: str, seconds: float = 0.0) -> Row:
        """Return the row that records this job as failed."""
        return Row(self.name, self.path, time=round(seconds, 3), cause=cause)


def _models_in(folder: str) -> list[str]:
    """List the model files in and below a folder, in sorted order. Hidden files and folders are skipped."""
    found = []
    for place, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        names = sorted(name for name in files if model_format(name) in MODELS and not name.startswith("."))
        found += [os.path.join(place, name) for name in names]
    if not found:
        raise InputError(
            f"{folder}: holds no model file (.{', .'.join(MODELS)}); name another folder, or name a study itself"
        )
    return found


def identity(path: str) -> str:
    """Return a key that identifies a file, whether by its path or by its cell in the results file."""
    return os.path.realpath(printable(path))


def model_files(paths: Sequence[str]) -> list[str]:
    """Return the named files and the models in and below the named folders, each once."""
    found: dict[str, str] = {}
    for path in paths:
        if not os.path.lexists(path):
            raise InputError(f"{path}: there is no such file or folder; check the name")
        for file in _models_in(path) if os.path.isdir(path) else [path]:
            found.setdefault(identity(file), str(Path(file)))
    return list(found.values())


def _within(folder: str | None, name: str) -> str | None:
    """Create an output folder and return the path of `name` in it, or None if no folder was given."""
    if folder is None:
        return None
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; in a batch, name a folder for each model's file") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: may not be written; choose another place")
    return os.path.join(folder, name)


def _start(folder: str | None, stem: str) -> str | None:
    """Return the model's .json or .sol file in the folder of starting points, or None if it has none."""
    if folder is None:
        return None
    if not os.path.isdir(folder):
        raise InputError(f"{folder}: is not a folder; in a batch, --start names a folder of .json or .sol files")
    return next(filter(os.path.isfile, (os.path.join(folder, stem + end) for end in (".json", ".sol"))), None)


def plan(
    paths: Sequence[str],
    settings: Settings,
    format: str | None = None,
    start: str | None = None,
    json: str | None = None,
    memory_limit: float | None = None,
) -> list[Job]:
    """Return a job for each model in `paths`.

    Where `solve` names a file, a batch names a folder, which holds one file for each model. Models of the same name get
    the file stems `name`, `name~2` and so on.
    """
    jobs, seen = [], Counter[str]()
    for path in model_files(paths):
        name = model_name(path)
        seen[name] += 1
        stem = name if seen[name] == 1 else f"{name}~{seen[name]}"
        own = replace(
            settings,
            scheduler=None,
            write_lp=_within(settings.write_lp, stem + ".lp"),
            evaluation_log=_within(settings.evaluation_log, stem + ".log"),
        )
        jobs.append(Job(name, path, own, format, _start(start, stem), _within(json, stem + ".json"), memory_limit))
    return jobs

"""Filter MINLPLib's catalogue and download its instances, through coramin."""

import csv
import fnmatch
import http.client
import io
import logging
import math
import os
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from octagon_cli.errors import InputError, OctagonError
from octagon_cli.formats.text import read_text
from octagon_cli.report.extras import require
from octagon_cli.report.streams import say
from octagon_cli.report.tables import Table

COLUMNS = {
    "name": "name",
    "probtype": "type",
    "nvars": "variables",
    "ncons": "rows",
    "convex": "convex",
    "primalbound": "best known",
}
Entry = dict[str, str]


@dataclass(frozen=True)
class Filter:
    """A filter says which instances of the catalogue are wanted. Apart from `format`, the defaults pass them all."""

    names: Sequence[str] = ()  # shell patterns
    format: str = "nl"
    types: Sequence[str] = ()
    convex: bool | None = None
    min_variables: int | None = None
    max_variables: int | None = None
    max_rows: int | None = None


@cache
def _coramin() -> Any:
    """Import coramin's MINLPLib tools quietly, and return their module."""
    require("minlplib", "`octagon minlplib`")
    # Importing it warns about parts that we do not use.
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        logging.disable(logging.WARNING)
        try:
            from coramin import third_party
        finally:
            logging.disable(logging.NOTSET)
    return third_party


def _download(target: Path, get: Callable[[str], None]) -> None:
    """Download `target` by calling `get` with a temporary folder, and then move the file into place.

    coramin writes in place, and a broken download must not pass for a complete one.
    """
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as draft:
            get(os.path.abspath(draft))
            Path(draft, target.name).replace(target)
    except (OSError, http.client.HTTPException) as error:
        raise OctagonError(f"{target}: could not be downloaded ({error}); check the network and the folder") from None


def catalogue_path(given: str | None, folder: str) -> str:
    """Return the path of the given catalogue, or else of the folder's, which is downloaded the first time."""
    tools, target = _coramin(), Path(folder, "instancedata.csv")
    if given is None and not target.exists():
        say(f"Downloading the catalogue to {target}")
        _download(target, lambda draft: tools.get_minlplib_instancedata(os.path.join(draft, target.name)))
    return given or str(target)


def _passing(text: str, wanted: Filter) -> set[str]:
    """Return the names in the catalogue's text that pass every filter but the name patterns."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "instancedata.csv")  # coramin reads only plain text, in the locale's encoding
        copy.write_text(text, encoding="ascii", errors="replace")
        names = _coramin().filter_minlplib_instances(
            str(copy),
            min_nvars=wanted.min_variables or 0,
            max_nvars=math.inf if wanted.max_variables is None else wanted.max_variables,
            max_ncons=math.inf if wanted.max_rows is None else wanted.max_rows,
            acceptable_formats=wanted.format,
            acceptable_probtype=wanted.types or None,
            acceptable_convex=None if wanted.convex is None else str(wanted.convex),
        )
    return set(names)


def select(catalogue: str, wanted: Filter) -> list[Entry]:
    """Return the entries of a catalogue file that pass the filter. A pattern that matches no name is an error."""
    text = read_text(catalogue)
    try:
        passing = _passing(text, wanted)
        rows = csv.DictReader(io.StringIO(text), delimiter=";")
        entries = {row["name"]: {column: row[column] for column in COLUMNS} for row in rows}
    except (KeyError, IndexError, ValueError, StopIteration, csv.Error) as error:
        raise InputError(f"{catalogue}: is no MINLPLib catalogue ({error!r}); give its instancedata.csv") from None
    named: set[str] = set()
    for pattern in wanted.names or ["*"]:
        if not (matches := fnmatch.filter(entries, pattern)):
            raise InputError(f"{catalogue}: no instance is called {pattern}; `octagon minlplib list` shows the names")
        named.update(matches)
    return [entry for name, entry in entries.items() if name in named and name in passing]


def listing(entries: Sequence[Entry]) -> Table:
    """Return the catalogue entries as a table."""
    rows = [list(entry.values()) for entry in entries]
    return Table(f"{len(rows)} instances", rows, list(COLUMNS.values()), "<<>><>", limit=None)


def fetch(name: str, format: str, folder: str) -> Path:
    """Download an instance unless it is there already, and return its path."""
    if os.path.basename(name) != name:
        raise InputError(f"the catalogue names an instance {name!r}, which is no file name; download it again")
    target = Path(folder, f"{name}.{format}")
    if not target.exists():
        _download(target, lambda draft: _coramin().get_minlplib(draft, format, name))
    return target

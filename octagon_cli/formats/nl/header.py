"""Read the ten lines that begin an .nl file, and the .col and .row files beside it."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.formats.nl.streams import BinaryStream, Stream, TextStream
from octagon_cli.formats.text import MAX_COUNT, decode, excerpt, read_text
from octagon_cli.model.graph import Graph

_FIELDS = ((3, 6), (2, 6), (2, 2), (2, 3), (2, 4), (2, 5), (2, 2), (2, 2), (5, 5))  # least and most, lines 2 to 10
_IEEE_BIG_ENDIAN = 2  # the kind of arithmetic; 0 and 1 are read as little-endian


@dataclass(frozen=True)
class Header:
    """The header gives the sizes of a model, and says which of its variables are integer."""

    options: tuple[str, ...]  # their count, the options, and vbtol if there is one
    variables: int
    rows: int
    logical: int  # logical constraints, which `rows` does not count
    complementary: int  # how many of the rows are complementarity conditions
    objectives: int
    defined: int  # defined variables
    jacobian: int  # entries in all J segments
    gradient: int  # entries in all G segments
    nonlinear: tuple[int, ...]  # nlvc, nlvo and nlvb: where the blocks of nonlinear variables end
    integer: Array
    binary: slice


def open_nl(place: str, data: bytes) -> tuple[Header, Stream]:
    """Parse the header, and return it with a text or binary stream that stands at the first segment."""
    binary = re.match(rb"[bB][0-9 \t\r\n#]", data) is not None
    if not binary:
        data = _ascii(data).lstrip(b" \t")
    text = TextStream(place, data)
    options = _options(text)
    lines = [_counts(text, *_FIELDS[0])]
    n, m, objectives, _, _, logical = lines[0]
    _check_size(text, binary, n, m + logical, objectives)
    lines += [_counts(text, *sizes) for sizes in _FIELDS[1:]]
    (nbv, niv), (jacobian, gradient) = lines[5][:2], lines[6]
    integer, binaries = _integers(place, n, lines[3], lines[5]), slice(n - nbv - niv, n - niv)
    counts = n, m, logical, sum(lines[1][2:4]), objectives, sum(lines[8]), jacobian, gradient
    header = Header(options, *counts, tuple(lines[3]), integer, binaries)
    arithmetic = lines[4][2]  # how a binary file stores its numbers
    if binary and arithmetic > _IEEE_BIG_ENDIAN:
        raise InputError(f"{place}:6: the arithmetic of kind {arithmetic} is not supported; write the file as text")
    return header, BinaryStream(place, data, text.position, arithmetic == _IEEE_BIG_ENDIAN) if binary else text


def _ascii(data: bytes) -> bytes:
    """Return a text file of any encoding as ASCII with plain line ends."""
    if data.isascii() and not any(byte in data for byte in b"\0\r\x1a"):  # saves two copies
        return data
    return decode(data).replace("\xa0", " ").encode("ascii", "replace")


def _options(text: TextStream) -> tuple[str, ...]:
    """Read the first line, and return the options that a .sol file must repeat."""
    line = text.whole_line().partition(b"#")[0].decode("latin-1").strip()
    if re.match(r"[zh][0-9] ", line):
        raise text.error("this variant of the binary .nl format is not supported", "write the file as text")
    if not re.fullmatch(r"[gGbB] *([0-9]([ \t]+[-+0-9.eE]{1,30}){0,12})?", line):
        raise text.error(f"not an .nl file: it begins with {excerpt(line)}", "check the file, or name its --format")
    words = line[1:].split() or ["0"]
    count = int(words[0])
    has_vbtol = count >= 2 and words[2:3] == ["3"]  # if the second option is 3, a tolerance follows the options
    size = 1 + count + has_vbtol
    if len(words) <= count or not all(re.fullmatch(r"-?[0-9]+", word) for word in words[: count + 1]):
        raise text.error(f"the first line lacks its {count} options")
    return tuple(words[:size])


def _counts(text: TextStream, least: int, most: int) -> list[int]:
    """Read one line of the header and return `most` counts, with 0 for each that is left out."""
    line = text.whole_line()
    if not line.endswith(b"\n"):
        raise text.cut_off()
    words = line.partition(b"#")[0].split()[:most]
    if len(words) < least or not all(word.isdigit() and len(word) < 30 for word in words):
        raise text.error(f"this line of the header needs at least {least} counts, and nothing else")
    return [*map(int, words), *[0] * (most - len(words))]


def _check_size(text: TextStream, binary: bool, variables: int, rows: int, objectives: int) -> None:
    """Refuse sizes that are over the limit or that the file is too short for, before memory is spent on them."""
    claim = f"the header claims {variables:,} variables, {rows:,} constraints and {objectives:,} objectives"
    if max(variables, rows, objectives) > MAX_COUNT:
        raise text.error(f"{claim}, over the limit of {MAX_COUNT:,}", "give a smaller model")
    room = len(text.data) if binary else text.data.count(b"\n")  # each takes at least a byte, or a line of text
    if variables + rows + objectives > room:
        raise text.error(f"{claim}, but the file is too short for them", "it may be cut off, so write it again")


def _integers(place: str, n: int, nonlinear: list[int], discrete: list[int]) -> Array:
    """Return the mask of the integer variables. Position is their only mark: they are the last of each block."""
    nlvc, nlvo, nlvb = nonlinear
    nbv, niv, nlvbi, nlvci, nlvoi = discrete
    ends, integer = [0, nlvb, nlvc, max(nlvc, nlvo), n], np.zeros(n, bool)
    for start, end, count in zip(ends, ends[1:], (nlvbi, nlvci, nlvoi, nbv + niv)):
        if count > end - start:
            cause = "the counts of nonlinear and integer variables disagree with the number of variables"
            raise InputError(f"{place}:7: {cause}; write the file again")
        integer[end - count : end] = True
    return integer


def check_blocks(place: str, header: Header, graph: Graph, rows: Iterable[int], objectives: Iterable[int]) -> None:
    """Refuse counts that leave a nonlinear variable outside its block, if the marks of integers rest on them."""
    nlvc, nlvo, nlvb = header.nonlinear
    if not header.integer[: max(nlvc, nlvo)].any():
        return
    outside = [(k, "a constraint") for k in graph.nonlinear_variables(rows) if k >= nlvc]
    outside += [
        (k, "an objective") for k in graph.nonlinear_variables(objectives) if k >= nlvb and not nlvc <= k < nlvo
    ]
    if outside:
        index, part = outside[0]
        cause = f"v{index} is nonlinear in {part}, against the header's counts, so it is unclear which are the integers"
        raise InputError(f"{place}:5: {cause}; write the file again")


def read_names(stub: Path | None, extension: str, count: int, optional: int) -> list[str] | None:
    """Return the first `count` names of stub.col or stub.row, or None if there is no such file.

    `optional` more names may follow them.
    """
    endings = [case + packed for case in (extension, extension.upper()) for packed in ("", ".gz", ".GZ")]
    path = next((path for ending in endings if os.path.isfile(path := f"{stub}{ending}")), None) if stub else None
    if path is None:
        return None
    names = [line.strip() for line in read_text(path).rstrip().split("\n")]
    names = [] if names == [""] else names
    remedy = "write it again with the .nl file, or delete it"
    if len(names) not in (count, count + optional):
        wanted = count if extension == ".col" else count + optional
        raise InputError(f"{path}: has {len(names)} names where the .nl file needs {wanted}, so it is stale; {remedy}")
    names, seen = names[:count], set()
    for line, name in enumerate(names, 1):
        if not name or "\0" in name or (name in seen and extension == ".col"):
            raise InputError(f"{path}:{line}: the name {excerpt(name)} is empty, repeated or not text; {remedy}")
        seen.add(name)
    return names

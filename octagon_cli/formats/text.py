"""This is the one place that reads input: files, standard input, gzip and text encodings."""

import codecs
import io
import os
import re
import sys
import zlib
from typing import BinaryIO, TypeAlias

from octagon_cli.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 500_000_000  # the largest file, before and after unpacking
YES_NO = {"yes": True, "true": True, "no": False, "false": False}  # as tables and simulations write an answer
MAX_COUNT = 10_000_000  # the most variables, and the most constraints
MAX_DEPTH = 1_000_000  # the deepest nesting of operators and brackets
_CHUNK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def label(path: PathLike) -> str:
    """Return the name by which messages call this input."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def excerpt(text: str) -> str:
    """Quote a piece of a file, short and printable enough for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file, or of standard input for "-". It is unpacked if it is gzip, whatever its name."""
    try:
        if os.fspath(path) != "-":
            with open(path, "rb") as file:
                _check_size(path, os.fstat(file.fileno()).st_size)
                data = _read_all(path, file)
        elif sys.stdin is None:
            data = b""
        else:
            data = _read_all(path, sys.stdin.buffer)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{label(path)}: cannot be read ({cause.lower()}); check the path") from None
    return _unpack(path, data) if data.startswith(b"\x1f\x8b") else data


def _check_size(path: PathLike, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{label(path)}: holds more than the limit of {MAX_BYTES / 1e6:g} MB; give a smaller file")


def _read_all(path: PathLike, file: BinaryIO) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        content.write(chunk)
        _check_size(path, content.tell())
    return content.getvalue()


def _unpack(path: PathLike, data: bytes) -> bytes:
    import gzip

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while file.read(_CHUNK):  # measure first, so that a refusal costs no memory
                _check_size(path, file.tell())
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{label(path)}: the gzip data is cut off or damaged; copy or pack the file again") from None


def _wide_encoding(data: bytes) -> str | None:
    """Return the encoding of data in UTF-16 or UTF-32, and None for any other."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:64:2], data[1:64:2]  # without a mark, UTF-16 shows by the zero half of each ASCII letter
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 0 not in letters and 2 * zeros.count(0) > len(zeros):
            return encoding
    return None


def _narrow(data: bytes) -> str:
    """Decode UTF-8. Each byte that does not fit is read as Windows-1252, or as Latin-1 where that has no character."""
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        legacy = {chr(0xDC00 + byte): bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
        return re.sub("[\udc80-\udcff]", lambda stray: legacy[stray[0]], data.decode(errors="surrogateescape"))


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1 into text whose lines end in a line feed."""
    encoding = _wide_encoding(data)
    text = data.decode(encoding, "replace") if encoding else _narrow(data)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\x1a")  # the end-of-file mark of DOS


def read_text(path: PathLike) -> str:
    """Return the decoded text of a file, or of standard input for "-"."""
    return decode(read_bytes(path))

"""The two encodings of an .nl file's body, behind one interface.

A layout spells out the fields of a record: "i" an integer, "d" a real, "n" a name.
"""

import io
import math
import struct
import sys
from abc import ABC, abstractmethod
from typing import Any

from octagon_cli.errors import InputError
from octagon_cli.formats.text import excerpt

_LEAVES = {"o": "i", "v": "i", "n": "d", "s": "h", "l": "i"}  # the layout after each letter; "h" is a short integer
_READ: dict[str, Any] = {"i": int, "h": float, "d": float, "n": bytes.decode}


class Stream(ABC):
    def __init__(self, place: str, data: bytes) -> None:
        self.place, self.data, self.file = place, data, io.BytesIO(data)

    @abstractmethod
    def where(self) -> str: ...

    @abstractmethod
    def letter(self) -> str:
        """The character that begins the next record, or "" at the end."""

    @abstractmethod
    def fields(self, layout: str) -> list[Any]:
        """The rest of the record whose letter was read."""

    @abstractmethod
    def record(self, layout: str) -> list[Any]:
        """A record that has no letter."""

    def error(self, cause: str, remedy: str = "write the file again") -> InputError:
        return InputError(f"{self.where()}: {cause}; {remedy}")

    def cut_off(self) -> InputError:
        return self.error("the file is cut off", "copy or write it again")

    def pairs(self, count: int) -> list[Any]:
        """So many records of an index and a real."""
        return [self.record("id") for _ in range(count)]

    def token(self) -> tuple[str, Any]:
        """One item of an expression: "o" and an opcode, "v" and an index, or "n" and a constant."""
        letter = self.letter()
        if not letter:
            raise self.cut_off()
        if letter in "fh":
            raise self.error("imported functions and strings are not supported", "use AMPL's own numeric functions")
        if letter not in _LEAVES:
            raise self.error(f"found {letter!r} where an expression should go on")
        value = self.fields(_LEAVES[letter])[0]
        if letter in "ov":
            return letter, value
        if abs(value) > sys.float_info.max or math.isnan(value):
            raise self.error("an expression holds a constant that is not finite", "use finite numbers")
        return "n", float(value)


class TextStream(Stream):
    def __init__(self, place: str, data: bytes) -> None:
        super().__init__(place, data)
        self._rest = b""
        self._tokens: dict[bytes, tuple[str, Any]] = {}  # most lines of an expression were seen before

    def where(self) -> str:
        line = self.data.count(b"\n", 0, max(self.file.tell() - 1, 0)) + 1
        return f"{self.place}:{line}"

    def _line(self) -> bytes:
        for line in self.file:
            if content := line.partition(b"#")[0].strip():
                return content
        return b""

    def letter(self) -> str:
        line = self._line()
        self._rest = line[1:]
        return line[:1].decode()

    def fields(self, layout: str) -> list[Any]:
        try:
            return [_READ[kind](word) for kind, word in zip(layout, self._rest.split(None, 9), strict=True)]
        except ValueError:
            if self.file.tell() == len(self.data) and not self.data.endswith(b"\n"):
                raise self.cut_off() from None
            wanted = ", ".join({"d": "a number", "n": "a name"}.get(kind, "an integer") for kind in layout)
            raise self.error(f"found {excerpt(self._rest.decode())} in place of {wanted or 'nothing'}") from None

    def record(self, layout: str) -> list[Any]:
        self._rest = self._line()
        if not self._rest:
            raise self.cut_off()
        return self.fields(layout)

    def pairs(self, count: int) -> list[Any]:
        start, readline = self.file.tell(), self.file.readline
        try:
            return [(int(k), float(v)) for k, v in (readline().partition(b"#")[0].split() for _ in range(count))]
        except ValueError:  # again, slowly, to pass blank lines or to find the place
            self.file.seek(start)
            return super().pairs(count)

    def token(self) -> tuple[str, Any]:
        line = self.file.readline()
        token = self._tokens.get(line)
        if token is None:
            self.file.seek(-len(line), io.SEEK_CUR)
            token = super().token()
            if line.partition(b"#")[0].strip():
                self._tokens[line] = token
        return token


class BinaryStream(Stream):
    def __init__(self, place: str, data: bytes, start: int, big_endian: bool) -> None:
        super().__init__(place, data)
        self.file.seek(start)
        self._order = ">" if big_endian else "<"

    def where(self) -> str:
        return f"{self.place}: byte {self.file.tell()}"

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.file.tell():
            raise self.cut_off()
        return self.file.read(size)

    def letter(self) -> str:
        return self.file.read(1).decode("latin-1")

    def fields(self, layout: str) -> list[Any]:
        numbers = self._order + layout.replace("n", "i")  # a name comes last: its length, then its bytes
        values = list(struct.unpack(numbers, self._take(struct.calcsize(numbers))))
        if layout.endswith("n"):
            values[-1] = self._take(values[-1]).decode("latin-1")
        return values

    def record(self, layout: str) -> list[Any]:
        return self.fields(layout)

    def pairs(self, count: int) -> list[Any]:
        return list(struct.iter_unpack(self._order + "id", self._take(12 * count)))

# cython: annotation_typing=False, boundscheck=True
"""Read the two encodings of an .nl file's body through one interface.

A layout spells out the fields of a record: "i" an integer, "h" a short one, "d" a real, "n" a name.
"""

import sys
from typing import Any

import cython
from cython.cimports.libc.math import isfinite
from cython.cimports.libc.string import memcpy

from octagon_cli.errors import InputError
from octagon_cli.formats.text import excerpt


class Stream:
    """A stream reads the records of an .nl file, and leaves the last token or pair in `index` and `real`."""

    index: int  # from the last token or pair; −1 if it is negative or too large for C, and then `integer` has it
    integer: Any
    real: float

    def __init__(self, place: str, data: bytes, position: int = 0) -> None:
        self.place, self.data, self.position = place, data, position

    def where(self) -> str:
        """Return the file and the current line or byte, for a message."""
        raise NotImplementedError

    def letter(self) -> str:
        """Read the character that begins the next record, or return "" at the end."""
        raise NotImplementedError

    def fields(self, layout: str) -> list[Any]:
        """Read the rest of the record whose letter was just read."""
        raise NotImplementedError

    def record(self, layout: str) -> list[Any]:
        """Read a record that has no letter."""
        return self.fields(layout)

    def error(self, cause: str, remedy: str = "write the file again") -> InputError:
        """Return an error that names the current place in the file."""
        return InputError(f"{self.where()}: {cause}; {remedy}")

    def cut_off(self) -> InputError:
        return self.error("the file is cut off", "copy or write it again")

    def _keep(self, integer: Any) -> int:
        """Store an index of any size in `index` and `integer`."""
        self.index, self.integer = integer if 0 <= integer <= sys.maxsize else -1, integer
        return 0

    def stated(self) -> int:
        """Return the last index as the file states it, even if it is negative or huge."""
        return self.index if self.index >= 0 else self.integer

    def pair(self) -> int:
        """Read a record of an `index` and a `real`."""
        return self._any_pair()

    def expect_pairs(self, count: int) -> None:
        """Refuse at once if so many pairs cannot follow."""

    def _any_pair(self) -> int:
        """Read a pair through `record`, the slow way that takes every spelling."""
        integer, self.real = self.record("id")
        return self._keep(integer)

    def token(self) -> str:
        """Read an item of an expression: "o" with an opcode or "v" with a variable in `index`, or "n" with a `real`."""
        return self._any_token()

    def _any_token(self) -> str:
        """Read a token through `fields`, the slow way that takes every spelling and reports errors."""
        letter = self.letter()
        if letter == "o" or letter == "v":
            self._keep(self.fields("i")[0])
            return letter
        if letter == "n" or letter == "s" or letter == "l":
            value = self.fields("d" if letter == "n" else "h" if letter == "s" else "i")[0]
        elif not letter:
            raise self.cut_off()
        elif letter in "fh":
            raise self.error("imported functions and strings are not supported", "use AMPL's own numeric functions")
        else:
            raise self.error(f"found {letter!r} where an expression should go on")
        if not abs(value) <= sys.float_info.max:
            raise self.error("an expression holds a constant that is not finite", "use finite numbers")
        self.real = value
        return "n"


def _is_blank(byte: int) -> bool:
    return byte == 32 or 9 <= byte <= 13


class TextStream(Stream):
    """This stream reads the text encoding.

    Tokens and pairs in their plainest spelling are read directly, and all else through `fields`.
    """

    _start: int  # data[_start:_end] is what is left of the line, without its comment and outer blanks
    _end: int

    def where(self) -> str:
        line = self.data.count(b"\n", 0, max(self.position - 1, 0)) + 1
        return f"{self.place}:{line}"

    def whole_line(self) -> bytes:
        """Read the next line as it is, with its comment and its line end."""
        start = self.position
        self.position = self.data.find(b"\n", start) + 1 or len(self.data)
        return self.data[start : self.position]

    def _at(self, k: int) -> int:
        """Return the byte at k, or −1 past the end."""
        return cython.cast(cython.p_uchar, self.data)[k] if k < len(self.data) else -1

    def _next_line(self) -> bool:
        """Go to the next line that has content, and tell whether there is one."""
        start = end = k = self.position
        while start == end and self._at(k) >= 0:
            start = k
            while self._at(k) not in (-1, ord("\n"), ord("#")):
                k += 1
            end = k
            while self._at(k) not in (-1, ord("\n")):
                k += 1
            k = min(k + 1, len(self.data))
            while start < end and _is_blank(self._at(start)):
                start += 1
            while start < end and _is_blank(self._at(end - 1)):
                end -= 1
        self._start, self._end, self.position = start, end, k
        return start < end

    def _plain_index(self, k: int) -> int:
        """Read up to 15 digits at k into `index`. Return their end, or 0 if there are none."""
        start, self.index = k, 0
        while k - start < 15 and ord("0") <= self._at(k) <= ord("9"):
            self.index = 10 * self.index + self._at(k) - ord("0")
            k += 1
        return k if k > start else 0

    def _plain_real(self, k: int) -> int:
        """Read a decimal of up to 15 digits at k into `real`. Return its end, or 0 if there is none.

        The digits and their power of 10 are exact, so their quotient is correctly rounded.
        """
        negative, point, digits, count, scale = self._at(k) == ord("-"), False, 0, 0, 1.0
        k += negative
        while count < 15:
            if ord("0") <= self._at(k) <= ord("9"):
                digits, count = 10 * digits + self._at(k) - ord("0"), count + 1
                scale *= 10 if point else 1
            elif self._at(k) == ord(".") and not point:
                point = True
            else:
                break
            k += 1
        self.real = digits / (-scale if negative else scale)
        return k if count else 0

    def _ends_line(self, k: int) -> bool:
        """Go to the next line if at most a comment follows k, and tell whether it did. A k of 0 is a failed read."""
        while k and self._at(k) in (ord(" "), ord("\t")):
            k += 1
        if k and self._at(k) == ord("#"):
            while self._at(k) not in (-1, ord("\n")):
                k += 1
        if not k or self._at(k) != ord("\n"):
            return False
        self.position = k + 1
        return True

    def token(self) -> str:
        letter = self._at(self.position)
        if letter == ord("n") and self._ends_line(self._plain_real(self.position + 1)):
            return "n"
        if letter in (ord("o"), ord("v")) and self._ends_line(self._plain_index(self.position + 1)):
            return cython.cast(cython.Py_UCS4, letter)
        return self._any_token()

    def pair(self) -> int:
        k = self._plain_index(self.position)
        return 0 if k and self._at(k) == ord(" ") and self._ends_line(self._plain_real(k + 1)) else self._any_pair()

    def letter(self) -> str:
        if not self._next_line():
            return ""
        self._start += 1
        return chr(self.data[self._start - 1])

    def fields(self, layout: str) -> list[Any]:
        k = self._start
        values: list[Any] = []
        for kind in layout:
            while k < self._end and _is_blank(self._at(k)):
                k += 1
            start = k
            while k < self._end and not _is_blank(self._at(k)):
                k += 1
            if start == k:
                raise self._mismatch(layout)
            try:
                if kind == "n":
                    values.append(self.data[start:k].decode())
                elif kind == "i":
                    values.append(self.index if self._plain_index(start) == k else int(self.data[start:k]))
                else:
                    values.append(self.real if self._plain_real(start) == k else float(self.data[start:k]))
            except ValueError:
                raise self._mismatch(layout) from None
        if k < self._end:
            raise self._mismatch(layout)
        return values

    def _mismatch(self, layout: str) -> InputError:
        """Return the error for a line that does not fit the layout."""
        if self.position == len(self.data) and not self.data.endswith(b"\n"):
            return self.cut_off()
        wanted = ", ".join([{"d": "a number", "n": "a name"}.get(kind, "an integer") for kind in list(layout)])
        found = excerpt(self.data[self._start : self._end].decode())
        return self.error(f"found {found} in place of {wanted or 'nothing'}")

    def record(self, layout: str) -> list[Any]:
        if not self._next_line():
            raise self.cut_off()
        return self.fields(layout)


class BinaryStream(Stream):
    """This stream reads the binary encoding, in either byte order."""

    def __init__(self, place: str, data: bytes, start: int, big_endian: bool) -> None:
        super().__init__(place, data, start)
        self._big_endian = big_endian

    def where(self) -> str:
        return f"{self.place}: byte {self.position}"

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.position:
            raise self.cut_off()
        self.position += size
        return self.data[self.position - size : self.position]

    def letter(self) -> str:
        if self.position == len(self.data):
            return ""
        self.position += 1
        return chr(self.data[self.position - 1])

    def _bits(self, size: int) -> int:
        """Read `size` bytes as an unsigned integer, in the file's byte order."""
        if size > len(self.data) - self.position:
            raise self.cut_off()
        data, bits = cython.cast(cython.p_uchar, self.data), 0
        for k in range(size):
            bits = (bits << 8) | data[self.position + (k if self._big_endian else size - 1 - k)]
        self.position += size
        return bits

    def _real(self) -> float:
        bits, real = self._bits(8), 0.0
        memcpy(cython.address(real), cython.address(bits), 8)
        return real

    def fields(self, layout: str) -> list[Any]:
        size = 0
        for kind in layout:
            size += 8 if kind == "d" else 2 if kind == "h" else 4
        if size > len(self.data) - self.position:
            raise self.cut_off()
        values: list[Any] = []
        for kind in layout:
            if kind == "d":
                values.append(self._real())
            elif kind == "h":
                values.append(cython.cast(cython.short, self._bits(2)))
            else:  # a name is its length, then its bytes
                whole = cython.cast(cython.int, self._bits(4))
                values.append(self._take(whole).decode("latin-1") if kind == "n" else whole)
        return values

    def token(self) -> str:
        start = self.position
        if start + 9 <= len(self.data):
            letter = cython.cast(cython.int, self._bits(1))
            if letter == ord("n"):
                self.real = self._real()
                if isfinite(self.real):
                    return "n"
            elif letter in (ord("o"), ord("v")):
                self.index = cython.cast(cython.int, self._bits(4))
                if self.index >= 0:
                    return cython.cast(cython.Py_UCS4, letter)
        self.position = start
        return self._any_token()

    def pair(self) -> int:
        self.index = cython.cast(cython.int, self._bits(4))
        self.real = self._real()
        return 0 if self.index >= 0 else self._keep(self.index)

    def expect_pairs(self, count: int) -> None:
        if 12 * count > len(self.data) - self.position:
            raise self.cut_off()

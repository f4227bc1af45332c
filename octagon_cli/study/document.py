"""Read a TOML file whose values are checked as they are taken. Every complaint names its line."""

import math
import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from octagon_cli.errors import InputError
from octagon_cli.formats.expressions import suggestion
from octagon_cli.formats.text import excerpt

_PART = r"""[\w-]+|"[^"]*"|'[^']*'"""
_KEY = re.compile(rf"\s*(\[*)\s*((?:{_PART})(?:\s*\.\s*(?:{_PART}))*)\s*[\]=]")
_NOUNS = {str: "text in quotes", bool: "true or false", int: "a whole number", dict: "a table", list: "a list"}


@dataclass(frozen=True)
class Section:
    """A section is one table of the file, with the keys that lead to it."""

    file: str
    text: str
    keys: tuple[str, ...]
    entries: dict[str, Any]

    def error(self, key: str | None, message: str) -> InputError:
        """Return an error that names a key and its line, or the section itself if `key` is None."""
        keys = self.keys if key is None else (*self.keys, key)
        subject = ".".join(k if k.isprintable() else repr(k) for k in keys)
        return InputError(f"{self.file}:{_line_of(self.text, keys)}: {subject + ': ' if subject else ''}{message}")

    def allow(self, known: Collection[str]) -> None:
        """Refuse any key that is not among the known ones."""
        for key in self.entries:
            if key not in known:
                raise self.error(key, f"unknown key; {suggestion(key, known, 'the keys here are ' + ', '.join(known))}")

    def _wrong(self, key: str, expected: str) -> InputError:
        return self.error(key, f"is {excerpt(str(self.entries[key]))}; give {expected}")

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        """Return the value of a key, which must be of this type, or the default if the key is absent."""
        if key in self.entries and type(self.entries[key]) is not kind:
            raise self._wrong(key, _NOUNS[kind])
        return self.entries.get(key, default)

    def section(self, key: str) -> "Section":
        """Return the table under a key. It is empty if the key is absent."""
        return Section(self.file, self.text, (*self.keys, key), self.get(key, dict, {}))

    def number(self, key: str, default: float) -> float:
        """Return a number, which may be infinite but not NaN, or the default if the key is absent."""
        if key not in self.entries:
            return default
        value = self.entries[key]
        if type(value) not in (int, float) or not (abs(value) < 1e308 or abs(value) == math.inf):
            raise self._wrong(key, "a number, without quotes")
        return float(value)

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        """Return a text that must be one of the choices, or the default if the key is absent."""
        value = self.get(key, str, default)
        if value not in choices:
            raise self._wrong(key, "one of " + ", ".join(choices))
        return value

    def words(self, key: str) -> tuple[str, ...]:
        """Return a list of at least one text as a tuple, or an empty tuple if the key is absent."""
        value = self.entries.get(key, [])
        if key in self.entries and not (value and type(value) is list and all(type(word) is str for word in value)):
            raise self._wrong(key, 'a list of texts, such as ["a", "b"]')
        return tuple(value)


def _line_of(text: str, keys: tuple[str, ...]) -> int:
    """Find the first line that states the most of these keys, since tomllib keeps no positions."""
    best, depth, table = 1, 0, list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        if match := _KEY.match(line):
            parts = [part.strip("\"'") for part in re.findall(_PART, match[2])]
            table, stated = (parts, parts) if match[1] else (table, table + parts)
            shared = min(len(stated), len(keys))
            if shared > depth and tuple(stated[:shared]) == keys[:shared]:
                best, depth = number, shared
    return best


def parse_document(file: str, text: str) -> Section:
    """Parse TOML and return its top section. A syntax error becomes an InputError that names the line."""
    try:
        return Section(file, text, (), tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        found, lines = re.search(r"line (\d+)", place), text.rstrip("\n").split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1]
        remedy = f"correct {excerpt(line.strip())}"
        if set(line) & set("“”‘’\u00a0"):
            remedy = "replace its curly quotes or no-break spaces with plain ones"
        raise InputError(f"{file}:{number}: is not TOML ({cause[:1].lower()}{cause[1:100]}); {remedy}") from None

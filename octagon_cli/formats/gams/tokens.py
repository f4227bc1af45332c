# cython: boundscheck=True
"""Split a GAMS expression into tokens."""

import re

import cython
from cython.cimports.cpython.unicode import PyUnicode_READ_CHAR

from octagon_cli.formats.expressions import NUMBER

NAME = r"[^\W\d]\w*+"
ELEMENT = r"""\(\s*+['"][\w+-]++['"]\s*+\)"""
TOKEN = re.compile(rf"{NAME}(?:{ELEMENT})?|{NUMBER}|\*\*|=[a-z]=|<=>|[<>]=|<>|->|\S")
_LONG = 100_000  # in a text of more characters than this, equal tokens share one string


def normal(text: str) -> str:
    """Return the text in lower case, and with round brackets for all three kinds."""
    return text.lower().replace("[", "(").replace("]", ")").replace("{", "(").replace("}", ")")


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _at(text: str, k: cython.Py_ssize_t) -> cython.Py_UCS4:
    """Return the character at k, or a semicolon outside the text."""
    return PyUnicode_READ_CHAR(text, k) if 0 <= k < len(text) else ";"


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _is_digit(c: cython.Py_UCS4) -> cython.bint:
    return "0" <= c <= "9"


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
def _is_letter(c: cython.Py_UCS4) -> cython.bint:
    return "a" <= c <= "z" or c == "_"


@cython.cfunc
@cython.exceptval(check=False)
def _after_digits(text: str, k: cython.Py_ssize_t) -> cython.Py_ssize_t:
    while _is_digit(_at(text, k)):
        k += 1
    return k


@cython.cfunc
@cython.exceptval(check=False)
def _plain_end(text: str, k: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Return the end of the token at k if it is a common one, or 0 if the regular expression must decide."""
    c = _at(text, k)
    if _is_letter(c):
        while _is_letter(c) or _is_digit(c):
            k += 1
            c = _at(text, k)
        after = _at(text, k + 1)
        return 0 if c > "~" or (c == "(" and (after == "'" or after == '"' or after.isspace())) else k
    if _is_digit(c):
        k = _after_digits(text, k)
        if _at(text, k) == ".":
            k = _after_digits(text, k + 1)
        return 0 if _at(text, k) == "e" else k
    if c in "+/(),":
        return k + 1
    return k + 1 if (c == "*" and _at(text, k + 1) != "*") or (c == "-" and _at(text, k + 1) != ">") else 0


def split(text: str) -> list[str]:
    """Return TOKEN.findall(text), but several times as fast. The text must have been through `normal`."""
    tokens: list[str] = []
    shared: dict[str, str] | None = {} if len(text) > _LONG else None
    k: cython.Py_ssize_t = 0
    while k < len(text):
        if _at(text, k).isspace():
            k += 1
            continue
        end: cython.Py_ssize_t = _plain_end(text, k)
        if not end and (match := TOKEN.match(text, k)):
            end = match.end()
        token = text[k:end]
        tokens.append(token if shared is None or end == k + 1 else shared.setdefault(token, token))
        k = end
    return tokens

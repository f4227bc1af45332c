"""Tell a model's format and name from the name of its file."""

import os

from octagon_cli.formats.text import PathLike

MODELS = ("nl", "gms", "lp", "mps", "osil", "qplib")
FORMATS = (*MODELS, "toml")  # a study runs code, and a model does not


def split_format(path: PathLike) -> tuple[str, str | None]:
    """Return the path without .gz and the format's extension, and that format, which is None if it is unknown."""
    text = os.fspath(path)
    text = text[:-3] if text.lower().endswith(".gz") else text
    stub, extension = os.path.splitext(text)
    return (stub, extension[1:].lower()) if extension[1:].lower() in FORMATS else (text, None)


def model_format(path: PathLike) -> str | None:
    """Return the format that a file's name shows, or None."""
    return split_format(path)[1]


def model_name(path: PathLike) -> str:
    """Return the file's name without its folder, .gz and the format's extension, or "stdin" for "-"."""
    return "stdin" if os.fspath(path) == "-" else os.path.basename(split_format(path)[0])

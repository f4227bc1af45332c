"""Write files completely or not at all."""

import os
import stat
from pathlib import Path

from octagon_cli.errors import InputError


def _is_stream(path: Path) -> bool:
    """Tell whether a path is a pipe or a device. Those are written in place, since renaming would replace them."""
    return path.exists() and not stat.S_ISREG(path.stat().st_mode) and not path.is_dir()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path now, before work is spent on its contents."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"{path}: is a folder; name a file")
        if not target.parent.is_dir():
            raise InputError(f"{path}: the folder {target.parent} does not exist; create it or choose another")
        if not os.access(target if _is_stream(target) else target.resolve().parent, os.W_OK):
            raise InputError(f"{path}: may not be written; choose another place")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another place") from None


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text so that a reader sees the old file or the new one. Raise OSError if that fails."""
    if _is_stream(Path(path)):
        Path(path).write_text(text, encoding="utf-8")
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)

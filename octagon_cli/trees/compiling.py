"""Compile the kernels once, keep them in a folder that can be written, and load them on first use."""

import os
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from octagon_cli.trees.workspace import allocate

_PACKAGE = Path(__file__).parent
_LOCK = threading.Lock()


def is_compiled() -> bool:
    """Whether the first training will only have to load the kernels. Does not import numba."""
    return any(_cache_folder().glob("*/*.nbc"))


def compile_kernels() -> None:
    """Compile the kernels, or load them if that has been done."""
    entry_point()


def entry_point() -> Callable[..., None]:
    """The compiled `kernels.search.train`, which releases the GIL."""
    with _LOCK:
        return _load()


@cache
def _load() -> Callable[..., None]:
    import numba

    from octagon_cli.trees.kernels.basics import OPTIONS
    from octagon_cli.trees.kernels.search import train

    options: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": False}
    config = vars(numba.config)
    usual, config["CACHE_DIR"] = config["CACHE_DIR"], str(_cache_folder())
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, **options)(train)
    finally:
        config["CACHE_DIR"] = usual
    signature = tuple(numba.typeof(array) for array in allocate(2, 1, 1))
    try:
        # The public way first imports all that numba can compile, scipy.linalg too: most of the loading time.
        if stored := compiled._cache._load_overload(signature, compiled.targetctx):
            compiled.add_overload(stored)
    except (AttributeError, TypeError):  # a numba without this short cut
        pass
    except Exception:  # a damaged cache
        with suppress(OSError):
            compiled._cache.flush()
    if not compiled.signatures:
        compiled.compile(signature)
    return compiled


@cache
def _cache_folder() -> Path:
    """Numba notices changes to the entry point's file only, so the folder is named after every source."""
    numba = find_spec("numba")
    sources = [*sorted(_PACKAGE.glob("kernels/*.py")), _PACKAGE / "workspace.py"]
    sources += [Path(numba.origin)] if numba and numba.origin else []
    stamps = [(str(source), source.stat().st_mtime_ns, source.stat().st_size) for source in sources]
    name = f"kernels-{zlib.crc32(repr((sys.version, stamps)).encode()):08x}"
    for parent in _cache_parents():
        try:
            (parent / name).mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(parent / name, os.W_OK):
            return parent / name
    return Path(tempfile.mkdtemp(prefix="octagon-"))


def _cache_parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user.is_absolute():
        yield user / "octagon"
    if hasattr(os, "getuid"):
        private = Path(tempfile.gettempdir(), f"octagon-{os.getuid()}")
        try:
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:  # the cache holds code that we run
            yield private

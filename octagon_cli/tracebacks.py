"""Print the traceback of a failure of our own, in whichever process it arises, when `--verbose` asks for that.

Child processes have their standard error closed off, so they write to a copy of the descriptor that they inherit.
"""

import os
import sys
import traceback
from contextlib import suppress

_descriptor: int | None = None


def enable() -> None:
    """Make `show` print on the present standard error, in this process and in the children that it starts."""
    global _descriptor
    if _descriptor is None and sys.__stderr__ is not None:
        with suppress(OSError):
            _descriptor = os.dup(2)


def descriptor() -> int | None:
    """Return the descriptor on which `show` prints, or None if it prints nothing."""
    return _descriptor


def disable() -> None:
    """Make `show` print nothing again."""
    global _descriptor
    if _descriptor is not None:
        os.close(_descriptor)
        _descriptor = None


def show() -> None:
    """Print the traceback of the exception that is being handled, if tracebacks are enabled."""
    if _descriptor is not None:
        # A message may hold a name from the model, whose control characters must not steer the terminal.
        text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in traceback.format_exc())
        with suppress(OSError), open(_descriptor, "w", errors="replace", closefd=False) as stream:
            stream.write(text)

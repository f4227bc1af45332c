"""Start the `octagon` command: choose the protocol, turn errors into exit codes, and leave quickly."""

import os
import sys
import time
from contextlib import suppress

from octagon_cli import __version__, tracebacks
from octagon_cli.errors import InputError, OctagonError
from octagon_cli.processes import policy, system
from octagon_cli.processes.memory import memory_advice
from octagon_cli.report.streams import OutputError, emit, say

# Python's start-up is all computing. The cap is for a process that was something else before an exec.
BEGAN = time.monotonic() - min(time.process_time(), 0.2)


def _dispatch(words: list[str]) -> int:
    """Run a command line as a version query, an AMPL call or a subcommand, and return its exit code."""
    if words in (["-v"], ["--version"]):
        emit(f"octagon {__version__}\n")
        return 0
    from octagon_cli.commands import ampl

    if ampl.is_call(words):
        return ampl.run(words, BEGAN)
    from octagon_cli.commands.group import run

    return run(words, BEGAN)


def exit_code(words: list[str]) -> int:
    """Run one command line and return its exit code. Every error becomes a message and a code."""
    if "--verbose" in words:
        tracebacks.enable()
    try:
        return _dispatch(words)
    except (InputError, OutputError) as error:
        say(f"octagon: {error}")
        return 2 if isinstance(error, InputError) else 3
    except OctagonError as error:
        tracebacks.show()
        say(f"octagon: {error}")
        return 3
    except KeyboardInterrupt:
        say("octagon: interrupted")
        return 1
    except Exception as error:
        tracebacks.show()
        option = "outlev=2" if "-AMPL" in words else "--verbose"
        advice = memory_advice([repr(error)])
        say(f"octagon: internal error, {type(error).__name__}: {error}; {option} shows where. {advice}".strip())
        return 3
    finally:
        tracebacks.disable()


def main() -> None:
    """Run the process's command line, and end the process with its exit code."""
    for name, value in system.ONE_THREAD.items():
        os.environ.setdefault(name, value)
    system.fill_standard_descriptors()  # or a file could land on one, and be closed in every child
    policy.own_process()
    code = exit_code(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    os._exit(code)  # unloading the numerical libraries would take longer than a small solve

"""Speak the AMPL solver protocol, `octagon stub -AMPL key=value`, by which AMPL, Pyomo and JuMP call a solver."""

import os
import re
from typing import Any

from octagon_cli import tracebacks
from octagon_cli.errors import InputError
from octagon_cli.report.streams import emit, say
from octagon_cli.settings import DEFAULTS, OPTIONS, OUTLEV, Option, Settings

FLAGS = {"-AMPL", "-s", "-e", "-=", "-?"}
KEYWORDS = OPTIONS | {
    "outlev": OUTLEV,
    "wantsol": Option(int, "AMPL", "Accepted for AMPL's sake: the .sol file is always written.", 0, 15),
}
USAGE = (
    "usage: octagon STUB -AMPL [keyword=value ...]\n`octagon -=` lists the keywords, `octagon --help` the commands.\n"
)
PAIR = re.compile(r"""([^\s=]+)\s*=?\s*("[^"]*"|'[^']*'|\S*)""")


def is_call(words: list[str]) -> bool:
    """Tell whether a command line uses the AMPL protocol rather than a subcommand."""
    return any(word in FLAGS or word.lower().startswith("wantsol=") for word in words)


def _argument_pairs(words: list[str]) -> list[tuple[str, str]]:
    """Split arguments into names and values.

    Each word is `name=value`, or a name whose value is the next word. A value may hold spaces.
    """
    pairs, rest = [], iter(word for word in words if word != "=")
    for word in rest:
        name, equals, value = word.partition("=")
        pairs.append((name, value if equals else next(rest, "")))
    return pairs


def keywords(environment: str, words: list[str]) -> dict[str, Any]:
    """Return the parsed keywords of `environment`, the text of `octagon_options`, overridden by the command line's."""
    values = {}
    for key, text in [*PAIR.findall(environment), *_argument_pairs(words)]:
        name = key.lower().replace("-", "_")
        if name not in KEYWORDS:
            raise InputError(f"there is no keyword {key!r}; `octagon -=` lists them")
        if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
            text = text[1:-1]
        values[name] = KEYWORDS[name].parsed(name, text)
    return values


def _listing() -> str:
    """Return what `octagon -=` prints: each keyword with its help and its default."""
    defaults = {name: f" Default {value}." for name, value in DEFAULTS.items() if value is not None}
    return "".join(f"{name:<23}{KEYWORDS[name].help}{defaults.get(name, '')}\n" for name in sorted(KEYWORDS))


def run(words: list[str], began: float) -> int:
    """Solve the stub's .nl file, write its .sol file, and return the exit code.

    The code is 0 whenever the .sol was written, since callers do not read it otherwise.
    """
    if "-=" in words or "-?" in words:
        emit(_listing() if "-=" in words else USAGE)
        return 0
    stub, *rest = [word for word in words if word not in FLAGS] or [""]
    if not stub:
        raise InputError("no model is named; call `octagon STUB -AMPL`")
    values = keywords(os.environ.get("octagon_options", ""), rest)  # noqa: SIM112
    settings = Settings(**{name: value for name, value in values.items() if name in OPTIONS})

    from octagon_cli.files import check_writable
    from octagon_cli.report.answer import answer_text, message
    from octagon_cli.report.log import Log
    from octagon_cli.report.streams import save
    from octagon_cli.supervise.model_file import solve_file

    if stub.lower().endswith(".nl") and not os.path.exists(stub + ".nl"):
        model, stub = stub, stub[:-3]
    else:
        model = stub + ".nl"
    check_writable(stub + ".sol")
    level = values.get("outlev", 1)
    if level > 1:
        tracebacks.enable()
    problem, result = solve_file(model, settings, began, format="nl", progress=Log(level > 1) if level else None)
    if problem is None:
        say(f"{message(result)}\nNo .sol is written for a model that was not read to its end.")
        return 1
    save(stub + ".sol", answer_text(problem, result))
    if "-AMPL" not in words:  # AMPL shows the message of the .sol itself
        say(message(result))
    return 0

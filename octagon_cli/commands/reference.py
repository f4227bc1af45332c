"""Generate the reference page of the settings. `make docs` writes it to docs/options.md."""

from itertools import groupby

from octagon_cli.commands.options import flag_name
from octagon_cli.settings import DEFAULTS, OPTIONS

INTRODUCTION = """# Options

<!-- Written by `make docs` from octagon_cli/settings.py. -->

Each setting has one name in every interface.

| Interface | Form |
|---|---|
| `octagon solve`, `octagon batch` | `--time-limit 20` |
| AMPL, JuMP, Pyomo's `options` | `time_limit=20` |
| Python | `octagon_cli.solve(model, time_limit=20)` |

MIO is the mixed-integer linear optimisation problem that the trees become. The descent is the paper's repair, by
projected gradients.

The flags that choose inputs and outputs are in [command-line.md](command-line.md) and [batch.md](batch.md).
"""


def _row(name: str) -> str:
    option, default = OPTIONS[name], DEFAULTS[name]
    accepted = option.metavar.lower() if option.kind is str and not option.choices else option.expected
    shown = "unset" if default is None else f"`{default if option.kind is str else format(default, 'g')}`"
    cells = [f"`{flag_name(name)}`", shown, accepted, option.help.replace("|", "\\|")]
    return f"| {' | '.join(cells)} |\n"


def options_page() -> str:
    """Return the page as Markdown, with a table for each group of settings."""
    page = INTRODUCTION
    for group, names in groupby(OPTIONS, lambda name: OPTIONS[name].group):
        page += f"\n## {group}\n\n| Flag | Default | Accepts | Meaning |\n|---|---|---|---|\n" + "".join(
            map(_row, names)
        )
    return page


if __name__ == "__main__":
    print(options_page(), end="")

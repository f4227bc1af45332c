"""Gather the subcommands under one name. Each imports its numerics only when it runs."""

import os
import shlex

import click

from octagon_cli import __version__
from octagon_cli.commands.batch import batch
from octagon_cli.commands.examine import check, inspect
from octagon_cli.commands.minlplib import minlplib
from octagon_cli.commands.solve import solve
from octagon_cli.formats.file_names import model_format
from octagon_cli.report.streams import say


@click.group(
    commands=[solve, batch, inspect, check, minlplib],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    epilog="As a solver for AMPL, Pyomo or JuMP: octagon STUB -AMPL [keyword=value ...]",
)
@click.version_option(__version__, "-v", "--version", message="octagon %(version)s")
def octagon() -> None:
    """A global solver for mixed-integer nonlinear models, by hyperplane decision trees."""


def run(words: list[str], began: float) -> int:
    """Run a subcommand and return its exit code. It finds `began`, the start of the process, as click's object."""
    if words and words[0] not in octagon.commands and (model_format(words[0]) or os.path.isfile(words[0])):
        say(f"octagon: {words[0]} is no command; run `{shlex.join(['octagon', 'solve', *words])}`")
        return 2
    try:
        return octagon.main(words, "octagon", standalone_mode=False, obj=began) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "octagon"
        say(f"octagon: {error.format_message()} See `{command} --help`.")
    except click.Abort:
        raise KeyboardInterrupt from None
    return 2

"""Derive the flags from the settings, and show them in groups in the help."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

from octagon_cli.formats.file_names import FORMATS
from octagon_cli.settings import DEFAULTS, EVERYDAY, OPTIONS, Option

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
OUTPUT = "Output"
FILE = click.Path(readable=False)  # completes file names; the readers and writers have their own messages


class Flag(click.Option):
    """A flag is a click option that knows under which heading of the help it stands."""

    def __init__(self, *args: Any, group: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.group = group


class GroupedCommand(click.Command):
    """This command's help lists the flags under their groups' headings, the everyday ones first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {EVERYDAY: [], OUTPUT: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", OUTPUT), []).append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


class _Number(click.ParamType):
    """This parameter type converts a number, and checks it against the range of its `Option`."""

    name = "number"

    def __init__(self, option: Option) -> None:
        self.option = option

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        with suppress(ValueError, OverflowError):
            if self.option.accepts(number := self.option.kind(value)):
                return number
        raise click.BadParameter(f"{value!r}; give {self.option.expected}.", ctx, param)


def flag(*names: str, group: str = EVERYDAY, **details: Any) -> Decorator:
    """Return a decorator that adds a click option under the heading `group`."""
    return click.option(*names, cls=Flag, group=group, **details)


def flag_name(setting: str) -> str:
    """Return the flag of a setting, such as `--time-limit` for `time_limit`."""
    return "--" + setting.replace("_", "-")


def metavar(option: Option) -> str:
    """Return the placeholder that the help shows for an option's value."""
    return "|".join(option.choices) or option.metavar or ("N" if option.kind is int else "X")


def declared_flag(name: str, option: Option, default: Any = None) -> Decorator:
    """Return a decorator that adds the flag which an `Option` describes, with its default shown in the help."""
    kind: click.ParamType = _Number(option)
    if option.kind is str:
        kind = click.Choice(option.choices) if option.choices else FILE
    shown = "" if default is None else f"  [default: {default if option.kind is str else format(default, 'g')}]"
    details = {"type": kind, "default": default, "metavar": metavar(option), "help": option.help + shown}
    return flag(flag_name(name), group=option.group, **details)


def setting_flags(*names: str) -> Decorator:
    """Return a decorator that adds a flag for each named setting, or for all settings if none is named."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for name in reversed(names or OPTIONS):
            command = declared_flag(name, OPTIONS[name], DEFAULTS[name])(command)
        return command

    return decorate


model_argument = click.argument("model", type=FILE)
format_flag = flag(
    "--format", type=click.Choice(FORMATS), metavar="NAME", help=f"If no extension tells: {', '.join(FORMATS)}."
)
json_flag = flag("--json", "json_path", group=OUTPUT, type=FILE, metavar="PATH|-", help="Write the result as JSON.")
all_flag = flag("--all", "everything", group=OUTPUT, is_flag=True, help="Do not cut long tables.")
quiet_flag = flag("--quiet", "-q", group=OUTPUT, is_flag=True, help="Print one line, and no progress.")
# The entry point looks for this word itself, since it also reports the failures that come before a command runs.
traceback_flag = flag("--verbose", group=OUTPUT, is_flag=True, expose_value=False, help="Print where a failure arose.")
verbose_flag = flag("--verbose", group=OUTPUT, is_flag=True, help="Also print the settings, and where a failure arose.")

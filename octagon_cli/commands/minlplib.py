"""Define the commands `octagon minlplib list` and `octagon minlplib fetch`."""

from collections.abc import Callable
from typing import Any

import click

from octagon_cli.commands import options as o
from octagon_cli.report.streams import emit, printable, say
from octagon_cli.settings import Option

FILTERS = "Filters"
TYPES = [kind + degree for kind in ("", "B", "I", "MB", "MI") for degree in ("QP", "QCP", "QCQP", "NLP")]
FLAGS = [
    click.argument("names", nargs=-1),
    o.flag("--dir", "folder", type=o.FILE, default="minlplib", show_default=True, metavar="DIR", help="For downloads."),
    o.flag("--catalogue", type=o.FILE, metavar="FILE", help="Use this instancedata.csv, not the one in the folder."),
    o.flag("--format", type=click.Choice(["nl", "gms"]), default="nl", show_default=True, help="Format of the files."),
    o.flag(
        "--type",
        "types",
        group=FILTERS,
        type=click.Choice(TYPES, case_sensitive=False),
        multiple=True,
        metavar="TYPE",
        help="MINLPLib's problem type, such as NLP or MBQCP. May be repeated.",
    ),
    o.flag("--convex/--nonconvex", group=FILTERS, default=None, help="Only those known to be, or not to be, convex."),
    o.declared_flag("min_variables", Option(int, FILTERS, "At least this many variables.", 0)),
    o.declared_flag("max_variables", Option(int, FILTERS, "At most this many variables.", 0)),
    o.declared_flag("max_rows", Option(int, FILTERS, "At most this many rows.", 0)),
    o.traceback_flag,
]


def selection_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the arguments and flags that select instances."""
    for decorate in reversed(FLAGS):
        command = decorate(command)
    return command


@click.group()
def minlplib() -> None:
    """List and download instances of MINLPLib."""


@minlplib.command("list", cls=o.GroupedCommand)
@selection_flags
@o.flag("--quiet", "-q", group=o.OUTPUT, is_flag=True, help="Print only the names.")
def list_instances(folder: str, catalogue: str | None, quiet: bool, **wanted: Any) -> int:
    """List the instances that pass the filters. NAMES may be patterns, such as 'st_e*'."""
    from octagon_cli.batch.library import Filter, catalogue_path, listing, select
    from octagon_cli.report.delivery import show

    entries = select(catalogue_path(catalogue, folder), Filter(**wanted))
    if not entries:
        say("No instance passes the filters.")
    elif quiet:
        emit("".join(printable(entry["name"]) + "\n" for entry in entries))
    else:
        show([listing(entries)])
    return 0


@minlplib.command("fetch", cls=o.GroupedCommand)
@selection_flags
def fetch_instances(folder: str, catalogue: str | None, **wanted: Any) -> int:
    """Download the instances that pass the filters. Files that are there already are kept."""
    from octagon_cli.batch.library import Filter, catalogue_path, fetch, select

    chosen = Filter(**wanted)
    if chosen == Filter(format=chosen.format):
        raise click.UsageError("Give names or a filter; '*' takes the whole library.")
    entries = select(catalogue_path(catalogue, folder), chosen)
    if not entries:
        raise click.UsageError(f"No instance in the format {chosen.format} passes the filters.")
    for entry in entries:
        emit(printable(str(fetch(entry["name"], chosen.format, folder))) + "\n")
    return 0

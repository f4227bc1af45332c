"""`octagon solve`."""

from typing import Any

import click

from octagon_cli.commands import options as o
from octagon_cli.settings import Settings


@click.command(cls=o.GroupedCommand)
@o.model_argument
@o.setting_flags()
@o.flag("--start", type=o.FILE, metavar="FILE", help="Start from the point in this JSON or .sol file.")
@o.format_flag
@o.json_flag
@o.flag("--report", group=o.OUTPUT, type=o.FILE, metavar="PATH", help="Write the result as one HTML page.")
@o.all_flag
@o.quiet_flag
@o.verbose_flag
@click.pass_obj
def solve(
    began: float,
    model: str,
    start: str | None,
    format: str | None,
    json_path: str | None,
    report: str | None,
    everything: bool,
    quiet: bool,
    verbose: bool,
    **chosen: Any,
) -> int:
    """Solve a .nl, .gms or .toml model.

    MODEL may be - for standard input, with --format. The exit code is 0 with a feasible point, 1 with none, 2 for bad
    input and 3 for a failure of octagon's own.
    """
    from octagon_cli.report.delivery import deliver_result
    from octagon_cli.report.log import Log, show_settings
    from octagon_cli.report.streams import check_outputs
    from octagon_cli.supervise.model_file import exit_code, solve_file

    settings = Settings(**chosen)
    check_outputs([json_path, report, settings.write_lp], inputs=[model, settings.evaluation_log, settings.witness])
    if verbose:
        show_settings(settings)
    problem, result = solve_file(model, settings, began, format=format, start=start, progress=None if quiet else Log())
    deliver_result(problem.name if problem else model, result, settings, json_path, report, everything, quiet)
    return exit_code(result)

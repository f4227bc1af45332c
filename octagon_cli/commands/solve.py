"""Define the command `octagon solve`."""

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
@o.flag("--sol", group=o.OUTPUT, type=o.FILE, metavar="PATH|-", help="Write the point and its duals as AMPL's .sol.")
@o.flag("--report", group=o.OUTPUT, type=o.FILE, metavar="PATH", help="Write the result as one HTML page.")
@o.all_flag
@o.quiet_flag
@o.flag(
    "--verbose", group=o.OUTPUT, is_flag=True, help="Also print the settings, each round, and where a failure arose."
)
@click.pass_obj
def solve(
    began: float,
    model: str,
    start: str | None,
    format: str | None,
    json_path: str | None,
    sol: str | None,
    report: str | None,
    everything: bool,
    quiet: bool,
    verbose: bool,
    **chosen: Any,
) -> int:
    """Solve a model.

    MODEL is an .nl, .gms, .lp, .mps, .osil or .qplib file or a .toml study; or - for standard input, with --format.
    The exit code is 0 with a feasible point, 1 with none, 2 for bad input and 3 for a failure of octagon's own.

    Decision trees learn the nonlinear parts from samples. Their leaves make a mixed-integer linear optimisation
    problem (MIO), whose answer is repaired on the model itself. Beside that, branch and bound proves a bound.
    """
    from octagon_cli.report.delivery import Paths, deliver_result
    from octagon_cli.report.log import Log, show_settings
    from octagon_cli.report.streams import check_outputs, say
    from octagon_cli.supervise.model_file import exit_code, solve_file

    settings = Settings(**chosen)
    paths = Paths(json_path, sol, report)
    check_outputs([*paths, settings.write_lp], inputs=[model, settings.evaluation_log, settings.witness])
    if verbose:
        show_settings(settings)
    log = None if quiet else Log(detailed=verbose)
    problem, result = solve_file(model, settings, began, format=format, start=start, progress=log)
    if log:
        say("")
    deliver_result(problem.name if problem else model, problem, result, settings, paths, everything, quiet)
    return exit_code(result)

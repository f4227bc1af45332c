"""Define `octagon inspect` and `octagon check`, which look at a model or a point without solving."""

import click

from octagon_cli.commands import options as o


@click.command(cls=o.GroupedCommand)
@o.model_argument
@o.format_flag
@o.json_flag
@o.all_flag
@o.traceback_flag
def inspect(model: str, format: str | None, json_path: str | None, everything: bool) -> int:
    """Describe a model without solving it.

    Shows its sizes, operators and convexity, the bounds that are derived or missing, and the trees that would be
    trained. No simulation is run.
    """
    from octagon_cli.reading import read_model
    from octagon_cli.report.examination import deliver_inspection
    from octagon_cli.report.streams import check_outputs
    from octagon_cli.search.inspection import inspect_model

    check_outputs([json_path], inputs=[model])
    problem = read_model(model, format, runs_code=False)
    deliver_inspection(problem.name, inspect_model(problem), json_path, everything)
    return 0


@click.command(cls=o.GroupedCommand)
@o.model_argument
@click.argument("solution", type=o.FILE)
@o.setting_flags("feasibility_tolerance")
@o.format_flag
@o.json_flag
@o.all_flag
@o.quiet_flag
@o.traceback_flag
def check(
    model: str,
    solution: str,
    feasibility_tolerance: float,
    format: str | None,
    json_path: str | None,
    everything: bool,
    quiet: bool,
) -> int:
    """Evaluate a point on a model.

    SOLUTION is octagon's JSON or any solver's .sol file. The exit code is 0 if the point is feasible, and 1 if not.
    """
    from octagon_cli.reading import read_model
    from octagon_cli.report.examination import deliver_verdict, judge_point
    from octagon_cli.report.streams import check_outputs

    check_outputs([json_path], inputs=[model, solution])
    problem = read_model(model, format)
    verdict = judge_point(problem, solution, feasibility_tolerance)
    deliver_verdict(problem.name, verdict, feasibility_tolerance, json_path, everything, quiet)
    return 0 if verdict.feasible else 1

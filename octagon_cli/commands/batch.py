"""Define the command `octagon batch`."""

from typing import Any

import click

from octagon_cli.commands import options as o
from octagon_cli.settings import EVERYDAY, Option, Settings


@click.command(cls=o.GroupedCommand)
@click.argument("paths", nargs=-1, required=True, type=o.FILE)
@o.flag("--out", required=True, type=o.FILE, metavar="CSV", help="The results, a row for each model.")
@o.declared_flag("jobs", Option(int, EVERYDAY, "Models at a time: 1 unless given, or what the cluster takes.", 1))
@o.flag("--reference", type=o.FILE, metavar="FILE", help="Best known values: .solu, instancedata.csv or name,value.")
@o.flag("--baseline", type=o.FILE, metavar="CSV", help="Earlier results; a model that does worse is a regression.")
@o.flag("--resume", is_flag=True, help="Go on with an existing results file.")
@o.flag("--overwrite", is_flag=True, help="Replace an existing results file.")
@o.declared_flag("memory_limit", Option(float, EVERYDAY, "Megabytes for each model.", 1, metavar="MB"))
@o.setting_flags()
@o.flag("--start", type=o.FILE, metavar="DIR", help="Start each model from NAME.json or NAME.sol in this folder.")
@o.format_flag
@o.flag("--json", group=o.OUTPUT, type=o.FILE, metavar="DIR", help="Write each result as NAME.json in this folder.")
@o.flag("--junit", group=o.OUTPUT, type=o.FILE, metavar="PATH", help="Write JUnit XML, for a CI server.")
@o.flag("--report", group=o.OUTPUT, type=o.FILE, metavar="PATH", help="Write an HTML page with a performance profile.")
@o.all_flag
@o.quiet_flag
@o.verbose_flag
def batch(
    paths: tuple[str, ...],
    out: str,
    jobs: int | None,
    reference: str | None,
    baseline: str | None,
    resume: bool,
    overwrite: bool,
    memory_limit: float | None,
    start: str | None,
    format: str | None,
    json: str | None,
    junit: str | None,
    report: str | None,
    everything: bool,
    quiet: bool,
    verbose: bool,
    **chosen: Any,
) -> int:
    """Solve many models, each in its own process.

    PATHS are model files, or folders of them. The time limit is for each model, --scheduler spreads the
    models over a Dask cluster, and --write-lp and --evaluation-log name folders. The exit code is 1 if a model failed
    or did worse than the baseline.

    MIO is the mixed-integer linear optimisation problem that the trees become; `octagon solve --help` has more.
    """
    from octagon_cli.batch.jobs import plan
    from octagon_cli.batch.rows import earlier_rows, read_rows
    from octagon_cli.batch.runner import deliver_summary, run_batch
    from octagon_cli.batch.scoring import compare
    from octagon_cli.batch.summary import Summary
    from octagon_cli.formats.reference import read_reference
    from octagon_cli.report.log import show_settings
    from octagon_cli.report.streams import check_outputs, is_standard_output

    if resume and overwrite:
        raise click.UsageError("Give --resume or --overwrite, not both.")
    if is_standard_output(out) or is_standard_output(json):
        raise click.UsageError("In a batch, --out names a file and --json a folder.")
    settings = Settings(**chosen)
    planned = plan(paths, settings, format, start, json, memory_limit)
    check_outputs([out, junit, report], inputs=[reference, baseline, *(job.path for job in planned)])
    earlier = earlier_rows(out, resume, overwrite)
    known, old = read_reference(reference) if reference else {}, read_rows(baseline) if baseline else []
    if verbose:
        show_settings(settings)
    rows = run_batch(planned, out, earlier, known, jobs, settings.scheduler, quiet)
    summary = Summary(compare(rows, old), len(planned), has_baseline=baseline is not None)
    deliver_summary(summary, junit, report, everything, quiet)
    return summary.exit_code

"""Run a batch, from its jobs to its results file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from octagon_cli.batch.jobs import Job, identity
from octagon_cli.batch.meter import metered
from octagon_cli.batch.pool import run_here, warm_up
from octagon_cli.batch.profile import batch_page
from octagon_cli.batch.rows import Row, append_row, write_rows
from octagon_cli.batch.scoring import scored
from octagon_cli.batch.summary import Summary
from octagon_cli.report.delivery import deliver
from octagon_cli.supervise.model_file import Interruption


def _recorded(rows: Iterable[Row | None], out: str, reference: Mapping[str, float]) -> Iterator[Row | None]:
    """Score each row against the best known values, append it to the results file, and pass it on."""
    for row in rows:
        if row:
            row = scored(row, reference)
            append_row(out, row)
        yield row


def run_batch(
    jobs: Sequence[Job],
    out: str,
    earlier: Sequence[Row],
    reference: Mapping[str, float],
    width: int | None,
    scheduler: str | None,
    quiet: bool,
) -> list[Row]:
    """Solve the jobs that have no earlier row, and return all jobs' rows in order. After a signal, some are absent."""
    rows = {identity(row.file): scored(row, reference) for row in earlier}
    left = [job for job in jobs if identity(job.path) not in rows]
    interrupted = Interruption()
    if scheduler:
        from octagon_cli.batch.cluster import connect, run_on_cluster

        stream = run_on_cluster(connect(scheduler, left), left, width, interrupted)
    else:
        if left:
            warm_up()
        stream = run_here(left, width or 1, interrupted)
    write_rows(out, rows.values())
    stream = _recorded(stream, out, reference)
    with interrupted:
        for row in filter(None, stream if quiet else metered(stream, len(jobs) - len(left), len(jobs))):
            rows[identity(row.file)] = row
    return [rows[key] for job in jobs if (key := identity(job.path)) in rows]


def deliver_summary(summary: Summary, junit: str | None, html: str | None, everything: bool, quiet: bool) -> None:
    """Write the JUnit and HTML files that were asked for, and print the summary."""
    files = [(junit, summary.junit), (html, lambda: batch_page(summary))]
    deliver(files, summary.tables, summary.headline(), everything, quiet)

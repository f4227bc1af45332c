"""Summarise a batch as tables, JUnit XML and an exit code."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from xml.etree import ElementTree

from octagon_cli.batch.rows import Row
from octagon_cli.batch.scoring import Change, Comparison, outcome
from octagon_cli.report.streams import printable
from octagon_cli.report.tables import Table, number
from octagon_cli.result import Status


@dataclass(frozen=True)
class Summary:
    """A summary holds the rows of a batch, each compared with the baseline."""

    comparisons: Sequence[Comparison]
    planned: int  # the number of models, including those that an interruption left out
    has_baseline: bool

    @property
    def rows(self) -> list[Row]:
        return [c.row for c in self.comparisons]

    @property
    def unfinished(self) -> int:
        """This is the number of planned models that were interrupted or never started."""
        return self.planned - sum(not row.unfinished for row in self.rows)

    @property
    def exit_code(self) -> int:
        """The exit code is 1 if a model is unfinished, failed or did worse than the baseline, and otherwise 0."""
        return int(bool(self.unfinished) or any(c.row.failed or c.change is Change.WORSE for c in self.comparisons))

    def _changes(self, title: str, change: Change) -> Table:
        """Tabulate the models that did better than the baseline, or those that did worse."""
        rows = [(c.row.name, outcome(c.old), outcome(c.row)) for c in self.comparisons if c.old and c.change is change]
        return Table(
            title, rows, ("model", "baseline", "now"), "<<<", alarms=len(rows) if change is Change.WORSE else 0
        )

    def totals(self) -> list[tuple[str, str]]:
        """Return the label and the value of each total that applies to this batch."""
        rows, changes = self.rows, [c.change for c in self.comparisons]
        known = [row for row in rows if row.reached]
        lines = [
            ("models", self.planned, True),
            ("best known reached", f"{sum(row.reached == 'yes' for row in known)} of {len(known)}", known),
            ("feasible", sum(row.objective is not None for row in rows), True),
            ("proven optimal", sum(row.status == Status.OPTIMAL for row in rows), True),
            ("failed", sum(row.failed for row in rows), True),
            ("unfinished", f"{self.unfinished}; go on with --resume", self.unfinished),
            ("mean time", f"{fmean([row.time for row in rows] or [0]):.2f} s", rows),
            ("better than the baseline", changes.count(Change.BETTER), self.has_baseline),
            ("worse than the baseline", changes.count(Change.WORSE), self.has_baseline),
            ("not in the baseline", new := sum(not c.old for c in self.comparisons), self.has_baseline and new),
        ]
        return [(label, str(value)) for label, value, shown in lines if shown]

    def headline(self) -> str:
        """Return the totals on one line."""
        return ", ".join(f"{label} {value}" for label, value in self.totals())

    def tables(self) -> list[Table]:
        """Return the totals, and then those tables of failures, changes and missed values that have rows."""
        failed = [(row.name, row.cause) for row in self.rows if row.failed]
        short = [(row.name, outcome(row), number(row.best_known, 8)) for row in self.rows if row.reached == "no"]
        tables = [
            Table("Batch", self.totals(), limit=None),
            Table("Failed", failed, ("model", "cause"), alarms=len(failed)),
            self._changes("Worse than the baseline", Change.WORSE),
            self._changes("Better than the baseline", Change.BETTER),
            Table("Short of the best known value", short, ("model", "result", "best known"), "<<>"),
        ]
        return [table for table in tables if table.rows]

    def junit(self) -> str:
        """Return the batch as JUnit XML, in which a failed model is an error and a regression is a failure."""
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(root, "testsuite", name="octagon batch", tests=str(len(self.rows)))
        for comparison in self.comparisons:
            row, old = comparison.row, comparison.old
            names = {"classname": "octagon", "name": printable(row.name), "file": printable(row.file)}
            case = ElementTree.SubElement(suite, "testcase", names, time=f"{row.time:.3f}")
            if row.failed:
                ElementTree.SubElement(case, "error", message=printable(row.cause))
            elif row.unfinished:
                ElementTree.SubElement(case, "skipped", message="interrupted")
            elif old and comparison.change is Change.WORSE:
                ElementTree.SubElement(case, "failure", message=f"{outcome(row)}; the baseline has {outcome(old)}")
            ElementTree.SubElement(case, "system-out").text = outcome(row)
        for attribute, tag in (("errors", "error"), ("failures", "failure"), ("skipped", "skipped")):
            suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
        suite.set("time", f"{sum(row.time for row in self.rows):.3f}")
        ElementTree.indent(root)
        return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"

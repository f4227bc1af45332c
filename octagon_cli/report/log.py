"""Progress on standard error: a line for each stage, and one aligned row for each round."""

from dataclasses import asdict

from octagon_cli import __version__
from octagon_cli.progress import Round, Stage
from octagon_cli.report.streams import say
from octagon_cli.report.tables import number
from octagon_cli.settings import Settings

COLUMNS = {
    "time": ">7",
    "round": "<13",
    "trees": ">5",
    "leaves": ">6",
    "MIO": ">13",
    "repaired": ">13",
    "violation": ">9",
    "best": ">15",
    "bound": ">15",
    "gap": ">8",
    "source": "<",
}
HEADER_EVERY = 40


def _line(*cells: object) -> str:
    return " ".join(f"{cell:{form}}" for cell, form in zip(cells, COLUMNS.values())).rstrip()


class Log:
    """A progress callback. It prints from the caller's thread, because the search is forked."""

    def __init__(self) -> None:
        self.rounds = 0
        self.best: float | None = None

    def __call__(self, event: Stage | Round) -> None:
        if isinstance(event, Stage):
            say(f"{event.time:6.2f}s {event.text}", "dim")
            return
        if self.rounds % HEADER_EVERY == 0:
            say(_line(*COLUMNS), "bold")
        values = number(event.mio, 6), number(event.repaired, 6), number(event.violation, 2), number(event.best, 8)
        line = _line(
            f"{event.time:.2f}s",
            event.kind,
            event.trees,
            event.leaves,
            *values,
            number(event.bound, 8),
            number(event.gap, 2),
            event.source,
        )
        say(line, "green" if event.best != self.best else "")
        self.rounds, self.best = self.rounds + 1, event.best


def show_settings(settings: Settings) -> None:
    say(f"octagon {__version__}", "bold")
    for name, value in asdict(settings).items():
        if value is not None:
            say(f"  {name:<23}{value}", "dim")

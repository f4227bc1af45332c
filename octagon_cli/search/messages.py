"""What a searching process tells its supervisor, beside the events of `progress`."""

from dataclasses import dataclass
from typing import Any

from octagon_cli.model.check import Checked
from octagon_cli.result import StopReason


@dataclass(frozen=True)
class Found:
    """A point worth keeping: the best or the least violated so far, or a settled one."""

    point: Checked
    source: str
    before_repair: float | None
    settled: bool = False  # a repair ended here


@dataclass(frozen=True)
class Bound:
    value: float  # proven, for the minimised objective


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Facts:
    """Fields of the Result. Later ones replace earlier ones."""

    fields: dict[str, Any]


@dataclass(frozen=True)
class Finished:
    reason: StopReason

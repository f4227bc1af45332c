"""Stand in, in a searcher, for a Python function of the caller. `supervise/callbacks.py` is the other end."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from multiprocessing.connection import Connection
from typing import NamedTuple

from octagon_cli.blackbox.runs import Call, Finished, Program, Request, Run, describe
from octagon_cli.errors import InputError


class CallsWanted(NamedTuple):
    """This message asks the caller to make calls of a function. It answers each with its index and its runs."""

    function: int
    calls: Sequence[Call]
    at_once: int


class NotCopied(InputError):
    """A function of the caller cannot be loaded in another process."""


@dataclass
class CallerFunction(Program):
    """This program is the caller's function of that number. `run` uses a copy of it, which only a worker loads."""

    traceable = True
    number: int
    text: str
    vectorised: bool
    timeout: float | None
    copy: bytes | None = None  # the pickled program; None if it does not pickle, or no other process needs it

    def definition(self) -> str:
        return self.text

    @cached_property
    def _loaded(self) -> Program:
        try:
            program: Program = pickle.loads(self.copy or b"")
        except Exception as error:
            cause = f" ({describe(error)})" if self.copy else ""
            raise NotCopied(f"{self.text}: cannot be sent to another process{cause}; leave out the scheduler") from None
        return program

    def prepare(self) -> None:
        self._loaded.prepare()

    def run(self, requests: Sequence[Request]) -> list[Run]:
        return self._loaded.run(requests)

    def run_in_caller(self, caller: Connection, calls: Sequence[Call], at_once: int) -> Finished:
        """Have the caller make the calls, and yield each with its runs as it finishes."""
        caller.send(CallsWanted(self.number, calls, at_once))
        for _ in calls:
            index, runs = caller.recv()
            yield calls[index], runs

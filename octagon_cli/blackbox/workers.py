"""Run a program's calls in this process, in worker processes, or on Dask. Each way yields the runs as they finish."""

import contextlib
import io
import math
import os
import signal
import sys
import time
from collections.abc import Sequence
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

from octagon_cli.blackbox.runs import Call, Finished, Program, Run, describe
from octagon_cli.errors import InputError
from octagon_cli.processes.children import start
from octagon_cli.processes.system import ending, kill_family


def timed_out(seconds: float) -> str:
    """Return the error message of a run that passed its timeout."""
    return f"it did not finish within its timeout of {seconds:g} s"


def run_here(program: Program, calls: Sequence[Call]) -> Finished:
    """Make the calls in this process, one after another, and discard what they print."""
    for call in calls:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            runs = program.run(call)
        yield call, runs


def _serve(program: Program, pipe: Connection) -> None:
    """Answer calls in a worker process, until None comes."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a simulation at once
    sys.stdout = sys.stderr = os.fdopen(1, "w", errors="replace", closefd=False)  # a notebook's own streams bypass 1
    while (call := pipe.recv()) is not None:
        try:
            program.prepare()
            pipe.send(None)  # the timeout starts now
            pipe.send(program.run(call))
        except InputError as error:
            pipe.send(error)


class _Worker:
    """A worker is one process, with its current call and that call's deadline."""

    def __init__(self, program: Program, role: str) -> None:
        self.process = start(partial(_serve, program), role)
        self.pipe, self.loaded = self.process.pipe, False
        self.call: Call = ()
        self.deadline = math.inf

    def stop(self) -> int:
        """Kill the worker and its descendants, and return its exit code."""
        if self.process.exit_code() is None:
            kill_family(self.process.pid)
        return self.process.kill()


class Pool:
    """A pool holds the workers of one program. One that crashes or overruns is replaced; only its call fails.

    Workers with a role are kept when the pool closes, for the next pool with that role.
    """

    def __init__(self, program: Program, size: int, role: str = "") -> None:
        self.program, self.size, self.role = program, size, role
        self.idle: list[_Worker] = []

    def run(self, calls: Sequence[Call]) -> Finished:
        """Hand the calls to at most `size` workers, and yield each call with its runs as it finishes."""
        waiting, busy = list(reversed(calls)), list[_Worker]()
        try:
            while waiting or busy:
                while waiting and len(busy) < self.size:
                    busy.append(self._start(waiting.pop()))
                patience = min(worker.deadline for worker in busy) - time.monotonic()
                ready = wait([worker.pipe for worker in busy], min(max(patience, 0), 3600))
                for worker in [w for w in busy if w.pipe in ready or w.deadline <= time.monotonic()]:
                    if (runs := self._hear(worker, worker.pipe in ready)) is not None:
                        busy.remove(worker)
                        yield worker.call, runs
        finally:
            for worker in busy:
                worker.stop()

    def _start(self, call: Call) -> _Worker:
        worker = self.idle.pop() if self.idle else _Worker(self.program, self.role)
        worker.call, worker.deadline = call, math.inf
        worker.process.send(call)
        return worker

    def _hear(self, worker: _Worker, spoke: bool) -> list[Run] | None:
        """Read from a worker that spoke or is overdue. Return its call's runs, or None if the call has only begun."""
        timeout = self.program.timeout or math.inf
        if not worker.loaded:
            worker.loaded = worker.process.await_job()
            return None
        if not spoke and not worker.pipe.poll():
            worker.stop()
            return [Run(error=timed_out(timeout))] * len(worker.call)
        try:
            answer = worker.pipe.recv()
        except (EOFError, OSError):
            return [Run(error=ending(worker.stop()))] * len(worker.call)
        if isinstance(answer, InputError):
            raise answer
        if answer is None:
            worker.deadline = time.monotonic() + timeout
        else:
            self.idle.append(worker)
        return answer

    def close(self) -> None:
        """Stop the idle workers, or release them if they have a role."""
        while self.idle:
            worker = self.idle.pop()
            if self.role:
                worker.process.send(None)
                worker.process.release()
            else:
                worker.stop()


def _run_remotely(program: Program, call: Call) -> list[Run]:
    """Make one call on a Dask worker. With a timeout it runs in a child process, which can be killed."""
    if program.timeout is None:
        return program.run(call)
    with contextlib.closing(Pool(program, 1, role=program.definition())) as pool:
        return next(pool.run([call]))[1]


class Cluster:
    """A cluster runs calls on Dask's workers. They need octagon, and the study's files at the same paths."""

    def __init__(self, address: str) -> None:
        try:
            from dask.distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask; install octagon-cli[cluster]") from None
        try:
            self.client: Any = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"the scheduler {address} does not answer ({describe(error)}); check it") from None

    @property
    def size(self) -> int:
        """The size is the number of threads of all workers, and at least 1."""
        return max(1, sum(self.client.nthreads().values()))

    def run(self, program: Program, calls: Sequence[Call]) -> Finished:
        """Submit all the calls, and yield each with its runs as it finishes. One that crashes its worker fails."""
        from dask.distributed import KilledWorker, as_completed

        futures = {self.client.submit(_run_remotely, program, call, pure=False): call for call in calls}
        for future in as_completed(futures, loop=self.client.loop):
            try:
                runs = future.result()
            except KilledWorker:
                runs = [Run(error="it crashed its Dask worker")] * len(futures[future])
            yield futures[future], runs

    def close(self) -> None:
        self.client.close()

"""Solve in a real Jupyter kernel."""

import os
from contextlib import suppress

import psutil
import pytest
from running import CASES, wait_until

manager = pytest.importorskip("jupyter_client.manager")
pytest.importorskip("ipykernel")
pytestmark = pytest.mark.skipif(os.environ.get("OCTAGON_START_METHOD") == "fork", reason="the caller is forked")

SIMULATION = """
import pyomo.environ as pyo, octagon_cli.pyomo
calls = []
def bowl(x):
    calls.append(x)
    return (x - 0.3)**2
m = pyo.ConcreteModel()
m.x, m.f = pyo.Var(bounds=(0, 1)), pyo.ExternalFunction(bowl)
m.o = pyo.Objective(expr=m.f(m.x))
pyo.SolverFactory("octagon").solve(m, tee=True, max_evaluations=30)
round(m.x.value, 3), len(calls) > 2
"""


@pytest.fixture
def kernel():
    kernel, client = manager.start_new_kernel(startup_timeout=120)
    yield kernel, client
    client.stop_channels()
    with suppress(RuntimeError):
        kernel.shutdown_kernel(now=True)


def run_cell(client, code, on_text=lambda _: None):
    """The text that the cell printed, and its value by media type."""
    text, value = [], {}

    def hear(message):
        assert message["msg_type"] != "error", message["content"]
        if message["msg_type"] == "stream":
            text.append(message["content"]["text"])
            on_text("".join(text))
        value.update(message["content"].get("data", {}))

    client.execute_interactive(code, timeout=120, output_hook=hear)
    return "".join(text), value


def test_a_function_of_a_cell_is_a_simulation_and_the_log_is_in_the_cell(kernel):
    text, value = run_cell(kernel[1], SIMULATION)
    assert value["text/plain"] == "(0.3, True)" and "new point from" in text


def test_an_interrupt_returns_the_best_point_as_a_table_and_a_kill_leaves_nothing(kernel):
    kernel, client = kernel
    interrupted = []

    def interrupt_at_first_point(text):
        if "-0.8" in text and not interrupted:
            interrupted.append(kernel.interrupt_kernel())

    solving = f"octagon_cli.solve({str(CASES / 'himmel16.nl')!r}, effort=1e9, gap=0, log=True)"
    _, value = run_cell(client, f"import octagon_cli; {solving}", interrupt_at_first_point)
    assert "<table" in value["text/html"] and "interrupted" in value["text/html"] and "-0.8" in value["text/html"]
    assert len(value["text/plain"]) < 1000
    servers = (process := psutil.Process(kernel.provisioner.pid)).children(recursive=True)
    process.kill()
    assert servers
    wait_until(lambda: not [p for p in servers if p.is_running() and p.status() != psutil.STATUS_ZOMBIE])

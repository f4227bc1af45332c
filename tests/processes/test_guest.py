"""As a library, octagon leaves the caller's process as it found it, and works whatever that process has done."""

import asyncio
import os
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from running import CASES, PIPES, wait_until
from stating import model

from octagon_cli import read, solve
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.processes.children import end_idle_children

pytestmark = pytest.mark.skipif(os.environ.get("OCTAGON_START_METHOD") == "fork", reason="the caller is forked")
AREA = "Maximize\n x + y\nSubject To\n area: [ x * y ] <= 4\nBounds\n x <= 6\n y <= 4\nEnd\n"
BEST = 6 + 2 / 3


def area(side=4.0):
    return solve(model("max x + y", [f"x*y <= {side}"], x=(0, 6), y=(0, 4))).objective


def bowl(f, **settings):
    problem = model("min f(x, y)", functions=[Simulation.from_callable("f", f)], x=(-2, 2), y=(-2, 2))
    return solve(problem, **{"max_evaluations": 40} | settings)


def script(folder, text, **details):
    """What a script with no main guard prints. It must warn of nothing, such as a process that was left running."""
    (folder / "area.lp").write_text(AREA)
    (folder / "script.py").write_text("import octagon_cli\n" + textwrap.dedent(text))
    done = subprocess.run([sys.executable, "-X", "dev", "script.py"], cwd=folder, timeout=200, **PIPES | details)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


def descendants():
    return set(psutil.Process().children(recursive=True))


def test_a_second_solve_starts_no_process_and_gives_the_same_answer():
    problem = read(CASES / "st_e03.nl")
    first, processes = solve(problem), descendants()
    area()
    again = solve(problem)
    assert (again.variables, again.nodes, again.reduced_costs) == (first.variables, first.nodes, first.reduced_costs)
    assert processes and descendants() == processes


def test_a_server_that_died_while_it_waited_is_replaced():
    area()
    for process in (processes := descendants()):
        process.kill()
    wait_until(lambda: not alive(processes))
    assert area() == pytest.approx(BEST)


def test_no_server_listens_for_connections():
    end_idle_children()
    before = descendants()
    area()
    servers = descendants() - before
    connections = [
        c for p in servers for c in (getattr(p, "net_connections", None) or p.connections)("all")
    ]  # psutil 5
    assert servers and not [c for c in connections if c.laddr or c.status == "LISTEN"]


def test_a_kept_server_follows_the_folder_and_the_environment(tmp_path, monkeypatch):
    area()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CENTRE", "0.25")
    (tmp_path / "f.py").write_text("import os\ndef f(x):\n    return (x - float(os.environ['CENTRE']))**2\n")
    (tmp_path / "study.toml").write_text(
        '[variables]\nx = { lower = 0, upper = 1 }\n[functions.f]\npython = "f.py:f"\n[objective]\nminimize = "f(x)"\n'
    )
    result = solve("study.toml", max_evaluations=30, evaluation_log="log.jsonl")
    assert result.variables["x"] == pytest.approx(0.25, abs=1e-3) and (tmp_path / "log.jsonl").exists()


def test_solves_in_threads_and_in_an_event_loop_keep_apart():
    async def both():
        return await asyncio.gather(asyncio.to_thread(area, 6), asyncio.sleep(0, area(12)))

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(area, [6, 12, 18] * 2)) == pytest.approx([7, 8, 9] * 2, abs=1e-4)
    assert asyncio.run(both()) == pytest.approx([7, 8], abs=1e-4)


@pytest.mark.parametrize("method", ["spawn", "fork"][: 1 + hasattr(os, "fork")])
def test_a_daemonic_worker_solves_beside_its_parent(method, tmp_path):
    text = f"""
        import multiprocessing
        def best(_):
            return round(octagon_cli.solve("area.lp").objective, 3)
        if __name__ == "__main__":
            print(best(0))
            pool = multiprocessing.get_context({method!r}).Pool(2)
            print(*pool.map(best, range(2)), best(0))
            pool.close(), pool.join()
    """
    assert script(tmp_path, text) == ["6.667"] * 4


def test_a_dask_worker_solves():
    distributed = pytest.importorskip("dask.distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert client.submit(area).result() == pytest.approx(BEST)


HOSTS = {
    "no main guard": "",
    "HiGHS on two threads": """
        import mip, os
        from octagon_cli.mio.highs import library_path
        os.environ["PMIP_HIGHS_LIBRARY"] = library_path()
        own = mip.Model(solver_name="highs")
        own.verbose, own.threads, own.objective = 0, 2, mip.maximize(own.add_var(var_type="I", ub=3))
        own.optimize()
    """,
    "a held import lock": """
        import sys, threading
        class Slow:
            def find_spec(self, name, *_):
                if name == "casadi.casadi":
                    begun.set(), threading.Event().wait(1)
        begun = threading.Event()
        sys.meta_path.insert(0, Slow())
        threading.Thread(target=__import__, args=["casadi"]).start()
        begun.wait()
    """,
    "closed streams": "import os; os.close(0); os.close(2)",
    "children that reap themselves": "import signal; signal.signal(getattr(signal, 'SIGCHLD', 2), signal.SIG_IGN)",
}


@pytest.mark.parametrize("host", HOSTS)
def test_the_state_of_the_caller_does_not_reach_the_search(host, tmp_path):
    solving = """
        for method in ("auto", "paper"):
            result = octagon_cli.solve("area.lp", method=method, samples=30)
            print(round(result.objective, 2), len(result.notes))
    """
    assert script(tmp_path, textwrap.dedent(HOSTS[host]) + "\n" + textwrap.dedent(solving)) == ["6.67", "0"] * 2


@pytest.mark.parametrize("threads", [1, 2])
def test_a_model_that_was_trained_with_openmp_is_a_callback(threads, tmp_path):
    text = f"""
        import numpy as np, pyomo.environ as pyo, octagon_cli.pyomo
        from sklearn.ensemble import HistGradientBoostingRegressor
        X = np.random.default_rng(0).uniform(size=(500, 1))
        trained = HistGradientBoostingRegressor(max_iter=5).fit(X, X[:, 0])
        m = pyo.ConcreteModel()
        m.x, m.f = pyo.Var(bounds=(0, 1)), pyo.ExternalFunction(lambda x: float(trained.predict([[x]])[0]))
        m.o = pyo.Objective(expr=m.f(m.x))
        print(pyo.SolverFactory("octagon").solve(m, max_evaluations=9, threads={threads}).solver.termination_condition)
    """
    assert script(tmp_path, text, env=PIPES["env"] | {"OMP_NUM_THREADS": "2"})[-1] in ("maxEvaluations", "feasible")


@pytest.mark.parametrize("ending", ["pass", "os._exit(0)", "psutil.Process().kill()"])
def test_the_servers_end_with_their_caller(ending, tmp_path):
    text = f"""
import octagon_cli, os, psutil
octagon_cli.solve({str(CASES / "st_e03.nl")!r}, threads=2)
print(*(child.pid for child in psutil.Process().children(recursive=True)), flush=True)
input()
{ending}"""
    with subprocess.Popen([sys.executable, "-c", text], stdin=subprocess.PIPE, **PIPES) as caller:
        servers = [psutil.Process(int(pid)) for pid in caller.stdout.readline().split()]
        caller.communicate("\n")
    assert servers
    wait_until(lambda: not alive(servers))


def test_the_trees_of_a_model_with_a_simulation_reach_the_caller():
    f = Simulation.from_callable("f", lambda x: float(x) ** 2)
    problem = model("min f(x) + y", ["x*y >= 1"], functions=[f], x=(0.1, 2), y=(0.1, 2))
    result = solve(problem, max_evaluations=300)
    assert result.trees and result.objective == pytest.approx(3 / 2 ** (2 / 3), abs=1e-4)


def test_a_closure_runs_in_the_caller():
    seen = []
    result = bowl(lambda x, y: seen.append(os.getpid()) or (x - 1) ** 2 + y**2)
    assert result.objective < 1e-6 and seen == [os.getpid()] * result.functions[0]["evaluations"]


def test_a_function_may_itself_solve_a_model():
    assert bowl(lambda x, y: area(6 + float(x)), max_evaluations=5).objective <= 7


def test_with_threads_a_function_runs_in_two_processes_and_keeps_the_globals_that_were_set(tmp_path, monkeypatch):
    (tmp_path / "own_module.py").write_text("CENTRE = 0\ndef f(x, y):\n    return (x - CENTRE)**2 + y**2\n")
    monkeypatch.syspath_prepend(tmp_path)
    module = __import__("own_module")
    module.CENTRE = 1.5
    result = bowl(lambda x, y: (tmp_path / f"{os.getpid()}.pid").touch() or module.f(x, y), threads=2)
    assert result.variables["x"] == pytest.approx(1.5, abs=1e-2)
    assert len(list(tmp_path.glob("*.pid"))) == 2


class Unloadable:
    def __reduce__(self):
        return int, ("no number",)


@pytest.mark.parametrize("held", [threading.Lock(), Unloadable()], ids=["does not pickle", "does not load"])
def test_with_threads_a_function_that_cannot_be_copied_runs_on_two_threads(held):
    def f(x, y):
        time.sleep(0.02 * bool(held))
        seen.add(threading.get_ident())
        return (x - 1) ** 2 + y**2

    seen = set()
    assert bowl(f, threads=2).objective < 1e-3 and len(seen) == 2


@pytest.mark.parametrize("threads", [1, 2])
def test_a_function_that_never_returns_is_named_and_stopped(threads):
    def spin(x, y):
        while True:
            time.sleep(0.01)

    before = threading.active_count()
    result = bowl(spin, time_limit=4, threads=threads)
    assert (result.status, result.stop_reason) == ("no_solution", "time_limit")
    assert len(result.notes) == 1 and "a run of the simulation f, which had not returned" in result.notes[0]
    wait_until(lambda: threading.active_count() <= before)


def test_a_searcher_that_cannot_start_is_named(monkeypatch):
    end_idle_children()
    monkeypatch.setenv("PYTHONHOME", os.devnull)
    result = solve(CASES / "st_e03.nl")
    assert result.stop_reason == "failed" and result.notes == (
        "The searching process did not start (it exited with code 1).",
    )

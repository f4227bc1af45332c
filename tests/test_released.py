"""What release 0.1.0 stored still opens, and its interface is still there. released/record.py wrote the files."""

import json
import shutil

import numpy as np
import pytest
from released.record import HERE, PAPER, STUDY, interface
from running import csv_rows, octagon, strict_json

from octagon_cli.trees.storage import TreeCache, to_json
from octagon_cli.trees.training import Training
from octagon_cli.trees.tree import predict


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(HERE, tmp_path / "released")


def stored(name):
    return json.loads((HERE / name).read_text())


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def answer(line, folder):
    done = octagon(*line.split(), "--json", "-", cwd=folder)
    assert done.returncode == 0, done.stderr
    return strict_json(done.stdout)


def entries(cache):
    """A tree that is trained again replaces its file, even if by the same bytes."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns, path.read_bytes()) for path in cache.iterdir()}


def test_a_result_is_checked(folder):
    checked, result = answer("check model.gms result.json", folder), stored("result.json")
    assert checked["feasible"] and checked["objective"] == pytest.approx(result["objective"], abs=1e-12)
    values = [{row["name"]: row["value"] for row in report["constraints"]} for report in (checked, result)]
    assert values[0] == pytest.approx(values[1], abs=1e-12)


def test_a_result_is_a_start(folder):
    first = answer("solve model.gms --start result.json", folder)["incumbents"][0]
    assert "start" in first["source"] and first["objective"] == pytest.approx(stored("result.json")["objective"])


def test_a_batch_is_a_baseline(folder):
    words = ["batch", "model.gms", "--baseline", "batch.csv", "--out", "new.csv", "--overwrite"]
    assert octagon(*words, cwd=folder).returncode == 0
    model = folder / "model.gms"
    model.write_text(model.read_text().replace("0.5*n", "0.5*n + 1"))
    worse = octagon(*words, cwd=folder)
    assert worse.returncode == 1 and "Worse than the baseline" in worse.stdout


def test_a_batch_is_resumed(folder):
    (before,) = csv_rows(folder / "batch.csv")
    shutil.copy(folder / "model.gms", folder / "other.gms")
    assert octagon("batch", "model.gms", "other.gms", "--out", "batch.csv", "--resume", cwd=folder).returncode == 0
    kept, added = csv_rows(folder / "batch.csv")
    assert before.items() <= kept.items() and added["name"] == "other"


@pytest.mark.parametrize("case", stored("samples.json"), ids=lambda case: case["kind"])
def test_a_cached_tree_is_a_hit(folder, case):
    cache, X = TreeCache(folder / "trees"), np.array(case["X"])
    tree = cache.train(case["kind"], X, np.array(case["y"]), Training(**case["training"]))
    assert (cache.hits, cache.misses) == (1, 0)
    assert to_json(tree) in [stored(path) for path in (HERE / "trees").iterdir()]
    np.testing.assert_allclose(predict(tree, X), case["predicted"], atol=1e-12)


def test_the_papers_pass_trains_no_cached_tree_again(folder):
    before = entries(folder / "paper_trees")
    assert len(answer(PAPER, folder)["trees"]) == len(before)
    assert entries(folder / "paper_trees") == before


def test_a_log_repeats_no_run_and_counts_toward_the_cap(folder):
    header, *logged = lines(folder / "log.jsonl")
    result = answer(f"{STUDY} --max-evaluations {len(logged) + 20}", folder)
    runs = lines(folder / "runs.jsonl")
    assert 0 < len(runs) <= 20 and result["functions"][0]["evaluations"] == len(logged) + len(runs)
    assert not [run for run in logged if [*run["inputs"], "trace" in run] in runs]
    assert lines(folder / "log.jsonl")[: 1 + len(logged)] == [header, *logged]


def test_the_interface_has_lost_no_name(folder):
    now = interface(folder)
    lost = {kind: set(names) - set(now[kind]) for kind, names in stored("interface.json").items()}
    assert not {kind: names for kind, names in lost.items() if names}

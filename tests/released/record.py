"""Write the stored files of this folder, with release 0.1.0 (commit a70121f) on PYTHONPATH.

Never run it with a later version: the files stand for what users have on their disks.
"""

import json
import re
import subprocess
import sys
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np

import octagon_cli
from octagon_cli.trees.storage import TreeCache
from octagon_cli.trees.training import Training
from octagon_cli.trees.tree import predict

HERE = Path(__file__).parent
COMMANDS = ["", "solve", "batch", "inspect", "check", "minlplib", "minlplib list", "minlplib fetch"]
PAPER = "solve model.gms --method paper --samples 40 --max-depth 2 --tree-cache paper_trees"
STUDY = "solve study.toml --evaluation-log log.jsonl"


def output(line, folder):
    script = "from octagon_cli.commands.entry import main; main()"
    done = subprocess.run([sys.executable, "-c", script, *line.split()], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, (line, done.stdout, done.stderr)
    return done.stdout


def keys(data, prefix=""):
    """Every key as a dotted path. The items of a list share one."""
    if isinstance(data, list):
        return {key for item in data for key in keys(item, prefix)}
    if isinstance(data, dict):
        return {key for name, item in data.items() for key in (prefix + name, *keys(item, f"{prefix}{name}."))}
    return set()


def interface(folder):
    """The names on which users' scripts rely. The folder must hold the models and result.json."""
    output("batch model.gms --out columns.csv --overwrite", folder)
    columns = (folder / "columns.csv").read_text().splitlines()[0].split(",")
    (folder / "columns.csv").unlink()
    names = {
        "AMPL keywords": re.findall(r"^(\w+) ", output("-=", folder), re.MULTILINE),
        "Settings fields": [field.name for field in fields(octagon_cli.Settings)],
        "CSV columns": columns,
        "__all__": octagon_cli.__all__,
    }
    for command in COMMANDS:
        heads = re.findall(r"^  (-[\w-]+)(?:, (-[\w-]+))?", output(f"{command} --help", folder), re.MULTILINE)
        names[f"flags of octagon {command}".strip()] = [flag for head in heads for flag in head if flag]
    for line in (
        "solve model.gms",
        "solve model.gms --method paper --samples 40",
        "solve study.toml --max-evaluations 30",
        "inspect model.gms",
        "inspect study.toml",
        "check model.gms result.json",
    ):
        names.setdefault(f"JSON keys of {line.split()[0]}", []).extend(
            keys(json.loads(output(f"{line} --json -", folder)))
        )
    return {kind: sorted(set(found)) for kind, found in names.items()}


def record_trees():
    X, training = np.random.default_rng(0).random((24, 2)).round(2), Training(max_depth=2, seed=3)
    samples = []
    for kind, y in (("oct", X[:, 0] * X[:, 1] > 0.2), ("ort", (X[:, 0] * X[:, 1]).round(4))):
        tree = TreeCache(HERE / "trees").train(kind, X, y, training)
        arrays = {"X": X.tolist(), "y": y.tolist(), "predicted": predict(tree, X).tolist()}
        samples.append({"kind": kind, "training": asdict(training), **arrays})
    (HERE / "samples.json").write_text(json.dumps(samples) + "\n")


if __name__ == "__main__":
    output("solve model.gms --json result.json", HERE)
    output("batch model.gms --out batch.csv", HERE)
    output(PAPER, HERE)
    output(f"{STUDY} --max-evaluations 30", HERE)
    record_trees()
    (HERE / "interface.json").write_text(json.dumps(interface(HERE), indent=1) + "\n")
    (HERE / "runs.jsonl").unlink()

"""A simulation that lists its own runs. The stored log holds this file's hash, so it cannot change."""

import json
from pathlib import Path

from autograd.tracer import getval, isbox


def bowl(x, y):
    with Path(__file__).with_name("runs.jsonl").open("a") as runs:
        runs.write(json.dumps([float(getval(x)), float(getval(y)), isbox(x) or isbox(y)]) + "\n")
    if x + y > 3.5:
        raise ValueError("too far out")
    return (x - 0.5) ** 2 + (y - 0.7) ** 2, x * y

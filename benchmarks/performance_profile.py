"""Draw how many models each solver proves within a time: performance_profile.py OUT.png LIMIT LABEL=FILE:COLUMN...

Each file is a CSV with a row for each model. The column has its seconds, which count if the row has no `status`, or
the status `optimal`. The second panel is the performance profile of Dolan and Moré, with times shifted by 1 s.
"""

import csv
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from octagon_cli.arrays import Array


def proof_times(source: str, limit: float) -> Array:
    """Return each model's time to a proof, or ∞, in the order of the models' names."""
    path, column = source.rsplit(":", 1)
    with Path(path).open(encoding="utf-8") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["name"])
    times = np.array([float(row[column]) if row.get("status", "optimal") == "optimal" else np.inf for row in rows])
    return np.where(times <= limit, times, np.inf)


def draw(times: dict[str, Array], limit: float, out: str) -> None:
    figure, (by_time, by_ratio) = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    fastest = np.minimum(np.min(list(times.values()), axis=0), limit)
    seconds, ratios = np.geomspace(0.3, limit, 400), np.geomspace(1, limit, 400)
    for label, own in times.items():
        by_time.step(seconds, (own[:, None] <= seconds).sum(axis=0), where="post", label=label)
        by_ratio.step(ratios, (((own + 1) / (fastest + 1))[:, None] <= ratios).sum(axis=0), where="post")
    by_time.set(xscale="log", xlabel="Seconds", ylabel=f"Models proven, of {len(fastest)}", ylim=(0, len(fastest)))
    by_ratio.set(xscale="log", xlabel="Time over that of the fastest solver")
    by_ratio.legend(*by_time.get_legend_handles_labels(), loc="lower right")
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    out, limit, *sources = sys.argv[1:]
    draw({s.split("=")[0]: proof_times(s.split("=", 1)[1], float(limit)) for s in sources}, float(limit), out)

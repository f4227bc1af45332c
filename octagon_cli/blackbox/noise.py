"""Detect and measure noise from runs at nearly the same inputs. No point is run twice, so these serve as repeats."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array

NUDGE = 1e-10  # a repeat lies at most this share of a variable's width from its run
NEAR = 1e-8  # a run repeats another if it is within this share of each input's size
STEEPER = 100.0  # a difference between repeats is noise if it is this many times steeper than any to another run
LISTED = 4  # the report's sentence on noise lists at most this many outputs


class Runs(NamedTuple):
    """These are the inputs X and the outputs Y of one simulation, with a row for each run."""

    X: Array
    Y: Array
    ranges: Array  # the range of each input; ∞ for one without bounds

    def _distances(self, x: Array) -> Array:
        """Return each run's distance from x, as the greatest relative difference in an input."""
        size = np.maximum(np.abs(x), np.minimum(self.ranges, 1.0)) + 1e-300
        return np.asarray((np.abs(self.X - x) / size).max(axis=1, initial=0.0))

    def repeats(self, x: Array) -> Array:
        """Return the outputs of the runs at x and at its repeats, leaving out the failures."""
        return np.asarray(self.Y[(self._distances(x) <= NEAR) & ~np.isnan(self.Y).all(axis=1)])

    def show_noise(self, x: Array) -> bool:
        """Return whether the repeats of x differ by more than any slope that the other runs make plausible."""
        same, distances = self.repeats(x), self._distances(x)
        if len(same) < 2:
            return False
        scatter, size = np.ptp(same, axis=0), np.abs(same).min(axis=0)
        others = np.flatnonzero((distances > NEAR) & ~np.isnan(self.Y).all(axis=1))[:50]
        if len(others) < len(x):  # then only the size of an output tells, and only if it is not near 0
            return bool(((scatter > 1e-7 * size) & (size > 5 * scatter)).any())
        slopes = np.fmax.reduce(np.abs(self.Y[others] - same[0]) / distances[others, None])
        return bool((scatter > STEEPER * slopes * distances[distances <= NEAR].max() + 1e-12 * size).any())

    def scatter(self, x: Array) -> tuple[Array, float]:
        """Return the range of each output over the repeats of x, and the greatest such range over its output's size."""
        same = self.repeats(x)
        ranges = np.nan_to_num(np.ptp(same, axis=0)) if len(same) else np.zeros(self.Y.shape[1])
        return ranges, float(np.nan_to_num(ranges / (np.abs(same).max(axis=0, initial=0.0) + 1e-300)).max())

    def noise_report(self, places: Sequence[Array], names: Sequence[str]) -> list[dict[str, Any]]:
        """Return the mean and deviation of each output that varies, at the first of these places that has repeats."""
        for x in places:
            if len(same := self.repeats(x)) > 1:
                return [
                    {
                        "output": names[k] if k < len(names) else str(k),
                        "inputs": x.tolist(),
                        "runs": len(same),
                        "mean": float(y.mean()),
                        "deviation": float(y.std(ddof=1)),
                    }
                    for k, y in enumerate(same.T)
                    if np.ptp(y) > 0
                ]
        return []


def describe_noise(report: Sequence[dict[str, Any]]) -> str:
    """Put the entries of `Runs.noise_report` into sentences for the user."""
    place = ", ".join(f"{x:.6g}" for x in report[0]["inputs"])
    outputs = [f"output {entry['output']} {entry['mean']:.6g} ± {entry['deviation']:.2g}" for entry in report]
    listed = ", ".join(outputs[:LISTED]) + ", ..." * (len(outputs) > LISTED)
    return (
        f"It is noisy: {report[0]['runs']} runs at ({place}) gave {listed} (mean ± deviation). "
        "The best single run is reported, so part of its value may be luck."
    )

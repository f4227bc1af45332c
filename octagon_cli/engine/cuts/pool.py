"""Keep the cuts that hold in the whole tree, and choose among those that a point violates."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import grown

PARALLEL = cython.declare(cython.double, 0.8)  # a cut whose cosine with a chosen one is above this is passed over
AGE = cython.declare(Int, 300)  # searches in a row in which a cut may be satisfied, before it is dropped


class CutPool:
    """The pool holds each cut once. A cut's efficacy at a point is its violation over its Euclidean norm."""

    def __init__(self, columns: Int) -> None:
        self.cuts, self.account, self.dense = Rows(), Account("cut pool"), np.zeros(columns)
        self.known: set[tuple[int, float, float]] = set()
        self.norms, self.ages = np.zeros(0), np.zeros(0, int)
        self.effort: int = 0

    def add(self, rows: Rows) -> int:
        """Add those of the rows that are new, to about seven digits, and return their number."""
        size, before = self.cuts.count + rows.count + 1, self.cuts.count
        self.norms, self.ages = grown(self.norms[:before], size), grown(self.ages[:before], size)
        self.scores, self.order, self.old = np.zeros(size), np.zeros(size, int), np.zeros(size, np.uint8)
        i: Int
        k: Int
        for i in range(rows.count):
            norm: float = 0.0
            fingerprint: float = 0.0
            pattern: Int = 0
            for k in range(rows.starts[i], rows.starts[i + 1]):
                scattered: Int = (rows.columns[k] + 1) * cython.cast(Int, 2654435761) % 1000003
                norm, pattern = norm + rows.weights[k] * rows.weights[k], pattern + scattered * scattered
                fingerprint += scattered * rows.weights[k]
            norm = sqrt(norm)
            side: float = rows.most[i] if fabs(rows.most[i]) < fabs(rows.least[i]) else rows.least[i]
            key = (pattern, cython.cast(cython.float, fingerprint / norm), cython.cast(cython.float, side / norm))
            if norm > 0 and key not in self.known:
                self.known.add(key)
                self.norms[self.cuts.count] = norm
                self.cuts.copy_row(rows, i)
        return self.cuts.count - before

    def is_parallel(self, cut: Int, chosen: Int) -> cython.bint:
        """Tell whether a cut is nearly parallel to one of the first `chosen` in `order`."""
        dense = cython.address(self.dense[0])
        parallel: cython.bint = False
        k: Int
        for k in range(self.cuts.starts[cut], self.cuts.starts[cut + 1]):
            dense[self.cuts.columns[k]] = self.cuts.weights[k] / self.norms[cut]
        for k in range(chosen):
            other: Int = self.order[k]
            self.effort += 2 + self.cuts.starts[other + 1] - self.cuts.starts[other]
            if fabs(self.cuts.activity(other, dense)) > PARALLEL * self.norms[other]:
                parallel = True
                break
        for k in range(self.cuts.starts[cut], self.cuts.starts[cut + 1]):
            dense[self.cuts.columns[k]] = 0.0
        return parallel

    def drop_old(self) -> None:
        """Drop the cuts that have long been satisfied."""
        kept: Int = 0
        i: Int
        for i in range(self.cuts.count):
            self.old[i], self.ages[kept], self.norms[kept] = self.ages[i] > AGE, self.ages[i], self.norms[i]
            kept += not self.old[i]
        self.cuts.remove(cython.address(self.old[0]))

    def separate(self, x: cython.p_double, rows: Rows, most: Int, efficacy: float) -> Int:
        """Append to `rows` the best `most` cuts of at least that efficacy at x, and return their number."""
        count: Int = 0
        chosen: Int = 0
        old: Int = 0
        i: Int
        self.account.start()
        for i in range(self.cuts.count):
            activity: float = self.cuts.activity(i, x)
            violation: float = max(self.cuts.least[i] - activity, activity - self.cuts.most[i])
            self.ages[i] += 1
            old += self.ages[i] > AGE
            if violation > max(efficacy * self.norms[i], 1e-6):
                # A long cut makes every pivot dearer.
                length: Int = self.cuts.starts[i + 1] - self.cuts.starts[i]
                self.scores[count], self.order[count] = -violation / self.norms[i] / sqrt(20 + length), i
                self.ages[i], count = 0, count + 1
        self.effort += 5 * self.cuts.count + self.cuts.starts[self.cuts.count] + 30 * count
        sort(cython.address(self.scores[0]), cython.address(self.order[0]), count)
        for i in range(min(count, 5 * most)):
            if chosen < most and not self.is_parallel(self.order[i], chosen):
                self.order[chosen], chosen = self.order[i], chosen + 1
                rows.copy_row(self.cuts, self.order[i])
        if 4 * old > self.cuts.count:
            self.drop_old()
        self.account.stop(chosen)
        return chosen

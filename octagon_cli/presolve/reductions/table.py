"""List the reductions, and apply them in rounds."""

from collections.abc import Callable, Collection, Iterator

from octagon_cli.presolve.reductions import columns, dual, rows
from octagon_cli.presolve.reductions.matrix import Matrix

REDUCTIONS: dict[str, Callable[[Matrix], Iterator[None]]] = {
    "fixed columns": columns.fixed_columns,
    "singleton rows": rows.singleton_rows,
    "redundant rows": rows.redundant_rows,
    "dual fixing": dual.dual_fixing,
    "doubleton equations": columns.doubleton_equations,
    "implied free columns": columns.implied_free_columns,
    "singleton columns": columns.singleton_columns,
    "duplicate rows": rows.duplicate_rows,
    "dominated rows": rows.dominated_rows,
    "concave variables": dual.concave_variables,
}
PRIMAL = [name for name, reduction in REDUCTIONS.items() if reduction.__module__ != dual.__name__]  # keep every point
ROUNDS = 6
WORTH_A_ROUND = 0.01  # reductions in one round, as a share of the rows, that earn another


def reduce_model(matrix: Matrix, names: Collection[str]) -> None:
    """Apply the named reductions to the matrix until they find little, and count them."""
    for _ in range(ROUNDS):
        before = matrix.counts.total()
        for name, reduction in REDUCTIONS.items():
            if name in names:
                matrix.counts.update(name for _ in reduction(matrix))
        if matrix.counts.total() - before <= WORTH_A_ROUND * len(matrix.rows):
            break

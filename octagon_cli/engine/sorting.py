"""Sort short lists without the GIL."""

import cython
from cython.cimports.octagon_cli.kernel_types import Int


def sort(keys: cython.p_double, items: cython.p_Py_ssize_t, count: Int) -> None:
    """Sort the keys in rising order by Shell's method, and the items with them."""
    gap: Int = 1
    i: Int
    while 3 * gap + 1 < count:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            key, item, at = keys[i], items[i], i
            while at >= gap and keys[at - gap] > key:
                keys[at], items[at], at = keys[at - gap], items[at - gap], at - gap
            keys[at], items[at] = key, item
        gap //= 3

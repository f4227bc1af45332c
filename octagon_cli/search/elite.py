"""The best distinct points."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from octagon_cli.arrays import Array

APART = 1e-3  # points differ if some variable does by this share of its size, taken between 1 and 100
T = TypeVar("T")


class Elite(Generic[T]):
    def __init__(self, size: int, value: Callable[[T], float], place: Callable[[T], Array]) -> None:
        self._size, self._value, self._place = size, value, place
        self.members: list[T] = []  # best first

    def admit(self, new: T) -> bool:
        """Keep the point, unless a better one lies at the same place or the better ones fill the list."""
        x, value = self._place(new), self._value(new)
        reach = APART * np.clip(np.abs(x), 1, 100)
        same = [bool((np.abs(self._place(old) - x) <= reach).all()) for old in self.members]
        better = [self._value(old) <= value for old in self.members]
        if sum(better) >= self._size or any(a and b for a, b in zip(same, better)):
            return False
        others = [old for old, duplicate in zip(self.members, same) if not duplicate]
        self.members = sorted([*others, new], key=self._value)[: self._size]
        return True

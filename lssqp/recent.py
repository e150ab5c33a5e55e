"""A shelf for the last few results of set-up that depends on structure alone, so that a re-solve need not repeat it."""

from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")

MOST_ITEMS = 6  # A solve needs up to three of a kind, and a program may take turns with two problems.
MOST_INDICES = 1e7  # in all the items of a shelf, so that at most about 100 MB stay behind


class Recent(Generic[Item]):
    """Items must never change, and must be what would be computed anew. Threads may then share them without a lock."""

    def __init__(self) -> None:
        self.items: tuple[tuple[Item, float], ...] = ()  # with their sizes, the latest first

    def find(self, matches: Callable[[Item], bool]) -> Item | None:
        for item, size in self.items:
            if matches(item):
                return self.keep(item, size)
        return None

    def keep(self, item: Item, size: float) -> Item:
        kept, room = [], MOST_INDICES
        for entry in [(item, size), *(other for other in self.items if other[0] is not item)]:
            if entry[1] <= room:
                kept.append(entry)
                room -= entry[1]
        self.items = tuple(kept[:MOST_ITEMS])
        return item

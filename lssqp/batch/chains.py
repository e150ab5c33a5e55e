"""Decides which case starts from which, from the cases alone.

So the results do not depend on the number of workers, on timing, or on whether a run was resumed.
The first case is solved cold. Every other one starts from its nearest case among those before it in a
coarse-to-fine order: the tree is shallow, so it soon feeds any number of workers, and most of its
cases start from a close neighbour. Cases that are added later come after all the earlier ones.

With many parameters an exact search for neighbours takes quadratic time. So the space is cut into cells, and a case
looks only in its own, and among a few cases that are spread over the whole space.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Indices, Vector

RUN_LENGTH = 13  # cases. From its next neighbour a case needs the fewest iterations, and this adds only six levels.
CELL_SIZE = 4096  # The search costs a few microseconds a case at this size.
LANDMARKS = 64  # cases that every cell looks at
QUERIES_AT_ONCE = 128  # so that their distances stay in the processor's cache


def parents(points: Vector, linked: int = 0) -> Indices:
    """Return the case that each starts from, or -1 if it starts cold. The first `linked` cases are left out."""
    if points.shape[1] == 1 and linked == 0 and len(points) > 1:
        return parents_along_line(points)
    return coarse_to_fine_parents(points, linked)


def parents_along_line(points: Vector) -> Indices:
    """Only the middles of short runs are solved coarse to fine. The other cases follow outwards, one step at a time."""
    order = np.argsort(points[:, 0], kind="stable")
    ranks, first = np.arange(order.size), int(order.argmin())
    middles = first + RUN_LENGTH * np.round((ranks - first) / RUN_LENGTH).astype(int)
    middles = middles.clip(first % RUN_LENGTH, first + (order.size - 1 - first) // RUN_LENGTH * RUN_LENGTH)
    result = np.empty(order.size, np.intc)
    result[order] = order[ranks + np.sign(middles - ranks)]
    seeds = np.sort(order[ranks == middles])
    result[seeds] = np.append(seeds, -1)[coarse_to_fine_parents(points[seeds], 0)]
    return result


def coarse_to_fine_parents(points: Vector, linked: int) -> Indices:
    done = max(linked, 1)
    order = np.concatenate([np.arange(done), done + coarse_to_fine(points[done:])])
    result = np.full(len(points), -1, np.intc)
    while done < len(points):
        level = order[done : done + max((done - linked) // 2, done // 8, 1)]
        result[level] = nearest(points, order[:done], level)
        done += len(level)
    return result[linked:]


def coarse_to_fine(points: Vector) -> Indices:
    """Halve the cases along their widest direction, again and again, taking the middle case of each part.

    All the parts of a round are halved at once. `left` lists their cases, one part after another.
    """
    left, sizes = np.arange(len(points)), np.array([len(points)])
    order = [left[:0]]
    while left.size:
        starts, part = np.cumsum(sizes) - sizes, np.repeat(np.arange(sizes.size), sizes)
        block = points[left]
        widest = np.argmax(np.maximum.reduceat(block, starts) - np.minimum.reduceat(block, starts), axis=1)
        left = left[np.lexsort((points[left, widest[part]], part))]
        middles = starts + sizes // 2
        order.append(left[middles])
        left = np.delete(left, middles)
        sizes = np.column_stack([sizes // 2, (sizes - 1) // 2]).ravel()
        sizes = sizes[sizes > 0]
    return np.concatenate(order).astype(np.intc)


def nearest(points: Vector, earlier: Indices, queries: Indices) -> Indices:
    result = np.empty(len(points), np.intc)
    is_query = np.zeros(len(points), bool)
    is_query[queries] = True
    for cell in cells(points, np.concatenate([earlier, queries]), is_query):
        asking, candidates = cell[is_query[cell]], np.concatenate([cell[~is_query[cell]], earlier[:LANDMARKS]])
        # The nearest c to q has the greatest q·c - ½ c·c. An origin in the cell keeps those products exact.
        origin = points[asking[0]]
        offsets = points[candidates] - origin
        halves = 0.5 * np.einsum("ij,ij->i", offsets, offsets)
        for first in range(0, asking.size, QUERIES_AT_ONCE):
            some = asking[first : first + QUERIES_AT_ONCE]
            scores = np.dot(points[some] - origin, offsets.T)
            scores -= halves
            result[some] = candidates[np.argmax(scores, axis=1)]
    return result[queries]


def cells(points: Vector, members: Indices, is_query: np.ndarray) -> Iterator[Indices]:
    """Halve the members along their widest direction, and yield each small part that holds a query."""
    if not is_query[members].any():
        return
    if members.size <= CELL_SIZE:
        yield members
        return
    widest = np.argmax(np.ptp(points[members[:: members.size // 512]], axis=0))  # A sample is enough to tell.
    values = points[members, widest]
    # Equal values are parted by the cases' numbers, which leaves earlier cases and queries on both sides.
    for half in np.array_split(members[np.argsort(values * len(points) + members)], 2):
        yield from cells(points, half, is_query)

"""Decides which case starts from which, from the cases alone.

So the results do not depend on the number of workers, on timing, or on whether a run was resumed.
The first case is solved cold. Every other one starts from its nearest case among those before it in a
coarse-to-fine order: the tree is shallow, so it soon feeds any number of workers, and most of its
cases start from a close neighbour.
"""

import numpy as np

from ..arrays import Indices, Vector


def parents(points: Vector) -> Indices:
    """Return for each case the number of the case that it starts from, or -1 if it starts cold."""
    from scipy.spatial import KDTree

    order, result, done = coarse_to_fine(points), np.full(len(points), -1, np.intc), 1
    while done < len(points):
        level = order[done : done + max(done // 2, 1)]
        result[level] = order[KDTree(points[order[:done]]).query(points[level])[1]]
        done += len(level)
    return result


def coarse_to_fine(points: Vector) -> Indices:
    """Halve the cases along their widest direction, again and again, taking the middle case of each part."""
    order, parts = [0], [np.arange(1, len(points))]
    while parts := [part for part in parts if part.size]:
        halves = []
        for part in parts:
            part = part[np.argsort(points[part, np.argmax(np.ptp(points[part], axis=0))], kind="stable")]
            middle = part.size // 2
            order.append(int(part[middle]))
            halves += [part[:middle], part[middle + 1 :]]
        parts = halves
    return np.array(order, np.intc)

"""The size of a sparse symmetric factor, found from the pattern alone."""

from libc.math cimport sqrt

from .buffers cimport Arena, integers_of
from .matrix cimport Matrix


def factor_size(starts, indices, double limit):
    """The entries of L, and the sum of its squared column counts, for an upper triangle stored by columns.

    Row j of L is the set of nodes on the paths from the entries of column j up the elimination tree.
    Counting stops once there are more entries than `limit`.
    """
    cdef int i, j, k, size = len(starts) - 1
    cdef int* start = integers_of(starts, 1)
    cdef int* index = integers_of(indices, start[size])
    cdef Arena arena = Arena()
    cdef int* parent = arena.integers(size)
    cdef int* visited = arena.integers(size)
    cdef int* count = arena.integers(size)
    cdef double entries = 0.0, operations = 0.0
    with nogil:
        for j in range(size):
            parent[j], visited[j] = -1, j
            for k in range(start[j], start[j + 1]):
                i = index[k]
                while i < j and visited[i] != j:
                    if parent[i] < 0:
                        parent[i] = j
                    visited[i] = j
                    entries += 1.0
                    operations += 2.0 * count[i] + 1.0
                    count[i] += 1
                    i = parent[i]
            if entries > limit:
                break
    return entries, operations


def envelope_size(Matrix upper not None):
    """As factor_size, but a quick upper bound: for the envelope of a breadth-first order, dense nodes last."""
    cdef int j, k, node, head = 0, tail = 0, dense = 0, size = upper.rows
    cdef Arena arena = Arena()
    cdef int* queue = arena.integers(size + 1)
    cdef int* seen = arena.integers(upper.total)
    cdef double width, entries = 0.0, operations = 0.0, crowd = 10.0 * sqrt(size)
    with nogil:
        for j in range(size):
            seen[j] = upper.start[j + 1] - upper.start[j] + upper.row_start[j + 1] - upper.row_start[j] > crowd
            seen[size + j] = True  # the slack that a Matrix appends to each row
            dense += seen[j]
        for j in range(size):
            if not seen[j]:
                seen[j], queue[tail] = True, j
                tail += 1
            while head < tail:
                node = queue[head]
                head += 1
                for k in range(upper.start[node], upper.start[node + 1]):
                    tail = visit(upper.index[k], seen, queue, tail)
                for k in range(upper.row_start[node], upper.row_start[node + 1]):
                    tail = visit(upper.row_index[k], seen, queue, tail)
                width = tail - head + dense
                entries, operations = entries + width, operations + width * width
    return entries + 0.5 * dense * dense, operations + (<double> dense) ** 3 / 3.0


cdef inline int visit(int node, int* seen, int* queue, int tail) noexcept nogil:
    queue[tail] = node
    tail += not seen[node]
    seen[node] = True
    return tail

"""A quick upper bound on the size of a sparse symmetric factor."""

from libc.math cimport sqrt

from ..core.buffers cimport Arena
from ..core.matrix cimport Matrix


def envelope_size(Matrix upper not None):
    """The entries and the operations of the envelope of a breadth-first order, with dense nodes last."""
    cdef int j, k, node, head = 0, tail = 0, dense = 0, size = upper.rows
    cdef Arena arena = Arena()
    cdef int* queue = arena.integers(size + 1)
    cdef int* seen = arena.integers(upper.total)
    cdef double width, entries = 0.0, operations = 0.0, crowd = 10.0 * sqrt(size)
    if upper.columns != size:
        raise ValueError("the matrix must be square")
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

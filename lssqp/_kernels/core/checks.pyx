"""Checks that turn a fault into an exception before it can become a read or a write outside an array.

What comes from Python is checked once, as it enters a kernel, and raises ValueError. A search or an index
that relies on a kernel's own invariant is bounded, and calls broken() if the invariant fails.
"""

from libc.limits cimport INT_MAX

from .buffers cimport integers_of


cdef int broken(const char* invariant) except -1 with gil:
    """Raise RuntimeError. `invariant` says what should have been true."""
    raise RuntimeError(f"internal error in lssqp: {invariant.decode()}")


cdef int check_size(Py_ssize_t lines, Py_ssize_t entries) except -1:
    """C ints must be able to index a matrix with so many rows plus columns, and with one more entry in each."""
    if lines > MOST_LINES or lines + entries > INT_MAX:
        raise MemoryError(f"a matrix with {lines} rows and columns and {entries} entries is too large to index")
    return 0


cdef int check_indices(const int* index, Py_ssize_t count, int end) except -1:
    cdef Py_ssize_t k
    for k in range(count):
        if not 0 <= index[k] < end:
            raise ValueError(f"the index {index[k]} is not in range({end})")
    return 0


cdef int check_columns(int rows, starts, indices) except -1:
    """Check a pattern in compressed-column form, and return the number of its entries."""
    cdef Py_ssize_t j, columns = len(starts) - 1
    cdef const int* start = integers_of(starts, columns + 1)
    if rows < 0 or columns < 0 or start[0] != 0:
        raise ValueError("a pattern needs a count of rows, and column starts that begin with 0")
    for j in range(columns):
        if start[j + 1] < start[j]:
            raise ValueError("the column starts of a pattern must not decrease")
    check_size(rows + columns, start[columns])
    check_indices(integers_of(indices, start[columns]), start[columns], rows)
    return start[columns]

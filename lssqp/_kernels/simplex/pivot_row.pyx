"""A combination of the rows of A, on the variables that can enter B. Both simplex methods price with it."""

from libc.math cimport fabs

from ..basis.manager cimport BASIC
from ..core.matrix cimport column_dot
from ..core.vector cimport clear

cdef double DENSE = 0.35  # With denser weights, a dot product for each column is faster than adding up rows.


cdef double form_pivot_row(Bounds bounds, Vector* weights, Vector* row) noexcept nogil:
    """Set `row` to Aᵀ weights on the variables that can enter B, and return an estimate of the operations."""
    cdef int j, k, count = 0
    cdef double value, work = bounds.basis.matrix.entries + 4.0 * bounds.basis.total
    cdef bint keep
    cdef const int* place = bounds.basis.place
    cdef const double* lower = bounds.lower
    cdef const double* upper = bounds.upper
    clear(row)
    if weights.count > DENSE * weights.size:
        for j in range(bounds.basis.total):
            if place[j] != BASIC and lower[j] < upper[j]:
                value = column_dot(bounds.basis.matrix, j, weights.value)
                keep = fabs(value) > row.drop
                row.index[count], row.value[j] = j, value if keep else 0.0
                count += keep
    else:
        bounds.basis.matrix.add_rows(weights, row)
        work = 3.0 * row.count
        for k in range(weights.count):
            j = weights.index[k]
            work += 5.0 + 2.0 * (bounds.basis.matrix.row_start[j + 1] - bounds.basis.matrix.row_start[j])
        for k in range(row.count):
            j = row.index[k]
            keep = (place[j] != BASIC) & (fabs(row.value[j]) > row.drop) & (lower[j] < upper[j])
            row.index[count], row.value[j] = j, row.value[j] if keep else 0.0
            count += keep
    row.count = count
    return work

"""Partial LDLᵀ of one dense front, with 1 by 1 and 2 by 2 pivots (Duff and Reid, 1983).

A pivot is accepted if no entry of L that it makes exceeds 1 / threshold. Candidates without such a pivot are left
at the head of the remainder, for the parent front. The columns of L overwrite the front; its diagonal blocks are I.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from ..core.blas cimport dgemm

cdef int SMALL = 28          # the height up to which calling BLAS costs more than it saves
cdef int STRIP = 96          # the columns of one update, which also computes the part above the diagonal
cdef double NEGLIGIBLE = 1e-100  # a pivot this small counts as zero


cdef void eliminate(Front* front) noexcept nogil:
    """A panel's pivots update its own columns at once, and the later columns together."""
    cdef int first, end = 0
    front.done = 0
    if front.height <= SMALL:
        eliminate_panel(front, front.candidates, front.height)
        return
    while end < front.candidates:
        first, end = front.done, min(end + PANEL, front.candidates)
        eliminate_panel(front, end, end)
        update_rest(front, first, end)


cdef inline void eliminate_panel(Front* front, int end, int updated) noexcept nogil:
    """Try the candidates before `end` in turn, until each has failed since the last success."""
    cdef int first = front.done, column = front.done, failures = 0
    while failures < end - front.done:
        column = column if front.done <= column < end else front.done
        if try_pivot(front, column, end, updated, first):
            failures = 0
        else:
            failures += 1
        column += 1


cdef inline double* at(Front* front, int row, int column) noexcept nogil:
    return front.values + <Py_ssize_t> column * front.height + row


cdef inline double largest_beside(Front* front, int column, int skipped) noexcept nogil:
    """The largest off-diagonal entry of a column, but for the one in row `skipped`."""
    cdef int k
    cdef double result = 0.0
    cdef double* values = at(front, 0, column)
    for k in range(front.done, column):
        result = max(result, fabs(at(front, column, k)[0]) if k != skipped else 0.0)
    for k in range(column + 1, skipped):
        result = max(result, fabs(values[k]))
    for k in range(max(column, skipped) + 1, front.height):
        result = max(result, fabs(values[k]))
    return result


cdef inline bint try_pivot(Front* front, int column, int end, int updated, int first) noexcept nogil:
    cdef int k, partner = -1
    cdef double entry, link = 0.0, diagonal = at(front, column, column)[0]
    if fabs(diagonal) > max(front.threshold * largest_beside(front, column, -1), NEGLIGIBLE):
        swap(front, front.done, column)
        apply_single(front, updated, first)
        return True
    for k in range(front.done, end):
        entry = at(front, max(k, column), min(k, column))[0]
        if k != column and fabs(entry) > fabs(link):
            partner, link = k, entry
    if partner < 0:
        return False
    cdef double other = at(front, partner, partner)[0], determinant = diagonal * other - link * link
    cdef double beside = largest_beside(front, column, partner), beside_other = largest_beside(front, partner, column)
    cdef double growth = max(fabs(other) * beside + fabs(link) * beside_other,
                             fabs(link) * beside + fabs(diagonal) * beside_other)
    if not fabs(determinant) > max(front.threshold * growth, 0.25 * link * link, NEGLIGIBLE):
        return False
    swap(front, front.done, min(column, partner))
    swap(front, front.done + 1, max(column, partner))
    apply_pair(front, updated, first)
    return True


cdef inline void exchange(double* first, double* second) noexcept nogil:
    first[0], second[0] = second[0], first[0]


cdef inline void swap(Front* front, int low, int high) noexcept nogil:
    """Exchange two rows and the same two columns."""
    cdef int k
    if low == high:
        return
    front.nodes[low], front.nodes[high] = front.nodes[high], front.nodes[low]
    exchange(at(front, low, low), at(front, high, high))
    for k in range(low):
        exchange(at(front, low, k), at(front, high, k))
    for k in range(low + 1, high):
        exchange(at(front, k, low), at(front, high, k))
    for k in range(high + 1, front.height):
        exchange(at(front, k, low), at(front, k, high))


cdef inline void apply_single(Front* front, int updated, int first) noexcept nogil:
    cdef int i, j, pivot = front.done, height = front.height
    cdef double* column = at(front, 0, pivot)
    cdef double* target
    cdef double factor, inverse = 1.0 / column[pivot]
    memcpy(front.scaled + <Py_ssize_t> (pivot - first) * height + updated, column + updated,
           (height - updated) * sizeof(double))
    for j in range(pivot + 1, updated):
        factor, target = column[j] * inverse, at(front, 0, j)
        if factor != 0.0:
            for i in range(j, height):
                target[i] -= factor * column[i]
    for i in range(pivot + 1, height):
        column[i] *= inverse
    front.inverse[2 * pivot], front.inverse[2 * pivot + 1] = inverse, 0.0
    front.negatives += inverse < 0.0
    front.done += 1


cdef inline void apply_pair(Front* front, int updated, int first) noexcept nogil:
    cdef int i, j, pivot = front.done, height = front.height
    cdef double* left = at(front, 0, pivot)
    cdef double* right = at(front, 0, pivot + 1)
    cdef double* target
    cdef double one, two, determinant = left[pivot] * right[pivot + 1] - left[pivot + 1] * left[pivot + 1]
    cdef double a = right[pivot + 1] / determinant, b = -left[pivot + 1] / determinant, c = left[pivot] / determinant
    for j in range(2):
        memcpy(front.scaled + <Py_ssize_t> (pivot - first + j) * height + updated, at(front, updated, pivot + j),
               (height - updated) * sizeof(double))
    for j in range(pivot + 2, updated):
        one, two, target = a * left[j] + b * right[j], b * left[j] + c * right[j], at(front, 0, j)
        for i in range(j, height):
            target[i] -= one * left[i] + two * right[i]
    for i in range(pivot + 2, height):
        left[i], right[i] = a * left[i] + b * right[i], b * left[i] + c * right[i]
    front.negatives += 1 if determinant < 0.0 else 2 * (a < 0.0)
    left[pivot + 1] = 0.0
    front.inverse[2 * pivot], front.inverse[2 * pivot + 1] = a, b
    front.inverse[2 * pivot + 2], front.inverse[2 * pivot + 3] = c, 0.0
    front.done += 2


cdef void update_rest(Front* front, int first, int end) noexcept nogil:
    """Subtract L D Lᵀ of the pivots since `first` from the columns after the panel."""
    cdef int rows, columns, start = end, pivots = front.done - first
    cdef double one = 1.0, minus_one = -1.0
    while pivots and start < front.height:
        rows = front.height - start
        columns = min(rows, STRIP)
        dgemm(b"N", b"T", &rows, &columns, &pivots, &minus_one, at(front, start, first), &front.height,
              front.scaled + start, &front.height, &one, at(front, start, start), &front.height)
        start += columns

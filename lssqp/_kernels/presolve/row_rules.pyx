"""The rules that compare a row's bounds with the range of its activity.

A row that looks infeasible is left in the problem, for the solver to prove so.
"""

from libc.math cimport INFINITY, fabs

from ..basis.manager cimport AT_LOWER, AT_UPPER
from .reducible cimport TOLERANCE, Activity, Line, least_of, most_of

cdef double LEAST_ENTRY = 1e-6  # Dividing by a smaller entry would turn a row's rounding error into a wrong bound.


cdef int examine_row(Reducible problem, int row) except -1 nogil:
    """Remove a row that is redundant, has one entry, or forces its columns to their bounds."""
    cdef Activity* activity = problem.activity(row)
    cdef double least = least_of(activity), most = most_of(activity)
    cdef double lower = problem.lower[row], upper = problem.upper[row]
    cdef Line* line = problem.line(row)
    if least > upper + TOLERANCE or most < lower - TOLERANCE:
        return 0
    if least >= lower - TOLERANCE and most <= upper + TOLERANCE:
        problem.drop(row)
    elif line.length == 1:
        if fabs(line.value[0]) >= LEAST_ENTRY:
            problem.tie(row, line.index[0], line.value[0])
    elif least >= upper - TOLERANCE:
        problem.force(row, AT_UPPER)
    elif most <= lower + TOLERANCE:
        problem.force(row, AT_LOWER)
    elif least >= lower - TOLERANCE:  # A bound that cannot be passed would keep other rules from moving the columns.
        problem.lower[row] = -INFINITY
    elif most <= upper + TOLERANCE:
        problem.upper[row] = INFINITY
    return 0


cdef int tighten_bounds(Reducible problem, double* tight, int* source) except -1 nogil:
    """Tighten each column's bounds by its rows, and drop the rows that the tighter bounds make redundant.

    The tighter bounds are not kept: they would make the problem degenerate, and a solution on one of them would be no
    vertex of the whole problem. Column j has its two at `tight[2 j]`, with the rows that imply them in `source`.
    """
    cdef int j, row
    for j in range(problem.columns):
        if problem.is_alive[j]:
            tighten_column(problem, j, tight + 2 * j, source + 2 * j)
    for row in range(problem.columns, problem.total):
        if problem.is_alive[row] and problem.lower[row] < problem.upper[row]:
            if is_implied(problem, row, tight, source):
                problem.drop(row)
    return 0


cdef void tighten_column(Reducible problem, int column, double* tight, int* source) noexcept nogil:
    cdef int k
    cdef double lower, upper
    cdef Line* line = problem.line(column)
    tight[0], tight[1] = problem.lower[column], problem.upper[column]
    source[0] = source[1] = column
    for k in range(line.length):
        lower, upper = problem.implied_bounds(line.index[k], column, line.value[k])
        if lower > tight[0] and fabs(line.value[k]) >= LEAST_ENTRY:
            tight[0], source[0] = lower, line.index[k]
        if upper < tight[1] and fabs(line.value[k]) >= LEAST_ENTRY:
            tight[1], source[1] = upper, line.index[k]


cdef bint is_implied(Reducible problem, int row, const double* tight, const int* source) noexcept nogil:
    """Whether the tightened bounds make a row redundant.

    Only bounds from other rows that remain may count, or two rows could each make the other redundant.
    """
    cdef int j, k, below, above
    cdef double lower, upper, least = 0.0, most = 0.0
    cdef Line* line = problem.line(row)
    for k in range(line.length):
        j = line.index[k]
        below, above = source[2 * j], source[2 * j + 1]
        lower = tight[2 * j] if below != row and problem.is_alive[below] else problem.lower[j]
        upper = tight[2 * j + 1] if above != row and problem.is_alive[above] else problem.upper[j]
        least += line.value[k] * (lower if line.value[k] > 0.0 else upper)
        most += line.value[k] * (upper if line.value[k] > 0.0 else lower)
    return least >= problem.lower[row] - TOLERANCE and most <= problem.upper[row] + TOLERANCE

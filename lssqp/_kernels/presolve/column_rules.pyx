"""The rules that find a column's best value from the signs that the multipliers can have.

A column that has entries in the Hessian is removed only if its bounds are equal. A column that looks unbounded is
left in the problem, for the solver to prove so.
"""

from libc.math cimport INFINITY, fabs

from ..basis.manager cimport AT_LOWER, AT_UPPER, HELD
from .reducible cimport Line

cdef double LEAST_ENTRY = 1e-3  # Dividing by a smaller entry would magnify the solver's tolerances too much.


cdef inline (double, double) multiplier_signs(Reducible problem, int row) noexcept nogil:
    """The range of a row's multiplier: only a lower bound can make it positive, and only an upper one negative."""
    return -INFINITY if problem.upper[row] < INFINITY else 0.0, INFINITY if problem.lower[row] > -INFINITY else 0.0


cdef int examine_column(Reducible problem, int column) except -1 nogil:
    """Fix a column whose cost and rows all prefer one bound. Merge a singleton without cost into its row's slack."""
    cdef int k
    cdef double low, high, cost = problem.cost[column]
    cdef bint may_fall = cost >= 0.0, may_rise = cost <= 0.0
    if problem.lower[column] == problem.upper[column]:
        return problem.fix(column, AT_LOWER)
    if problem.curvature[column]:
        return 0
    cdef Line* line = problem.line(column)
    for k in range(line.length):
        low, high = multiplier_signs(problem, line.index[k])
        may_fall &= (high if line.value[k] > 0.0 else low) == 0.0
        may_rise &= (low if line.value[k] > 0.0 else high) == 0.0
        if not (may_fall or may_rise):
            break
    if may_fall and problem.lower[column] > -INFINITY:
        problem.fix(column, AT_LOWER)
    elif may_rise and problem.upper[column] < INFINITY:
        problem.fix(column, AT_UPPER)
    elif cost == 0.0 and line.length == 0:
        problem.fix(column, HELD)
    elif cost == 0.0 and line.length == 1 and fabs(line.value[0]) >= LEAST_ENTRY:
        problem.merge(column, line.index[0], -line.value[0])
    return 0


cdef int fix_dominated(Reducible problem, double* limit, int* source) except -1 nogil:
    """Bound the multipliers by the columns that lack a bound, and fix the columns whose reduced cost then has one sign.

    Row i has its two limits at `limit[2 i]`, with the columns that imply them in `source`.
    """
    cdef int j, row
    for row in range(problem.columns, problem.total):
        limit[2 * row], limit[2 * row + 1] = multiplier_signs(problem, row)
        source[2 * row] = source[2 * row + 1] = row
    for j in range(problem.columns):
        if problem.is_alive[j] and not problem.curvature[j]:
            if problem.upper[j] == INFINITY:
                limit_multipliers(problem, j, 1.0, limit, source)
            if problem.lower[j] == -INFINITY:
                limit_multipliers(problem, j, -1.0, limit, source)
    for j in range(problem.columns):
        if problem.is_alive[j] and not problem.curvature[j]:
            if problem.lower[j] > -INFINITY and least_reduced_cost(problem, j, 1.0, limit, source) >= 0.0:
                problem.fix(j, AT_LOWER)
            elif problem.upper[j] < INFINITY and least_reduced_cost(problem, j, -1.0, limit, source) >= 0.0:
                problem.fix(j, AT_UPPER)
    return 0


cdef void limit_multipliers(Reducible problem, int column, double sign, double* limit, int* source) noexcept nogil:
    """Limit the multipliers of a column's rows by sign (cost - aᵀy) ≥ 0, which holds since the column lacks a bound.

    That limits a term of sign aᵀy only if no other term can be negative.
    """
    cdef int k, row, side, first = 0
    cdef double low, high, bound
    cdef Line* line = problem.line(column)
    cdef int end = line.length
    cdef bint is_found = False
    for k in range(line.length):
        low, high = multiplier_signs(problem, line.index[k])
        if (low if sign * line.value[k] > 0.0 else high) != 0.0:
            if is_found:
                return
            first, end, is_found = k, k + 1, True
    for k in range(first, end):
        row, side, bound = line.index[k], sign * line.value[k] > 0.0, problem.cost[column] / line.value[k]
        if fabs(line.value[k]) >= LEAST_ENTRY and (bound < limit[2 * row + 1] if side else bound > limit[2 * row]):
            limit[2 * row + side], source[2 * row + side] = bound, column


cdef double least_reduced_cost(
        Reducible problem, int column, double sign, const double* limit, const int* source) noexcept nogil:
    """A lower bound on sign (cost - aᵀy). Only limits from other columns that remain may count."""
    cdef int k, row, side
    cdef double low, high, bound, least = sign * problem.cost[column]
    cdef Line* line = problem.line(column)
    for k in range(line.length):
        row, side = line.index[k], sign * line.value[k] > 0.0
        bound = limit[2 * row + side]
        if source[2 * row + side] == column or not problem.is_alive[source[2 * row + side]]:
            low, high = multiplier_signs(problem, row)
            bound = high if side else low
        least -= sign * line.value[k] * bound
        if least == -INFINITY:
            break
    return least

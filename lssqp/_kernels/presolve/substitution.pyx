"""The rules that solve an equation for one of its columns.

The equation's row then holds the column's bounds. That pays in three cases: the column is in no other row, so it just
becomes the slack; the row has one other column, which takes the bounds; or other rows imply the bounds, and the row
can be dropped. An inequality serves too if it alone keeps the column from moving the way that its cost prefers.
"""

from libc.math cimport INFINITY, fabs

from ..basis.manager cimport AT_LOWER, AT_UPPER
from .reducible cimport TOLERANCE, Line, largest_in

cdef double THRESHOLD = 0.01    # the least pivot, relative to its row or to its column, so that entries grow little
cdef double LEAST_PIVOT = 1e-3  # relative to its row: the column's error is the row's over this
cdef int LONG_LINE = 500        # entries; a thrifty rule neither rewrites nor sums a line that is longer
cdef int MOST_PRODUCTS = 1000   # A substitution that changes more entries is unlikely to add few, so is not counted.


cdef struct Pivot:
    int row       # -1 for none
    int side      # AT_LOWER or AT_UPPER for an inequality, which must be held there; else 0
    double entry


cdef inline bint is_stable(double entry, double row_size, double column_size) noexcept nogil:
    return fabs(entry) >= max(LEAST_PIVOT * row_size, THRESHOLD * min(row_size, column_size))


cdef bint crosses_long_line(Reducible problem, int node) noexcept nogil:
    cdef int k
    cdef Line* line = problem.line(node)
    for k in range(line.length):
        if problem.lines[line.index[k]].count > LONG_LINE:
            return True
    return False


cdef int substitute_doubleton(Reducible problem, int row, bint is_thrifty) except -1 nogil:
    """Solve an equation of two entries for its shorter column, or failing that for the other."""
    cdef int turn, k, column
    cdef Line* line = problem.line(row)
    if line.length != 2 or problem.lower[row] != problem.upper[row] or (is_thrifty and crosses_long_line(problem, row)):
        return 0
    for turn in range(2):
        k = turn ^ (problem.lines[line.index[1]].count < problem.lines[line.index[0]].count)
        column = line.index[k]
        if problem.curvature[column] or (is_thrifty and crosses_long_line(problem, column)):
            continue
        if is_stable(line.value[k], largest_in(line), largest_in(problem.line(column))):
            return problem.substitute(column, row, line.value[k])
    return 0


cdef int substitute_column(Reducible problem, int column, int most_fill, bint is_thrifty) except -1 nogil:
    """Solve for a singleton column, or for one whose bounds are implied if that adds at most `most_fill` entries."""
    cdef bint is_open_below, is_open_above
    cdef Line* line = problem.line(column)
    if problem.curvature[column] or (is_thrifty and crosses_long_line(problem, column)):
        return 0
    if problem.hessian is not None and line.length > 1:  # The factor of a QP's KKT matrix does this, and more safely.
        return 0
    cdef Pivot pivot = choose_pivot(problem, column, True, True)
    if pivot.row < 0 or (line.length - 1.0) * (problem.lines[pivot.row].count - 1) > MOST_PRODUCTS:
        return 0
    is_open_below, is_open_above = open_sides(problem, column)
    if not (line.length == 1 or (is_open_below and is_open_above)):
        return 0
    if pivot.side:
        pivot = choose_pivot(problem, column, is_open_below, is_open_above)
    if pivot.row < 0 or adds_more(problem, column, pivot.row, most_fill):
        return 0
    if pivot.side:
        problem.hold(pivot.row, pivot.side)
    problem.set_bounds(column, -INFINITY if is_open_below else problem.lower[column],
                       INFINITY if is_open_above else problem.upper[column])
    problem.substitute(column, pivot.row, pivot.entry)
    return problem.drop(pivot.row) if is_open_below and is_open_above else 0


cdef (bint, bint) open_sides(Reducible problem, int column) noexcept nogil:
    """Whether the column's lower bound is infinite or implied by a row, and the same of its upper bound."""
    cdef int k
    cdef double lower, upper
    cdef bint is_open_below = problem.lower[column] == -INFINITY, is_open_above = problem.upper[column] == INFINITY
    cdef Line* line = problem.line(column)
    for k in range(line.length):
        if is_open_below and is_open_above:
            break
        lower, upper = problem.implied_bounds(line.index[k], column, line.value[k])
        is_open_below |= lower >= problem.lower[column] - TOLERANCE
        is_open_above |= upper <= problem.upper[column] + TOLERANCE
    return is_open_below, is_open_above


cdef Pivot choose_pivot(Reducible problem, int column, bint is_open_below, bint is_open_above) noexcept nogil:
    """The shortest row with a stable entry that is an equation, or that must hold as one at some optimum."""
    cdef int k, row, side, floor = -1, ceiling = -1
    cdef Pivot best = Pivot(-1, 0, 0.0)
    cdef Line* line = problem.line(column)
    cdef double size = largest_in(line)
    if is_open_below and problem.cost[column] >= 0.0:
        floor = only_obstacle(problem, line, -1.0)
    if is_open_above and problem.cost[column] <= 0.0:
        ceiling = only_obstacle(problem, line, 1.0)
    for k in range(line.length):
        row, side = line.index[k], 0
        if problem.lower[row] != problem.upper[row]:
            if k != floor and k != ceiling:
                continue
            side = AT_LOWER if (k == floor) == (line.value[k] > 0.0) else AT_UPPER
        if best.row >= 0 and problem.lines[row].count >= problem.lines[best.row].count:
            continue
        if is_stable(line.value[k], problem.activity(row).largest, size):
            best = Pivot(row, side, line.value[k])
    return best


cdef int only_obstacle(Reducible problem, Line* line, double direction) noexcept nogil:
    """Which entry of a column is in the only row that limits its move in a direction; -1 unless there is just one."""
    cdef int k, found = -1
    for k in range(line.length):
        if fabs((problem.upper if direction * line.value[k] > 0.0 else problem.lower)[line.index[k]]) < INFINITY:
            if found >= 0:
                return -1
            found = k
    return found


cdef bint adds_more(Reducible problem, int column, int row, int most_fill) noexcept nogil:
    """Whether the substitution would add more entries than this, beyond those that go with the row and the column."""
    cdef int k, entry
    cdef Line* down = problem.line(column)
    cdef Line* across = problem.line(row)
    cdef Line* other
    cdef double fill = (down.length - 1.0) * (across.length - 1) - (down.length + across.length - 1)
    if fill <= most_fill or down.length == 1:
        return False
    if (down.length - 1.0) * (across.length - 1) > MOST_PRODUCTS:
        return True
    for k in range(down.length):
        problem.mark[down.index[k]] = down.index[k] != row
    for k in range(across.length):
        other = problem.line(across.index[k])
        for entry in range(other.length if other != down else 0):
            fill -= problem.mark[other.index[entry]]
        problem.work += other.length
    for k in range(down.length):
        problem.mark[down.index[k]] = 0
    return fill > most_fill

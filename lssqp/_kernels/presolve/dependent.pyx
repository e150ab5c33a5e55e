"""The rule that drops an equation which is a combination of others, found by Gaussian elimination.

Each equation takes part with its right side as one more entry, so an inconsistent one is independent, and stays.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from ..basis.markowitz cimport Markowitz
from ..core.buffers cimport Arena
from .reducible cimport TOLERANCE, Line

cdef double THRESHOLD = 0.1   # the least pivot relative to its equation, as in the factors of a basis
cdef double DEPENDENT = 1e-11  # An equation that elimination shrinks by this factor is rounding error.
cdef double MOST_WORK = 30.0  # for each entry; the solvers cope with dependent rows, so a longer search does not pay


cdef int drop_dependent(Reducible problem, Clock clock) except -1:
    cdef int k
    cdef Arena arena = Arena()
    cdef int* rows = arena.integers(problem.total)
    cdef int count = list_suspects(problem, rows, arena.integers(problem.total))
    if count < 2:
        return 0
    cdef Markowitz eliminator = Markowitz(problem.columns + 1, count, clock)
    cdef int* index = arena.integers(problem.columns + 1)
    cdef double* value = arena.doubles(problem.columns + 1)
    with nogil:
        load(problem, eliminator, rows, count, index, value)
        eliminator.exact_work, eliminator.gives_up = MOST_WORK * eliminator.columns.file.count, True
        eliminator.factor(THRESHOLD, DEPENDENT)
        if not (eliminator.is_incomplete or clock.poll()):
            for k in range(count):
                if eliminator.columns.step[k] < 0:
                    problem.drop(rows[k])
    return 0


cdef int list_suspects(Reducible problem, int* rows, int* count) noexcept nogil:
    """List the equations that may be dependent, and return their number. One with a column of its own is not."""
    cdef int k, row, listed = 0
    cdef Line* line
    for row in range(problem.columns, problem.total):
        if problem.is_alive[row] and problem.lower[row] == problem.upper[row]:
            rows[listed], line = row, problem.line(row)
            listed += 1
            for k in range(line.length):
                count[line.index[k]] += 1
    cdef int place, before = listed + 1
    while 20 * (before - listed) > listed:  # Each round frees more columns, and the rounds end once they gain little.
        before, listed = listed, 0
        for place in range(before):
            rows[listed] = rows[place]
            listed += not set_aside(problem.line(rows[place]), count)
    return listed


cdef bint set_aside(Line* line, int* count) noexcept nogil:
    """If an equation has a column that no other suspect has, take it out of the counts and return True."""
    cdef int k
    for k in range(line.length):
        if count[line.index[k]] == 1:
            break
    else:
        return False
    for k in range(line.length):
        count[line.index[k]] -= 1
    return True


cdef int load(Reducible problem, Markowitz eliminator, const int* rows, int count, int* index,
              double* value) except -1 nogil:
    """Give the eliminator each equation as a column.

    The right sides are scaled to at most 1, so that a large one cannot make its equation's entries look small.
    """
    cdef int k
    cdef Line* line
    cdef double side, size = 1.0
    for k in range(count):
        size = max(size, fabs(problem.lower[rows[k]]))
    eliminator.begin(problem.columns + 1)
    for k in range(count):
        line, side = problem.line(rows[k]), problem.lower[rows[k]]
        memcpy(index, line.index, line.length * sizeof(int))
        memcpy(value, line.value, line.length * sizeof(double))
        index[line.length], value[line.length] = problem.columns, side / size
        eliminator.add_column(line.length + (fabs(side) > TOLERANCE), index, value)
    return 0

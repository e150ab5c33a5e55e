"""The problem that presolve leaves, with its nodes numbered anew, and the way from its solution to the whole one's."""

cimport cython
from libc.string cimport memcpy

from ..basis.bounds cimport Bounds
from ..basis.manager cimport SUPERBASIC
from ..core.buffers cimport Arena, copy_of, doubles_of, empty, integer_copy_of, integer_zeros, integers_of
from ..core.matrix cimport Matrix, column_dot
from ..hessians.hessian cimport SparseHessian
from .postsolve cimport Postsolve, side_for
from .reducible cimport Line, Reducible


@cython.final
cdef class Remainder:
    cdef Arena arena
    cdef Postsolve postsolve
    cdef readonly Matrix matrix
    cdef readonly SparseHessian hessian  # None for a linear program
    cdef int whole_total                 # the nodes of the whole problem
    cdef int* node                       # for each variable of this problem, its node in the whole one
    cdef double* cost                    # by variable of this problem, as are the next two
    cdef double* lower
    cdef double* upper

    def __init__(self, Reducible problem not None):
        """Copy what remains, so that `problem` and its memory can go."""
        cdef int node, count = 0, total = problem.total - problem.removed
        self.arena, self.postsolve, self.whole_total = Arena(), problem.postsolve, problem.total
        self.node, self.cost = self.arena.integers(total), self.arena.doubles(total)
        self.lower, self.upper = self.arena.doubles(total), self.arena.doubles(total)
        cdef int* number = self.arena.integers(problem.total + 1)  # how many nodes remain before each
        for node in range(problem.total):
            if problem.is_alive[node]:
                self.node[count], self.cost[count] = node, problem.cost[node]
                self.lower[count], self.upper[count] = problem.lower[node], problem.upper[node]
                count += 1
            number[node + 1] = count
        self.matrix = self.copy_matrix(problem, number)
        self.hessian = None if problem.hessian is None else self.copy_hessian(problem, number)

    cdef Matrix copy_matrix(self, Reducible problem, const int* number):
        cdef int j, k, columns = number[problem.columns]
        cdef Line* line
        starts = integer_zeros(columns + 1)
        cdef int* start = integers_of(starts, 0)
        for j in range(columns):
            start[j + 1] = start[j] + problem.lines[self.node[j]].count
        indices, values = integer_zeros(start[columns]), empty(start[columns])
        cdef int* index = integers_of(indices, 0)
        cdef double* value = doubles_of(values, 0)
        for j in range(columns):
            line = problem.line(self.node[j])
            for k in range(line.length):
                index[start[j] + k], value[start[j] + k] = number[line.index[k]] - columns, line.value[k]
        return Matrix(number[problem.total] - columns, starts, indices, values)

    cdef SparseHessian copy_hessian(self, Reducible problem, const int* number):
        cdef int i, j, k, entries = 0
        cdef SparseHessian whole = problem.hessian
        cdef Arena arena = Arena()
        cdef int* rows = arena.integers(whole.entries)
        cdef int* columns = arena.integers(whole.entries)
        cdef double* values = arena.doubles(whole.entries)
        for j in range(self.matrix.columns):
            for k in range(whole.start[self.node[j]], whole.start[self.node[j] + 1]):
                i = whole.index[k]
                if i >= self.node[j] and problem.is_alive[i]:
                    rows[entries], columns[entries], values[entries] = number[i], j, whole.value[k]
                    entries += 1
        hessian = SparseHessian(self.matrix.columns, integer_copy_of(rows, entries), integer_copy_of(columns, entries))
        hessian.set_values(copy_of(values, entries))
        return hessian

    cdef int check(self, Bounds bounds) except -1:
        if bounds is None or bounds.basis.matrix is not self.matrix:
            raise ValueError("the solver must have been set up with the remainder's matrix")
        return 0

    def load(self, Bounds bounds, cost, whole_x):
        """Give a solver its bounds, its costs, and its part of the whole problem's point."""
        cdef int j, total = self.matrix.total
        cdef const double* x = doubles_of(whole_x, self.whole_total)
        self.check(bounds)
        memcpy(doubles_of(cost, total), self.cost, total * sizeof(double))
        for j in range(total):
            bounds.given_lower[j], bounds.given_upper[j] = self.lower[j], self.upper[j]
            bounds.basis.x[j] = x[self.node[j]]

    def restore(self, Bounds bounds, multipliers, whole_x, whole_multipliers):
        """From the solver's point, places and multipliers, write the whole problem's, and return its places."""
        cdef int j, node, columns = self.postsolve.columns
        self.check(bounds)
        places, reduced_costs = integer_zeros(self.whole_total), empty(self.whole_total)
        curved = empty(0) if self.hessian is None else self.hessian.product(bounds.basis.values)
        cdef int curved_count = len(curved)
        cdef const double* image = doubles_of(curved, 0)
        cdef const double* y = doubles_of(multipliers, self.matrix.rows)
        cdef double* x = doubles_of(whole_x, self.whole_total)
        cdef double* cost = doubles_of(reduced_costs, 0)
        cdef int* place = integers_of(places, 0)
        for j in range(self.matrix.total):
            node = self.node[j]
            x[node], place[node] = bounds.basis.x[j], bounds.basis.place[j]
            cost[node] = self.cost[j] + (image[j] if j < curved_count else 0.0) - column_dot(self.matrix, j, y)
            if place[node] > SUPERBASIC and self.lower[j] == self.upper[j]:
                place[node] = side_for(cost[node])
        self.postsolve.restore(x, cost, place)
        cdef int rows = self.whole_total - columns
        memcpy(doubles_of(whole_multipliers, rows), cost + columns, rows * sizeof(double))
        return places

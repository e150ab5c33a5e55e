"""Runs the rules until they gain little: the cheap ones in every pass, and the others when those have dried up."""

cimport cython
from libc.math cimport INFINITY

from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.clock cimport Clock
from ..core.matrix cimport Matrix
from ..hessians.hessian cimport SparseHessian
from .column_rules cimport examine_column, fix_dominated
from .dependent cimport drop_dependent
from .parallel cimport remove_parallel
from .reducible cimport Reducible
from .row_rules cimport examine_row, tighten_bounds
from .substitution cimport substitute_column, substitute_doubleton

cdef int MOST_PASSES = 30         # Each reads the whole matrix.
cdef double LEAST_GAIN = 0.005    # of the nodes that remain; after a pass that removes fewer, the next would not pay
cdef int MOST_FILL = 4            # the entries that a substitution may add, once those that add none are done
cdef double GENEROUS_WORK = 100.0  # for each entry and node; beyond it, substitutions leave long lines alone


def count_linear(Bounds bounds not None, SparseHessian hessian not None):
    """Count the columns of a QP that are like an LP's: they have a bound, and no entry in the Hessian."""
    cdef int j, count = 0
    for j in range(min(bounds.basis.matrix.columns, hessian.size)):
        count += hessian.start[j] == hessian.start[j + 1] and (
            bounds.given_lower[j] > -INFINITY or bounds.given_upper[j] < INFINITY)
    return count


def count_trivial(Bounds bounds not None):
    """Count the fixed columns, and the rows of at most one entry."""
    cdef int j, count = 0
    cdef Matrix matrix = bounds.basis.matrix
    for j in range(matrix.columns):
        count += bounds.given_lower[j] == bounds.given_upper[j]
    for j in range(matrix.rows):
        count += matrix.row_start[j + 1] - matrix.row_start[j] <= 2
    return count


def reduce(Reducible problem not None, Clock clock not None):
    """Shrink the problem in place. When time is up, it is left as far as it got."""
    cdef Passes passes = Passes(problem, clock)
    with nogil:
        passes.run()
    if problem.hessian is None and not clock.poll():  # For a QP the search would cost as much as a whole solve may.
        drop_dependent(problem, clock)


@cython.final
cdef class Passes:
    cdef Arena arena
    cdef Reducible problem
    cdef Clock clock
    cdef double generous_work  # the value of `problem.work` at which the rules turn thrifty
    cdef int most_fill         # in force now; -1 while only rules that change no entry may run
    cdef double* numbers       # scratch for the rules, with two for each node
    cdef int* nodes            # likewise
    cdef unsigned int* hashes  # scratch with one for each node

    def __init__(self, Reducible problem, Clock clock):
        cdef int node
        self.arena, self.problem, self.clock = Arena(), problem, clock
        self.numbers = self.arena.doubles(2 * <Py_ssize_t> problem.total)
        self.nodes = self.arena.integers(2 * <Py_ssize_t> problem.total)
        self.hashes = <unsigned int*> self.arena.integers(problem.total)
        for node in range(problem.total):
            self.generous_work += GENEROUS_WORK * (1.0 + 0.5 * problem.lines[node].count)

    cdef int run(self) except -1 nogil:
        cdef int _, before
        self.most_fill = -1
        for _ in range(MOST_PASSES):
            if self.clock.poll():
                break
            before = self.problem.removed
            self.examine_all()
            if self.most_fill < 0:
                self.most_fill = 0
            elif not self.has_gained(before):
                self.compare_lines()
                if (self.most_fill == MOST_FILL or self.problem.hessian is not None) and not self.has_gained(before):
                    break
                self.most_fill = MOST_FILL
        return 0

    cdef bint has_gained(self, int before) noexcept nogil:
        return self.problem.removed - before > LEAST_GAIN * (self.problem.total - self.problem.removed)

    cdef int examine_all(self) except -1 nogil:
        cdef int node
        for node in range(self.problem.columns, self.problem.total):
            self.examine(node)
        self.examine_pending()
        for node in range(self.problem.columns):
            self.examine(node)
        return self.examine_pending()

    cdef int examine_pending(self) except -1 nogil:
        cdef int node
        while self.problem.pending_count:
            self.problem.pending_count -= 1
            node = self.problem.pending[self.problem.pending_count]
            self.problem.is_pending[node] = False
            self.examine(node)
        return 0

    cdef int examine(self, int node) except -1 nogil:
        cdef bint is_thrifty = self.problem.work > self.generous_work
        if not self.problem.is_alive[node]:
            return 0
        if node < self.problem.columns:
            examine_column(self.problem, node)
            if self.problem.is_alive[node] and self.most_fill >= 0:
                substitute_column(self.problem, node, self.most_fill, is_thrifty)
        else:
            examine_row(self.problem, node)
            if self.problem.is_alive[node] and self.most_fill >= 0:
                substitute_doubleton(self.problem, node, is_thrifty)
        return 0

    cdef int compare_lines(self) except -1 nogil:
        """Run the rules that set each line against the others."""
        remove_parallel(self.problem, self.problem.columns, self.problem.total, self.nodes, self.hashes)
        remove_parallel(self.problem, 0, self.problem.columns, self.nodes, self.hashes)
        fix_dominated(self.problem, self.numbers, self.nodes)
        tighten_bounds(self.problem, self.numbers, self.nodes)
        return self.examine_pending()

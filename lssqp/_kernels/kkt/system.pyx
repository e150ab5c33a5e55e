"""The KKT matrix of a working set, factored by a sparse LDLᵀ and bordered for changes.

Nodes are the n variables, then the m rows. On the active nodes the matrix is

    K = ( H + diag(extra)        Jᵀ       )
        (        J         -diag(extra)  )

and an inactive node has a row of the identity, so one pattern, and one analysis, serve every working set. But
inactive rows still cause fill. Once they have cost as much as an analysis, a second factor is set up without them, and
is used for each working set that it covers.

What the sparse factor K₀ lacks goes into a border V, with the dense Schur complement C - VᵀK₀⁻¹V.
The first `rank` border columns are the vectors of H's low-rank term, with -1 / weight on C's diagonal.
Each later one is a node that has changed since: a unit column forces a node of K₀ to zero, and a
node that K₀ lacks brings its own column of K.

So rank <= border_count, and border[rank:border_count] lists exactly the nodes on which `active` and
`in_factor` differ. A factorisation that fails leaves the border empty, and nothing can be toggled
until one succeeds.
"""

cimport cython
from libc.string cimport memcpy, memset
from ..core.blas cimport dsytf2, dsytrs

import numpy as np

from ..core.buffers cimport doubles_of, integer_copy_of, integers_of, zeros
from ..core.checks cimport broken, check_indices, check_size
from ..core.dense cimport add_multiple, dot
from ..core.matrix cimport column_dot

# These make K quasi-definite, so that it factors in any order, yet are small enough for refinement to remove.
# The first is a multiple of H's typical entry, and the second of its reciprocal. A larger second one would make
# an ill-conditioned J look like negative curvature.
PRIMAL_REGULARISATION = 1e-10
DUAL_REGULARISATION = 1e-12

cdef double ANALYSIS_WORK = 400.0      # An analysis takes as long as this many operations for each entry of K,
cdef double LEAST_ANALYSIS_WORK = 1e6  # and this many however small K is.
cdef double LEAST_SHARE = 0.2          # of K's entries; leaving out fewer gains less than another order may lose


@cython.final
cdef class KktSystem:
    def __init__(self, Matrix matrix not None, SparseHessian hessian not None):
        """`starts`, `indices` and `values` are K's upper triangle by columns, to be analysed."""
        cdef int j, k
        cdef Py_ssize_t entries = matrix.total + matrix.entries
        if hessian.size != matrix.columns:
            raise ValueError("the Hessian must act on the columns of J")
        self.matrix, self.hessian, self.size = matrix, hessian, matrix.total
        for j in range(hessian.size):
            for k in range(hessian.start[j], hessian.start[j + 1]):
                entries += hessian.index[k] < j
        check_size(self.size, entries)
        self.starts, self.indices = np.zeros(self.size + 1, np.intc), np.zeros(entries, np.intc)
        self.values = zeros(entries)
        self.start, self.index = integers_of(self.starts, 0), integers_of(self.indices, 0)
        self.value = doubles_of(self.values, 0)
        self.arena = Arena()
        self.active, self.in_factor = self.arena.integers(self.size), self.arena.integers(self.size)
        self.extra, self.column = self.arena.doubles(self.size), self.arena.doubles(self.size)
        self.image = self.arena.doubles(self.size)
        self.border, self.pivots = self.arena.integers(MOST_BORDER), self.arena.integers(MOST_BORDER)
        self.schur = self.arena.unset_doubles(MOST_BORDER * MOST_BORDER)
        self.schur_factor = self.arena.unset_doubles(MOST_BORDER * MOST_BORDER)
        self.border_values = self.arena.doubles(MOST_BORDER)
        self.is_kept, self.was_active = self.arena.integers(self.size), self.arena.integers(self.size)
        self.reduced_value = self.arena.unset_doubles(entries)
        self.factor_share = self.solve_share = 1.0
        self.fill_pattern()
        self.assemble()

    cdef void fill_pattern(self) noexcept nogil:
        """The diagonal comes last in each column, where a row of A has its slack."""
        cdef int j, k, place = 0, n = self.matrix.columns
        for j in range(self.size):
            if j < n:
                for k in range(self.hessian.start[j], self.hessian.start[j + 1]):
                    if self.hessian.index[k] < j:
                        self.index[place] = self.hessian.index[k]
                        place += 1
            else:
                for k in range(self.matrix.row_start[j - n], self.matrix.row_start[j - n + 1] - 1):
                    self.index[place] = self.matrix.row_index[k]
                    place += 1
            self.index[place] = j
            place += 1
            self.start[j + 1] = place

    cdef void assemble(self) noexcept nogil:
        cdef int i, j, k, place = 0, n = self.matrix.columns
        cdef double diagonal
        cdef const int* active = self.active
        for j in range(n):
            diagonal = self.hessian.diagonal[j] + self.extra[j]
            for k in range(self.hessian.start[j], self.hessian.start[j + 1]):
                i = self.hessian.index[k]
                if i < j:
                    self.value[place] = self.hessian.value[k] * (active[i] & active[j])
                    place += 1
                elif i == j:
                    diagonal += self.hessian.value[k]
            self.value[place] = diagonal if active[j] else 1.0
            place += 1
        for j in range(n, self.size):
            for k in range(self.matrix.row_start[j - n], self.matrix.row_start[j - n + 1] - 1):
                self.value[place] = self.matrix.row_value[k] * (active[self.index[place]] & active[j])
                place += 1
            self.value[place] = -self.extra[j] if active[j] else -1.0
            place += 1

    def change_factor(self, SparseFactor factor not None):
        """Use this one from the next factorisation on, for every working set."""
        self.sparse_factor = self.current_factor = factor
        self.set_up_factor = self.reduced_factor = None
        self.is_factored, self.border_count, self.rank = False, 0, 0

    cdef int check_analysis(self) except -1 nogil:
        if self.sparse_factor is None or not self.sparse_factor.fits(self.size, self.start[self.size]):
            return broken("a KKT system needs the analysis of its own pattern")
        return 0

    cdef double share_left_out(self, const int* rows) noexcept nogil:
        """The part of K's entries that is in the rows not marked."""
        cdef int node, entries = 0
        for node in range(self.matrix.columns, self.size):
            entries += 0 if rows[node] else self.start[node + 1] - self.start[node] - 1
        return entries / (self.start[self.size] + 1.0)

    cdef bint keeps_active_rows(self) noexcept nogil:
        cdef int node
        for node in range(self.matrix.columns, self.size):
            if self.active[node] and not self.is_kept[node]:
                return False
        return self.reduced_factor is not None

    cdef int choose_factor(self) except -1 nogil:
        """Set `current_factor` for the active rows. A set with nearly all the rows says nothing about the next one."""
        cdef int node
        cdef bint is_reduced = self.keeps_active_rows()
        if not is_reduced and self.set_up_factor is not None and self.share_left_out(self.active) >= LEAST_SHARE:
            for node in range(self.size):
                self.was_active[node] |= self.active[node]
            if self.share_left_out(self.was_active) < LEAST_SHARE:
                memcpy(self.was_active, self.active, self.size * sizeof(int))
            self.wasted_work += self.share_left_out(self.was_active) * self.factor_work
            is_reduced = self.wasted_work > LEAST_ANALYSIS_WORK + ANALYSIS_WORK * self.start[self.size]
            if is_reduced:
                with gil:
                    self.reduce_pattern()
        self.factor_share = self.reduced_factor_work / self.factor_work if is_reduced else 1.0
        self.solve_share = self.reduced_solve_work / self.solve_work if is_reduced else 1.0
        cdef void* chosen = <void*> self.reduced_factor if is_reduced else <void*> self.sparse_factor
        if chosen != <void*> self.current_factor:  # Only a change of reference needs the GIL.
            with gil:
                self.current_factor = <SparseFactor> chosen
        return 0

    cdef int reduce_pattern(self) except -1:
        """Set up `reduced_factor` for the rows that have been active."""
        cdef int node
        self.reduced_factor, self.wasted_work = None, 0.0
        for node in range(self.size):
            self.is_kept[node] = self.was_active[node] or node < self.matrix.columns
        is_kept = integer_copy_of(self.is_kept, self.size).astype(bool)
        lengths = np.diff(self.starts)
        is_entry = np.repeat(is_kept, lengths)
        is_entry[self.starts[1:] - 1] = True
        starts = np.append(0, np.where(is_kept, lengths, 1).cumsum()).astype(np.intc)
        factor, self.reduced_factor_work, self.reduced_solve_work = self.set_up_factor(starts, self.indices[is_entry])
        if not (<SparseFactor?> factor).fits(self.size, starts[self.size]):
            return broken("a KKT system needs the analysis of its own pattern")
        self.reduced_factor = factor
        return 0

    cdef const double* current_values(self) noexcept nogil:
        """The assembled entries, in the pattern of `current_factor`."""
        cdef int k, node, place = 0
        if self.current_factor is self.sparse_factor:
            return self.value
        for node in range(self.size):
            for k in range(self.start[node] if self.is_kept[node] else self.start[node + 1] - 1, self.start[node + 1]):
                self.reduced_value[place] = self.value[k]
                place += 1
        return self.reduced_value

    cdef int factor(self) except? -1 nogil:
        """Return how many more negative eigenvalues K has than rows: 0 when H is definite on their null space.

        Return SINGULAR_FACTOR after a zero pivot, or when time is up. Solves then give meaningless values.
        """
        cdef int k, negatives
        self.check_analysis()
        self.assemble()
        memcpy(self.in_factor, self.active, self.size * sizeof(int))
        self.factorisations += 1
        self.border_count = self.rank = 0
        self.is_factored = self.schur_is_factored = False
        self.choose_factor()
        negatives = self.current_factor.factor(self.current_values())
        if negatives < 0:
            return SINGULAR_FACTOR
        self.rank = self.hessian.rank
        for k in range(self.rank):
            self.append_border(k)
        self.is_factored = True
        return negatives - self.matrix.rows

    cdef void add_border_column(self, int place, double weight, double* target) noexcept nogil:
        """target += weight times a border column, over all nodes, in the factor or not."""
        cdef int k, node = self.border[place], n = self.matrix.columns
        if place < self.rank:
            add_multiple(n, weight, self.hessian.vectors + <Py_ssize_t> place * n, target)
        elif self.in_factor[node]:
            target[node] += weight
        elif node < n:
            target[node] += weight * (self.hessian.diagonal[node] + self.extra[node])
            for k in range(self.hessian.start[node], self.hessian.start[node + 1]):
                target[self.hessian.index[k]] += weight * self.hessian.value[k]
            for k in range(self.matrix.start[node], self.matrix.start[node + 1]):
                target[n + self.matrix.index[k]] += weight * self.matrix.value[k]
        else:
            target[node] -= weight * self.extra[node]
            for k in range(self.matrix.row_start[node - n], self.matrix.row_start[node - n + 1] - 1):
                target[self.matrix.row_index[k]] += weight * self.matrix.row_value[k]

    cdef double border_dot(self, int place, const double* vector) noexcept nogil:
        """A border column times a vector that is zero outside the factor."""
        cdef int k, node = self.border[place], n = self.matrix.columns
        cdef double total = 0.0
        if place < self.rank:
            return dot(n, self.hessian.vectors + <Py_ssize_t> place * n, vector)
        if self.in_factor[node]:
            return vector[node]
        if node < n:
            for k in range(self.hessian.start[node], self.hessian.start[node + 1]):
                total += self.hessian.value[k] * vector[self.hessian.index[k]]
            return total + column_dot(self.matrix, node, vector + n)
        for k in range(self.matrix.row_start[node - n], self.matrix.row_start[node - n + 1] - 1):
            total += self.matrix.row_value[k] * vector[self.matrix.row_index[k]]
        return total

    cdef void mask(self, double* vector) noexcept nogil:
        cdef int node
        for node in range(self.size):
            vector[node] = vector[node] if self.in_factor[node] else 0.0

    cdef int append_border(self, int item) except -1 nogil:
        cdef int k, node, place = self.border_count
        cdef double corner
        self.border[place] = item
        self.border_count += 1
        memset(self.column, 0, self.size * sizeof(double))
        self.add_border_column(place, 1.0, self.column)
        memcpy(self.image, self.column, self.size * sizeof(double))
        self.mask(self.image)
        self.current_factor.solve(self.image)
        for k in range(place + 1):
            node = self.border[k]
            if place < self.rank:
                corner = -1.0 / self.hessian.term_weights[place] if k == place else 0.0
            elif self.in_factor[item]:
                corner = 0.0
            elif k < self.rank:
                corner = self.hessian.vectors[<Py_ssize_t> k * self.hessian.size + item] if (
                    item < self.hessian.size) else 0.0
            else:
                corner = 0.0 if self.in_factor[node] else self.column[node]
            corner -= self.border_dot(k, self.image)
            self.schur[k * MOST_BORDER + place] = self.schur[place * MOST_BORDER + k] = corner
        self.schur_is_factored = False
        return 0

    cdef int find_in_border(self, int node) except -1 nogil:
        cdef int place
        for place in range(self.rank, self.border_count):
            if self.border[place] == node:
                return place
        return broken("a node that has changed since the factorisation must be in the border")

    cdef bint can_toggle(self) noexcept nogil:
        """Whether there is a factor to border, and room in the border."""
        return self.is_factored and self.border_count < MOST_BORDER

    cdef int toggle(self, int node) except -1 nogil:
        """Activate or deactivate a node without refactoring."""
        cdef int k, place, last = self.border_count - 1
        if not (self.can_toggle() and 0 <= node < self.size):
            return broken("a toggle needs a node of the system, a factor, and room in the border")
        self.active[node] = not self.active[node]
        if self.active[node] != self.in_factor[node]:
            return self.append_border(node)
        place = self.find_in_border(node)
        self.border[place] = self.border[last]
        for k in range(last + 1):
            self.schur[place * MOST_BORDER + k] = self.schur[last * MOST_BORDER + k]
        for k in range(last + 1):
            self.schur[k * MOST_BORDER + place] = self.schur[k * MOST_BORDER + last]
        self.border_count, self.schur_is_factored = last, False
        return 0

    cdef bint factor_schur(self) noexcept nogil:
        """Return whether the Schur complement is nonsingular."""
        cdef int k, info = 0, stride = MOST_BORDER
        if self.schur_is_factored or self.border_count == 0:
            return True
        for k in range(self.border_count):
            memcpy(self.schur_factor + k * stride, self.schur + k * stride, self.border_count * sizeof(double))
        dsytf2(b"L", &self.border_count, self.schur_factor, &stride, self.pivots, &info)
        self.schur_is_factored = info == 0
        return self.schur_is_factored

    cdef int solve(self, double* vector) except -1 nogil:
        """vector ← K⁻¹ vector on the active nodes, and zero on the others."""
        cdef int k, node, info = 0, one = 1, stride = MOST_BORDER
        cdef double* border_values = self.border_values
        self.check_analysis()
        if self.current_factor is None:
            return broken("a solve needs a factorisation")
        if self.rank > self.hessian.vector_room:
            return broken("the low-rank vectors must last as long as the factor that they border")
        for k in range(self.border_count):
            node = self.border[k]
            border_values[k] = vector[node] if k >= self.rank and not self.in_factor[node] else 0.0
        self.mask(vector)
        self.current_factor.solve(vector)
        if self.border_count == 0 or not self.factor_schur():
            return 0
        for k in range(self.border_count):
            border_values[k] -= self.border_dot(k, vector)
        dsytrs(b"L", &self.border_count, &one, self.schur_factor, &stride, self.pivots, border_values, &stride, &info)
        memset(self.image, 0, self.size * sizeof(double))
        for k in range(self.border_count):
            self.add_border_column(k, border_values[k], self.image)
        self.mask(self.image)
        self.current_factor.solve(self.image)
        add_multiple(self.size, -1.0, self.image, vector)
        for k in range(self.rank, self.border_count):
            node = self.border[k]
            vector[node] = border_values[k] if self.active[node] else 0.0
        return 0

    def factor_on(self, active, extra):
        """`factor`, for callers in Python."""
        memcpy(self.active, integers_of(active, self.size), self.size * sizeof(int))
        memcpy(self.extra, doubles_of(extra, self.size), self.size * sizeof(double))
        check_indices(self.active, self.size, 2)
        return self.factor()

    def solved(self, right_side):
        solution = np.array(right_side, float)
        self.solve(doubles_of(solution, self.size))
        return solution

    def solve_with_changes(self, active, extra, toggled, right_side):
        """Factor on `active`, toggle some nodes and solve; for testing."""
        excess = self.factor_on(active, extra)
        for node in toggled:
            self.toggle(node)
        return excess, self.solved(right_side)

"""Solves with a basis B, and Forrest and Tomlin's update when one of its columns is replaced.

After k updates, E_k ... E_1 L⁻¹ B = U, where each E subtracts multiples of other rows from one row.
The owner orders B's columns so that column i pivots in row i. L and U are then triangular up to a
symmetric permutation, and one index, the node, serves as row, column and place in the basis.
Both are kept by columns and by rows, so that every solve can skip zeros.
"""

cimport cython
from libc.math cimport fabs

from ..core.buffers cimport push, release, reserve
from .triangle cimport (
    append, insert, lay_out, new_search, new_triangle, remove, solve_hypersparse, sweep, sweep_unlisted, transpose,
)
from ..core.vector cimport add, relist

cdef double HYPERSPARSE = 0.06  # Below this density, searching for a solve's nonzeros beats visiting every node.
# An updated pivot is computed in two ways. If they differ by more than this, relatively, half the digits are lost.
cdef double UNSTABLE = 1e-8
cdef double FACTOR_WORK = 2.0  # An operation of the elimination takes as long as this many of a solve.


cdef inline bint is_sparse(Vector* vector) noexcept nogil:
    return vector.density < HYPERSPARSE and vector.count < HYPERSPARSE * vector.size


cdef inline void note_density(Vector* vector) noexcept nogil:
    vector.density += 0.1 * (vector.count / (vector.size + 1.0) - vector.density)


cdef inline void save(Vector* vector, Entries* target) noexcept nogil:
    cdef int k
    target.count = 0
    for k in range(vector.count):
        if fabs(vector.value[vector.index[k]]) > vector.drop:
            push(target, vector.index[k], vector.value[vector.index[k]])


@cython.final
cdef class LU:
    def __init__(self, int size):
        self.arena = Arena()
        self.size = size
        self.lower_columns, self.lower_rows = new_triangle(self.arena, size), new_triangle(self.arena, size)
        self.upper_columns, self.upper_rows = new_triangle(self.arena, size), new_triangle(self.arena, size)
        self.inverse = self.arena.doubles(size)
        self.order = self.arena.integers(size + MOST_UPDATES)
        self.order_place = self.arena.integers(size)
        self.column_order, self.row_order = self.arena.integers(size), self.arena.integers(size)
        self.node_of_column = self.arena.integers(size)
        self.search = new_search(self.arena, size)
        self.eta_start, self.eta_pivot = self.arena.integers(MOST_UPDATES + 1), self.arena.integers(MOST_UPDATES)
        self.spike = Entries(self.arena.unset_integers(size), self.arena.unset_doubles(size), 0, size)
        self.row_spike = Entries(self.arena.unset_integers(size), self.arena.unset_doubles(size), 0, size)

    def __dealloc__(self):
        release(&self.lower_columns.file)
        release(&self.lower_rows.file)
        release(&self.upper_columns.file)
        release(&self.upper_rows.file)
        release(&self.etas)

    cdef int load(self, Markowitz source) except -1 nogil:
        """Adopt an elimination. Each row left without a pivot gets the column -e_i, its slack."""
        cdef int i, k, rank = source.rank
        for i in range(self.size):
            self.node_of_column[i] = -1
        for k in range(rank):
            self.order[k] = self.node_of_column[source.pivot_column[k]] = source.pivot_row[k]
            self.inverse[source.pivot_row[k]] = 1.0 / source.pivot_value[k]
        for i in range(self.size):
            if source.rows.step[i] < 0:
                self.order[rank], self.inverse[i] = i, -1.0
                rank += 1
        for k in range(self.size):
            self.order_place[self.order[k]] = k
        self.load_lower(source)
        self.load_upper(source)
        self.updates = self.etas.count = 0
        self.added_entries = self.wasted_work = 0.0
        self.factor_work = source.work + 6.0 * (source.lower.count + source.upper.count)
        self.work += FACTOR_WORK * self.factor_work
        return 0

    cdef int load_lower(self, Markowitz source) except -1 nogil:
        cdef int k, step, node
        cdef Triangle* columns = &self.lower_columns
        for step in range(self.size):
            columns.limit[self.order[step]] = 0
        for step in range(source.rank):
            columns.limit[self.order[step]] = source.lower_start[step + 1] - source.lower_start[step]
        lay_out(columns, self.size, self.order, 0)
        for step in range(source.rank):
            for k in range(source.lower_start[step], source.lower_start[step + 1]):
                append(columns, self.order[step], source.lower.index[k], source.lower.value[k])
        transpose(columns, &self.lower_rows, self.size, self.order, 0)
        self.column_order_length = self.row_order_length = 0
        for step in range(self.size):
            node = self.column_order[self.column_order_length] = self.order[step]
            self.column_order_length += columns.end[node] > columns.start[node]
            node = self.row_order[self.row_order_length] = self.order[self.size - 1 - step]
            self.row_order_length += self.lower_rows.end[node] > self.lower_rows.start[node]
        return 0

    cdef int load_upper(self, Markowitz source) except -1 nogil:
        cdef int j, k, step, node
        cdef Triangle* rows = &self.upper_rows
        for step in range(self.size):
            rows.limit[self.order[step]] = 0
        for step in range(source.rank):
            rows.limit[self.order[step]] = source.upper_start[step + 1] - source.upper_start[step]
        for k in range(source.late_upper.count):
            rows.limit[source.late_upper.index[k]] += 1
        lay_out(rows, self.size, self.order, 2)
        for step in range(source.rank):
            for k in range(source.upper_start[step], source.upper_start[step + 1]):
                node = self.node_of_column[source.upper.index[k]]
                if node >= 0:
                    append(rows, self.order[step], node, source.upper.value[k])
        for j in range(self.size if source.late_upper.count else 0):
            if self.node_of_column[j] >= 0:
                for k in range(source.late_start[j], source.late_start[j + 1]):
                    append(rows, source.late_upper.index[k], self.node_of_column[j], source.late_upper.value[k])
        return transpose(rows, &self.upper_columns, self.size, self.order, 0)

    cdef void solve(self, Vector* vector, bint for_update) noexcept nogil:
        """vector ← B⁻¹ vector. With for_update, the vector is the column that update() will bring in."""
        cdef int k, eta, length = self.size + self.updates
        cdef double total
        cdef bint listed = is_sparse(vector)
        if listed:
            self.work += solve_hypersparse(&self.lower_columns, NULL, &self.search, vector)
        else:
            self.work += sweep_unlisted(&self.lower_columns, self.column_order, self.column_order_length, vector)
        for eta in range(self.updates):
            total = 0.0
            for k in range(self.eta_start[eta], self.eta_start[eta + 1]):
                total += self.etas.value[k] * vector.value[self.etas.index[k]]
            if not listed:
                vector.value[self.eta_pivot[eta]] -= total
            elif total != 0.0:
                add(vector, self.eta_pivot[eta], -total)
        if for_update:
            if not listed:
                relist(vector)
            save(vector, &self.spike)
        if listed and is_sparse(vector):
            self.work += solve_hypersparse(&self.upper_columns, self.inverse, &self.search, vector)
        else:
            self.work += sweep(&self.upper_columns, self.order + length - 1, length, -1, self.inverse, vector)
        note_density(vector)
        self.work += self.etas.count + 4.0 * self.updates
        self.wasted_work += self.etas.count + self.added_entries * min(1.0, 3.0 * vector.density)

    cdef void solve_transposed(self, Vector* vector, bint for_update) noexcept nogil:
        """vector ← B⁻ᵀ vector. With for_update, the vector is e_p for the position that update() will replace."""
        cdef int k, eta
        cdef double amount
        if is_sparse(vector):
            self.work += solve_hypersparse(&self.upper_rows, self.inverse, &self.search, vector)
        else:
            self.work += sweep(&self.upper_rows, self.order, self.size + self.updates, 1, self.inverse, vector)
        if for_update:
            save(vector, &self.row_spike)
        cdef bint listed = is_sparse(vector)
        for eta in range(self.updates - 1, -1, -1):
            amount = vector.value[self.eta_pivot[eta]]
            if not fabs(amount) > vector.drop:
                continue
            if listed:
                for k in range(self.eta_start[eta], self.eta_start[eta + 1]):
                    add(vector, self.etas.index[k], -amount * self.etas.value[k])
            else:
                for k in range(self.eta_start[eta], self.eta_start[eta + 1]):
                    vector.value[self.etas.index[k]] -= amount * self.etas.value[k]
        if listed and is_sparse(vector):
            self.work += solve_hypersparse(&self.lower_rows, NULL, &self.search, vector)
        else:
            self.work += sweep_unlisted(&self.lower_rows, self.row_order, self.row_order_length, vector)
            relist(vector)
        note_density(vector)
        self.work += self.etas.count * min(1.0, 3.0 * vector.density) + self.updates
        self.wasted_work += (self.etas.count + self.added_entries) * min(1.0, 3.0 * vector.density)

    cdef int update(self, int position, double pivot) except -1 nogil:
        """Replace a column, after both solves for_update; `pivot` is the solved column's entry at `position`.

        Return 1 if the factors are no longer fit to use.
        """
        cdef int k, node
        cdef double diagonal = 0.0, old_diagonal = 1.0 / self.inverse[position]
        cdef Triangle* rows = &self.upper_rows
        cdef Triangle* columns = &self.upper_columns
        if self.updates == MOST_UPDATES:
            return 1
        for k in range(columns.start[position], columns.end[position]):
            remove(rows, columns.file.index[k], position)
        for k in range(rows.start[position], rows.end[position]):
            remove(columns, rows.file.index[k], position)
        self.added_entries += self.spike.count - (columns.end[position] - columns.start[position])
        rows.end[position] = rows.start[position]

        reserve(&columns.file, self.spike.count)
        columns.start[position] = columns.file.count
        for k in range(self.spike.count):
            node = self.spike.index[k]
            if node == position:
                diagonal = self.spike.value[k]
            else:
                push(&columns.file, node, self.spike.value[k])
                insert(rows, node, position, self.spike.value[k])
        columns.end[position] = columns.limit[position] = columns.file.count

        # The row eta comes from e_pᵀU⁻¹. Applied to the spike it gives the new diagonal a second time.
        reserve(&self.etas, self.row_spike.count)
        for k in range(self.row_spike.count):
            node = self.row_spike.index[k]
            if node != position:
                push(&self.etas, node, -old_diagonal * self.row_spike.value[k])
                if rows.end[node] > rows.start[node] and rows.file.index[rows.end[node] - 1] == position:
                    diagonal += old_diagonal * self.row_spike.value[k] * rows.file.value[rows.end[node] - 1]
        self.eta_pivot[self.updates] = position
        self.order[self.order_place[position]] = -1
        self.order_place[position] = self.size + self.updates
        self.order[self.size + self.updates] = position
        self.updates += 1
        self.eta_start[self.updates] = self.etas.count
        self.inverse[position] = 1.0 / diagonal
        return not fabs(diagonal - old_diagonal * pivot) < UNSTABLE * fabs(diagonal)

    cdef double take_work(self) noexcept nogil:
        """Return `work`, and start counting anew."""
        cdef double work = self.work
        self.work = 0.0
        return work

    cdef bint worn(self) noexcept nogil:
        """Whether the updates have cost the solves more than a new factorisation would."""
        return self.updates >= 20 and self.wasted_work > 3.0 * self.factor_work

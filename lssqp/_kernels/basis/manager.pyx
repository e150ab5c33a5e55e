"""The basis manager: the partition A = (B S N), a point with A x = 0, and products with Z = (-B⁻¹S; I; 0).

`place` is the truth; `basic` and `superbasic` list it. A factorisation reorders `basic`, so positions
in it last only until the next one. Dependent columns of B become HELD, and slacks take their rows.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memmove, memset

from ..core.buffers cimport doubles_of, integer_copy_of, integer_zeros, integers_of, zeros
from ..core.checks cimport check_indices
from ..core.clock cimport Clock
from ..core.dense cimport largest
from ..core.matrix cimport add_column, add_column_dense, column_dot
from ..core.vector cimport add, clear, new_vector, relist

cdef double THRESHOLD = 0.1        # the least pivot relative to its column: the usual trade of stability for sparsity
cdef double TIGHT_THRESHOLD = 0.7  # the same where stability matters more: choosing B, or after an inaccurate solve
cdef double SINGULAR = 1e-11       # A column that elimination shrinks by this factor is mostly rounding error.
cdef double DEPENDENT = 1e-9       # the same for a row of (B S); it is stricter, so that the B chosen will factor
cdef double LARGE_GROWTH = 30.0    # A larger B⁻¹S makes ZᵀHZ ill-conditioned, so a better B is looked for.
cdef double MENDED_GROWTH = 1e3    # In a large problem, exchanges that aim lower cost more than the choice itself.
cdef double HOPELESS_GROWTH = 1e6  # With more, ZᵀHZ loses 12 digits, and a complete elimination is worth its cost.
cdef double EXACT_WORK = 1e6       # a few milliseconds of elimination, which is not worth shortening by dropping fill
cdef double LEAST_GAIN = 4.0       # An exchange multiplies |det B| by its pivot, and a smaller one changes little.
cdef double LEAST_PIVOT = 1e-12    # A smaller pivot is negligible in a scaled matrix, whatever it was summed from.
cdef int MOST_EXCHANGES = 30       # Each takes three solves, so these cost about as much as the elimination.


@cython.final
cdef class Basis:
    def __init__(self, Matrix matrix not None, Clock clock=None):
        """Start from the slack basis. A factorisation that overruns the clock is finished with slacks."""
        self.arena = Arena()
        self.matrix = matrix
        self.rows, self.total = matrix.rows, matrix.total
        self.lu = LU(self.rows)
        self.eliminator = Markowitz(self.total, self.rows, clock)
        self.values = zeros(self.total)
        self.places = integer_zeros(self.total)
        self.x, self.place = doubles_of(self.values, self.total), integers_of(self.places, self.total)
        self.basic, self.superbasic = self.arena.unset_integers(self.rows), self.arena.unset_integers(self.total)
        self.scratch = self.arena.unset_integers(self.total + 1)
        self.column = new_vector(self.arena, self.rows, 1e-14)
        self.row = new_vector(self.arena, self.rows, 1e-14)
        self.work = new_vector(self.arena, self.rows, 1e-100)
        self.offered, self.pivot_row = self.arena.integers(self.total), new_vector(self.arena, self.total, 0.0)
        self.threshold = THRESHOLD
        self.start_from_slacks()

    cdef int start_from_slacks(self) except -1 nogil:
        cdef int j
        for j in range(self.total):
            self.x[j], self.place[j] = 0.0, HELD if j < self.matrix.columns else BASIC
        return self.adopt_places()

    cdef int adopt_places(self) except -1 nogil:
        """Rebuild the lists from `place`, with slacks for missing basics and any surplus made superbasic."""
        cdef int j, count = 0
        for j in range(self.total - 1, -1, -1):
            if self.place[j] == BASIC and count == self.rows:
                self.place[j] = SUPERBASIC
            elif self.place[j] == BASIC:
                self.basic[count] = j
                count += 1
        for j in range(self.matrix.columns, self.total):
            if count < self.rows and self.place[j] != BASIC:
                self.place[j], self.basic[count] = BASIC, j
                count += 1
        self.list_superbasics()
        self.factored_version = -1
        return 0

    cdef bint lists_the_basics(self) noexcept nogil:
        """Whether `basic` still agrees with `place`, which Python and the guesses may have written."""
        cdef int i, j, count = 0
        for i in range(self.rows):
            if self.place[self.basic[i]] != BASIC:
                return False
        for j in range(self.total):
            count += self.place[j] == BASIC
        return count == self.rows

    cdef void list_superbasics(self) noexcept nogil:
        cdef int j
        self.superbasic_count = 0
        for j in range(self.total):
            if self.place[j] == SUPERBASIC:
                self.superbasic[self.superbasic_count] = j
                self.superbasic_count += 1
        self.reshaped = True

    cdef void drop_superbasic(self, int position) noexcept nogil:
        cdef int* place = self.superbasic + position
        self.superbasic_count -= 1
        memmove(place, place + 1, (self.superbasic_count - position) * sizeof(int))

    cdef bint is_fresh(self) noexcept nogil:
        return self.factored_version == self.matrix.version and self.lu.updates == 0

    cdef int eliminate(self, double threshold, double tolerance) except -1 nogil:
        """Return how far the rank of B falls short."""
        cdef int i, j, start
        self.eliminator.begin(self.rows)
        for i in range(self.rows):
            j = self.scratch[i] = self.basic[i]
            start = self.matrix.start[j]
            self.eliminator.add_column(
                self.matrix.start[j + 1] - start, self.matrix.index + start, self.matrix.value + start)
        return self.rows - self.eliminator.factor(threshold, tolerance)

    cdef int factor(self) except -1 nogil:
        """Factor B, and return the number of columns that had to be replaced by slacks."""
        cdef int missing = self.eliminate(self.threshold, SINGULAR)
        if missing and self.threshold < TIGHT_THRESHOLD:  # Element growth can make B merely look singular.
            missing = self.eliminate(TIGHT_THRESHOLD, SINGULAR)
        return self.adopt_factors(missing)

    cdef int adopt_factors(self, int missing) except -1 nogil:
        """Take over the result of eliminate(), with slacks for the `missing` columns, and return their number."""
        cdef int i
        self.lu.load(self.eliminator)
        for i in range(self.rows):
            self.basic[i] = self.matrix.columns + i
        for i in range(self.rows):
            if self.lu.node_of_column[i] >= 0:
                self.basic[self.lu.node_of_column[i]] = self.scratch[i]
            else:
                self.place[self.scratch[i]] = HELD
        if missing:
            for i in range(self.rows):
                self.place[self.basic[i]] = BASIC
            self.list_superbasics()
            self.repairs += 1
        self.factored_version = self.matrix.version
        self.factorisations += 1
        return missing

    cdef int choose_anew(self, const double* lower, const double* upper) except -1 nogil:
        """Choose B from (B S) by eliminating the transpose with a tight threshold, which keeps B⁻¹S small.

        That elimination computes L⁻¹S too, which along a trajectory or on a grid is far denser than the factors of B.
        So a long one drops fill, and exchanges with the exact factors then mend its choice.
        """
        cdef int j
        for j in range(self.total):
            if self.place[j] <= SUPERBASIC:
                self.place[j] = SUPERBASIC if lower[j] < upper[j] else AT_LOWER
        memcpy(self.offered, self.place, self.total * sizeof(int))
        if not self.choose_by_elimination(EXACT_WORK) and not self.mend_choice():
            memcpy(self.place, self.offered, self.total * sizeof(int))
            self.choose_by_elimination(INFINITY)
        self.accepted_growth = self.growth()
        return 0

    cdef int choose_by_elimination(self, double exact_work) except -1 nogil:
        """Choose B from S and factor it. Return whether the elimination that chose it was complete.

        The slack of an inactive row is always basic, so such rows stay out of the elimination.
        """
        cdef int i, j, k, count, slack, active = 0
        cdef int* row_of_column = self.basic
        cdef int* index = self.scratch
        cdef double* value = self.eliminator.multiplier
        self.eliminator.begin(self.matrix.columns)
        for i in range(self.rows):
            slack = self.matrix.columns + i
            if self.place[slack] == SUPERBASIC:
                self.place[slack] = BASIC
                continue
            count = 0
            for k in range(self.matrix.row_start[i], self.matrix.row_start[i + 1]):
                index[count], value[count] = self.matrix.row_index[k], self.matrix.row_value[k]
                count += self.place[index[count]] == SUPERBASIC
            self.eliminator.add_column(count, index, value)
            memset(value, 0, (count + 1) * sizeof(double))
            row_of_column[active] = i
            active += 1
        self.eliminator.exact_work = exact_work
        self.eliminator.factor(TIGHT_THRESHOLD, DEPENDENT)
        cdef bint is_complete = not self.eliminator.is_incomplete
        for k in range(active):
            i = self.eliminator.columns.step[k]
            j = self.eliminator.pivot_row[i] if i >= 0 else self.matrix.columns + row_of_column[k]
            self.place[j] = BASIC
        self.adopt_places()
        if is_complete:
            self.factor()
        else:  # The choice may have missed dependent rows, so the stricter test for them is made here.
            self.adopt_factors(self.eliminate(self.threshold, DEPENDENT))
        return is_complete

    cdef int mend_choice(self) except -1 nogil:
        """Exchange out the slacks of active rows, then the columns that make B⁻¹S large. Return whether B is good."""
        cdef int _, i, j, n = self.matrix.columns
        for j in range(self.total):
            if self.place[j] != BASIC:
                self.place[j] = self.offered[j]
        for i in range(self.rows):
            if self.basic[i] == n + i and self.offered[n + i] != SUPERBASIC:  # A slack's position is its row.
                if self.eliminator.is_overdue():
                    break
                self.exchange_for_largest(i, LEAST_PIVOT)
        self.list_superbasics()
        for _ in range(MOST_EXCHANGES):
            if self.growth() <= MENDED_GROWTH or not self.exchange_for_largest(self.worst_position(), LEAST_GAIN):
                break
            self.list_superbasics()
        if not self.is_fresh():
            self.factor()
        return self.growth() <= HOPELESS_GROWTH

    cdef int worst_position(self) noexcept nogil:
        """The position of B at which the last growth() was found."""
        cdef int i, worst = 0
        for i in range(self.rows):
            if fabs(self.work.value[i]) > fabs(self.work.value[worst]):
                worst = i
        return worst

    cdef int exchange_for_largest(self, int position, double least) except -1 nogil:
        """Bring in the superbasic with the largest entry in a row of B⁻¹S. Return whether that exceeded `least`.

        If all the entries are rounding error, the rows of A that they sum are dependent, so one must have its slack
        in B. The list of superbasics is left to the caller.
        """
        cdef int j, k, entering = self.find_pivot_row(position)
        cdef double size = self.pivot_row_noise
        for k in range(self.pivot_row.count):
            j = self.pivot_row.index[k]
            if fabs(self.pivot_row.value[j]) > size:
                entering, size = j, fabs(self.pivot_row.value[j])
        if not size > least or self.place[entering] == BASIC or (
                self.place[entering] != SUPERBASIC and self.offered[self.basic[position]] != SUPERBASIC):
            return False
        self.solve_column(entering)
        if self.replace(position, entering, self.offered[self.basic[position]]):
            self.factor()
        return True

    cdef int find_pivot_row(self, int position) noexcept nogil:
        """Set `pivot_row` and its noise, and return the slack of the row of A that adds most to the noise."""
        cdef int i, j, k, entry, noisiest = 0
        cdef double term, size = 0.0
        self.solve_row(position)
        clear(&self.pivot_row)
        for k in range(self.row.count):
            i = self.row.index[k]
            for entry in range(self.matrix.row_start[i], self.matrix.row_start[i + 1]):
                j, term = self.matrix.row_index[entry], self.row.value[i] * self.matrix.row_value[entry]
                if self.place[j] <= SUPERBASIC and fabs(term) > size:
                    noisiest, size = i, fabs(term)
                if self.place[j] == SUPERBASIC:
                    add(&self.pivot_row, j, term)
        self.pivot_row_noise = DEPENDENT * size
        return self.matrix.columns + noisiest

    cdef int keep_well_conditioned(self, const double* lower, const double* upper) except -1 nogil:
        """Factor B if its values changed, and choose it anew if it is singular or B⁻¹S has grown."""
        cdef int j, missing = 0 if self.is_fresh() else self.factor()
        if missing and self.superbasic_count:
            for j in range(self.total):
                if self.place[j] == HELD:
                    self.place[j] = SUPERBASIC
            return self.choose_anew(lower, upper)
        cdef double growth = self.growth()
        if 0.0 < growth < self.accepted_growth:
            self.accepted_growth = growth
        if not growth <= max(LARGE_GROWTH, min(5.0 * self.accepted_growth, 1e10)):
            self.choose_anew(lower, upper)
        return 0

    cdef double growth(self) noexcept nogil:
        """An estimate of the size of B⁻¹S, from its product with one irregular vector."""
        cdef int k
        if self.superbasic_count == 0:
            return 0.0
        clear(&self.work)
        for k in range(self.superbasic_count):
            add_column(self.matrix, self.superbasic[k], ((k * 2654435761U + 977U) % 2003U) / 1001.0 - 1.0, &self.work)
        self.lu.solve(&self.work, False)
        return largest(self.rows, self.work.value)

    cdef double correct_basics(self) noexcept nogil:
        """Move x_B so that A x = 0, and return the residual that this removed."""
        cdef int i, j
        clear(&self.work)
        for j in range(self.total):
            if self.x[j] != 0.0:
                add_column_dense(self.matrix, j, -self.x[j], self.work.value)
        relist(&self.work)
        cdef double residual = largest(self.rows, self.work.value)
        self.lu.solve(&self.work, False)
        for i in range(self.rows):
            self.x[self.basic[i]] += self.work.value[i]
        return residual

    cdef int compute_basics(self) except -1 nogil:
        """Solve for x_B and refine it. After a large residual, all later factorisations pivot more strictly."""
        cdef int i
        for i in range(self.rows):
            if not fabs(self.x[self.basic[i]]) < 1e9:  # Correcting so large an old value would lose all digits.
                self.x[self.basic[i]] = 0.0
        cdef double residual = self.correct_basics()
        if residual <= 1e-9 * min(1.0, largest(self.total, self.x)):
            return 0
        residual = self.correct_basics()
        if not residual <= 1e-9 * (1.0 + largest(self.total, self.x)) and self.threshold < TIGHT_THRESHOLD:
            self.threshold = TIGHT_THRESHOLD
            self.factor()
            self.correct_basics()
        return 0

    cdef void solve_column(self, int variable) noexcept nogil:
        """column ← B⁻¹ a_variable."""
        clear(&self.column)
        add_column(self.matrix, variable, 1.0, &self.column)
        self.lu.solve(&self.column, True)

    cdef void solve_row(self, int position) noexcept nogil:
        """row ← B⁻ᵀ e_position."""
        clear(&self.row)
        add(&self.row, position, 1.0)
        self.lu.solve_transposed(&self.row, True)

    cdef int replace(self, int position, int entering, int leaving_place) except -1 nogil:
        """Exchange a column of B, after solve_column and solve_row. Return 1 if factor() must come next."""
        self.place[self.basic[position]] = leaving_place
        self.place[entering], self.basic[position] = BASIC, entering
        if self.lu.update(position, self.column.value[position]) or self.lu.worn():
            self.factored_version = -1
            return 1
        return 0

    cdef void multipliers(self, const double* gradient, double* result) noexcept nogil:
        """Solve Bᵀ result = gradient_B."""
        cdef int i
        for i in range(self.rows):
            self.work.value[i] = gradient[self.basic[i]]
        relist(&self.work)
        self.lu.solve_transposed(&self.work, False)
        memcpy(result, self.work.value, self.rows * sizeof(double))

    cdef void basic_response(self, const double* superbasic_step) noexcept nogil:
        """work ← -B⁻¹ S superbasic_step, the basic part of a product with Z."""
        cdef int k
        clear(&self.work)
        for k in range(self.superbasic_count):
            if fabs(superbasic_step[k]) > 0.0:
                add_column(self.matrix, self.superbasic[k], -superbasic_step[k], &self.work)
        self.lu.solve(&self.work, False)

    cdef void null_transpose(self, const double* gradient, double* multipliers, double* result) noexcept nogil:
        """result ← Zᵀ gradient, by thesis (3.1.5) to (3.1.7)."""
        cdef int k
        self.multipliers(gradient, multipliers)
        for k in range(self.superbasic_count):
            result[k] = gradient[self.superbasic[k]] - column_dot(self.matrix, self.superbasic[k], multipliers)

    def set_places(self, places):
        """Take a partition from outside, such as a warm start, and factor it."""
        self.take_places(places)
        self.factor()

    def take_places(self, places):
        """Take a partition, and leave its factorisation to the next solve."""
        self.places[:] = places
        check_indices(self.place, self.total, HELD + 1)
        self.adopt_places()

    def prices(self, multipliers):
        """Aᵀ multipliers, over all variables."""
        cdef int j
        cdef const double* weights = doubles_of(multipliers, self.rows)
        result = zeros(self.total)
        cdef double* price = doubles_of(result, self.total)
        for j in range(self.total):
            price[j] = column_dot(self.matrix, j, weights)
        return result

    def column_lengths(self):
        """The number of entries in each column of J."""
        starts = integer_copy_of(self.matrix.start, self.matrix.columns + 1)
        return starts[1:] - starts[:-1]

    def recount(self):
        """Take note of variables that were moved between S and N through `places`."""
        self.list_superbasics()

    def basics(self):
        return integer_copy_of(self.basic, self.rows)

    def superbasics(self):
        return integer_copy_of(self.superbasic, self.superbasic_count)

    def null_product(self, superbasic_step):
        """Z superbasic_step, over all variables."""
        cdef int k
        cdef double* step = doubles_of(superbasic_step, self.superbasic_count)
        result = zeros(self.total)
        cdef double* full = doubles_of(result, self.total)
        if self.factored_version != self.matrix.version:
            raise RuntimeError("the basis is not factored")
        self.basic_response(step)
        for k in range(self.rows):
            full[self.basic[k]] = self.work.value[k]
        for k in range(self.superbasic_count):
            full[self.superbasic[k]] = step[k]
        return result

    def null_transpose_product(self, gradient):
        result, multipliers = zeros(self.superbasic_count), zeros(self.rows)
        if self.factored_version != self.matrix.version:
            raise RuntimeError("the basis is not factored")
        self.null_transpose(doubles_of(gradient, self.total), doubles_of(multipliers, 0), doubles_of(result, 0))
        return result

    def exchange(self, int position, int entering):
        """One column replacement, for testing the factors."""
        check_indices(&position, 1, self.rows)
        check_indices(&entering, 1, self.total)
        self.solve_column(entering)
        self.solve_row(position)
        if self.replace(position, entering, HELD):
            self.factor()

    def solve(self, right_side, bint transposed):
        """B⁻¹ or B⁻ᵀ times a vector."""
        memcpy(self.work.value, doubles_of(right_side, self.rows), self.rows * sizeof(double))
        relist(&self.work)
        if transposed:
            self.lu.solve_transposed(&self.work, False)
        else:
            self.lu.solve(&self.work, False)
        result = zeros(self.rows)
        memcpy(doubles_of(result, 0), self.work.value, self.rows * sizeof(double))
        return result

"""Scale factors for linear and quadratic programs. All are powers of two, so scaling is exact."""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from .buffers cimport Arena, doubles_of, zeros
from .pattern cimport Pattern

cdef int GEOMETRIC_PASSES = 4      # Later passes seldom move a factor to another power of two.
cdef double EVEN = 1.5  # With all lines this near 1, what is left to gain is lost in rounding to powers of two.
cdef int EQUILIBRATION_PASSES = 6  # Each of Ruiz's passes about halves the logarithm of the imbalance.


cpdef object power_of_two(values):
    """The power of two nearest to each value, within 2^±200. A value of zero gives 1."""
    cdef Py_ssize_t k
    result = zeros(len(values))
    cdef double* source = doubles_of(values, len(values))
    cdef double* target = doubles_of(result, 0)
    for k in range(len(values)):
        target[k] = nearest_power(source[k])
    return result


cdef inline double geometric_mean(double least, double most) noexcept nogil:
    """The geometric mean of a line's extremes. The least is raised, so that one tiny entry cannot set the scale."""
    return sqrt(max(least, 1e-6 * most)) * sqrt(most) if most > 0.0 else 1.0


cdef class Scales:
    """Factors for the rows and the columns of one matrix; 1 until a method improves them."""

    cdef readonly object rows, columns  # the factors, as two views of one array
    cdef Arena arena
    cdef Pattern pattern
    cdef object values                  # the matrix's entries, held to keep `value` valid
    cdef double* value
    cdef double* row                    # the rows' factors, followed by the columns'
    cdef double* column                 # where the columns' factors start in `row`
    cdef double* least                  # the smallest nonzero scaled magnitude in each row, then in each column
    cdef double* most                   # the largest, in the same order

    def __init__(self, Pattern pattern not None, values):
        cdef int k, lines = pattern.rows + pattern.columns
        self.arena, self.pattern, self.values = Arena(), pattern, values
        self.value = doubles_of(values, pattern.entries)
        factors = zeros(lines)
        self.rows, self.columns = factors[:pattern.rows], factors[pattern.rows:]
        self.row = doubles_of(factors, 0)
        self.column = self.row + pattern.rows
        self.least, self.most = self.arena.doubles(lines), self.arena.doubles(lines)
        for k in range(lines):
            self.row[k] = 1.0

    cdef void measure(self) noexcept:
        cdef int i, j, k, m = self.pattern.rows
        cdef double size
        for k in range(m + self.pattern.columns):
            self.least[k], self.most[k] = INFINITY, 0.0
        for j in range(self.pattern.columns):
            for k in range(self.pattern.start[j], self.pattern.start[j + 1]):
                i = self.pattern.index[k]
                size = fabs(self.value[k]) * self.row[i] * self.column[j]
                if size > 0.0:
                    self.least[i], self.most[i] = min(self.least[i], size), max(self.most[i], size)
                    self.least[m + j], self.most[m + j] = min(self.least[m + j], size), max(self.most[m + j], size)

    cdef void measure_largest(self) noexcept:
        cdef int i, j, k, m = self.pattern.rows
        cdef double size, most
        for i in range(m):
            self.most[i] = 0.0
        for j in range(self.pattern.columns):
            most = 0.0
            for k in range(self.pattern.start[j], self.pattern.start[j + 1]):
                i = self.pattern.index[k]
                size = fabs(self.value[k]) * self.row[i] * self.column[j]
                self.most[i], most = max(self.most[i], size), max(most, size)
            self.most[m + j] = most

    cdef void divide(self, int first, int last, bint geometric) noexcept:
        cdef int k
        self.measure()
        for k in range(first, last):
            self.row[k] /= geometric_mean(self.least[k] if geometric else self.most[k], self.most[k])

    cdef void round_all(self) noexcept:
        cdef int k
        for k in range(self.pattern.rows + self.pattern.columns):
            self.row[k] = nearest_power(self.row[k])

    def for_linear_program(self):
        """Divide lines by their geometric means, then by their maxima. A matrix of entries near 1 is left alone."""
        cdef int k, m = self.pattern.rows, lines = m + self.pattern.columns
        self.measure()
        for k in range(m):
            if self.most[k] > 4.0 or self.least[k] < 0.25:
                break
        else:
            return
        for k in range(GEOMETRIC_PASSES + 1):
            self.divide(0, m, k < GEOMETRIC_PASSES)
            self.divide(m, lines, k < GEOMETRIC_PASSES)
        self.round_all()

    def for_quadratic_program(self, Pattern square not None, hessian_values):
        """Ruiz's equilibration of the KKT matrix, with the Hessian's diagonal brought to a mean of 1."""
        cdef int _, j, k, curved, m = self.pattern.rows
        cdef double* entry = doubles_of(hessian_values, square.entries)
        cdef double* curvature = self.arena.doubles(square.columns)
        cdef double logarithms
        cdef bint is_even
        if not square.rows == square.columns == self.pattern.columns:
            raise ValueError("the Hessian must act on the columns of the matrix")
        for _ in range(EQUILIBRATION_PASSES):
            self.measure_largest()
            logarithms, curved = 0.0, 0
            for j in range(square.columns):
                curvature[j] = 0.0
                for k in range(square.start[j], square.start[j + 1]):
                    curvature[j] = max(curvature[j], fabs(entry[k]) * self.column[square.index[k]] * self.column[j])
                if curvature[j] > 0.0:
                    logarithms, curved = logarithms + log(curvature[j]), curved + 1
            logarithms = exp(-logarithms / max(curved, 1))
            for j in range(square.columns):
                self.most[m + j] = max(self.most[m + j], logarithms * curvature[j])
            is_even = True
            for k in range(m + square.columns):
                self.row[k] /= sqrt(self.most[k]) if self.most[k] > 0.0 else 1.0
                is_even &= self.most[k] == 0.0 or 1.0 / EVEN <= self.most[k] <= EVEN
            if is_even:
                break
        self.round_all()

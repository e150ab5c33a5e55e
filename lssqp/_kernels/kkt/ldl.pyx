"""Numerical LDLᵀ of a sparse symmetric matrix in a fixed order, as a quasi-definite matrix allows.

Right-looking: a factored supernode subtracts its outer product from the later ones. Its rows fall
into runs, one for each supernode that they are columns of. For each run `relative` holds where the
rows from there on sit in that supernode, so the numerical phase searches for nothing. A panel's
diagonal holds D.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from ..core.blas cimport dgemm, dgemv

from ..core.dense cimport add_multiple, dot
from .supernodes cimport WIDEST


@cython.final
cdef class Ldl(SparseFactor):
    def __init__(self, Supernodes shape not None, Clock clock not None):
        self.arena, self.shape, self.clock = Arena(), shape, clock
        shape.plan()
        self.values = self.arena.doubles(shape.nodes[shape.count].panel)
        self.inverse, self.vector = self.arena.doubles(shape.size), self.arena.doubles(shape.size)
        self.scaled = self.arena.doubles(WIDEST * WIDEST)
        self.product = self.arena.doubles(<Py_ssize_t> shape.tallest * min(shape.tallest, <int> WIDEST))

    cdef bint fits(self, int size, int entries) noexcept nogil:
        """Whether this was set up for a matrix of this order and with this many entries."""
        return size == self.shape.size and entries == self.shape.start[size]

    cdef int factor(self, const double* entries) except -2 nogil:
        """Return the number of negative pivots, or -1 for a zero pivot or when time is up."""
        cdef int s, k, negatives = 0
        cdef Supernode* node
        cdef const int* relative = self.shape.relative
        cdef Py_ssize_t stored = self.shape.nodes[self.shape.count].panel
        if stored > 100000 and self.clock.poll():  # Callers retry a failure many times, so fail at once.
            return -1
        memset(self.values, 0, stored * sizeof(double))
        for k in range(self.shape.start[self.shape.size]):
            self.values[self.shape.destination[k]] = entries[k]
        for s in range(self.shape.count):
            node = self.shape.nodes + s
            if node.width == 1:
                relative = self.push_column(node, relative)
                continue
            if node.height > 200 and self.clock.poll():
                return -1
            self.factor_panel(node)
            relative = self.push_panel(node, relative)
        for k in range(self.shape.size):
            if not 0.0 < fabs(self.inverse[k]) < INFINITY:
                return -1
            negatives += self.inverse[k] < 0.0
        return negatives

    cdef inline const int* push_column(self, Supernode* node, const int* relative) noexcept nogil:
        """Factor a supernode of one column, and apply it."""
        cdef int a, b, run = 1, height = node.height
        cdef double* column = self.values + node.panel
        cdef double factor, inverse = 1.0 / column[0]
        cdef double* image
        cdef Supernode* target
        self.inverse[node.first] = inverse
        while run < height:
            target = self.shape.nodes + self.shape.owner[node.rows[run]]
            relative -= run
            a = run
            while a < height and relative[a] < target.width:
                factor = column[a] * inverse
                if factor != 0.0:
                    image = self.values + target.panel + <Py_ssize_t> relative[a] * target.height
                    for b in range(a, height):
                        image[relative[b]] -= factor * column[b]
                column[a] = factor
                a += 1
            relative, run = relative + height, a
        return relative

    cdef void factor_panel(self, Supernode* node) noexcept nogil:
        cdef int j, k, length, one = 1
        cdef Py_ssize_t height = node.height
        cdef double* panel = self.values + node.panel
        cdef double* column
        cdef double inverse, plus = 1.0, minus = -1.0
        for j in range(node.width):
            column, length = panel + j * height + j, node.height - j
            for k in range(j):
                self.scaled[k] = panel[k * height + j] * panel[k * height + k]
            if j:
                dgemv(b"N", &length, &j, &minus, panel + j, &node.height, self.scaled, &one, &plus, column, &one)
            self.inverse[node.first + j] = inverse = 1.0 / column[0]
            for k in range(1, length):
                column[k] *= inverse

    cdef const int* push_panel(self, Supernode* node, const int* relative) noexcept nogil:
        cdef int a, b, k, count, length, run = node.width
        cdef Py_ssize_t height = node.height
        cdef double* panel = self.values + node.panel
        cdef double* image
        cdef double* update
        cdef double one = 1.0, zero = 0.0
        cdef Supernode* target
        while run < node.height:
            target = self.shape.nodes + self.shape.owner[node.rows[run]]
            count, length = 0, node.height - run
            while count < length and relative[count] < target.width:
                count += 1
            for k in range(node.width):
                for a in range(count):
                    self.scaled[k * count + a] = panel[k * height + run + a] * panel[k * height + k]
            dgemm(b"N", b"T", &length, &count, &node.width, &one, panel + run, &node.height,
                  self.scaled, &count, &zero, self.product, &length)
            for a in range(count):
                image = self.values + target.panel + <Py_ssize_t> relative[a] * target.height
                update = self.product + <Py_ssize_t> a * length
                for b in range(a, length):
                    image[relative[b]] -= update[b]
            relative, run = relative + length, run + count
        return relative

    cdef void solve(self, double* vector) noexcept nogil:
        cdef int s, k
        cdef double value
        cdef double* x = self.vector
        cdef const double* column
        cdef Supernode* node
        for k in range(self.shape.size):
            x[k] = vector[self.shape.order[k]]
        for s in range(self.shape.count):
            node = self.shape.nodes + s
            if node.width > 1:
                self.forward_panel(node)
                continue
            column, value = self.values + node.panel, x[node.first]
            for k in range(1, node.height):
                x[node.rows[k]] -= column[k] * value
        for s in range(self.shape.count - 1, -1, -1):
            node = self.shape.nodes + s
            if node.width > 1:
                self.backward_panel(node)
                continue
            column, value = self.values + node.panel, x[node.first] * self.inverse[node.first]
            for k in range(node.height - 1, 0, -1):
                value -= column[k] * x[node.rows[k]]
            x[node.first] = value
        for k in range(self.shape.size):
            vector[self.shape.order[k]] = x[k]

    cdef void forward_panel(self, Supernode* node) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* x = self.product
        for k in range(node.height):
            x[k] = self.vector[node.rows[k]]
        for k in range(node.width):
            add_multiple(node.height - k - 1, -x[k], self.values + node.panel + k * node.height + k + 1, x + k + 1)
        for k in range(node.height):
            self.vector[node.rows[k]] = x[k]

    cdef void backward_panel(self, Supernode* node) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* x = self.product
        for k in range(node.height):
            x[k] = self.vector[node.rows[k]]
        for k in range(node.width - 1, -1, -1):
            self.vector[node.first + k] = x[k] = x[k] * self.inverse[node.first + k] - dot(
                node.height - k - 1, self.values + node.panel + k * node.height + k + 1, x + k + 1)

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

cdef enum:
    NARROW = 4        # A panel of up to this many columns updates its targets directly, which beats calling BLAS.
    SMALL_PANEL = 96  # entries; plain loops solve with a smaller panel sooner than BLAS can be called


cdef inline void subtract_combination(
        int width, const double* weight, const double* first, Py_ssize_t stride,
        int length, const int* places, double* target) noexcept nogil:
    """target[places] -= a weighted sum of two to four columns, in one pass."""
    cdef int b
    cdef double w0 = weight[0], w1 = weight[1], w2 = weight[2], w3 = weight[3]
    if width == 2:
        for b in range(length):
            target[places[b]] -= w0 * first[b] + w1 * first[stride + b]
    elif width == 3:
        for b in range(length):
            target[places[b]] -= w0 * first[b] + w1 * first[stride + b] + w2 * first[2 * stride + b]
    else:
        for b in range(length):
            target[places[b]] -= (w0 * first[b] + w1 * first[stride + b]) + (
                w2 * first[2 * stride + b] + w3 * first[3 * stride + b])


cdef inline bint is_small(Supernode* node) noexcept nogil:
    return node.width <= 2 or <Py_ssize_t> node.width * node.height < SMALL_PANEL


cdef inline void forward_column(Supernode* node, const double* column, double* x) noexcept nogil:
    cdef int k
    cdef double value = x[node.first]
    for k in range(1, node.height):
        x[node.rows[k]] -= column[k] * value


cdef inline void backward_column(Supernode* node, const double* column, double inverse, double* x) noexcept nogil:
    cdef int k
    cdef double value = x[node.first] * inverse
    for k in range(node.height - 1, 0, -1):
        value -= column[k] * x[node.rows[k]]
    x[node.first] = value


cdef inline void forward_small(Supernode* node, const double* column, double* x) noexcept nogil:
    """Solve with the columns two at a time, which halves the scattered writes."""
    cdef int j = 0, k, height = node.height
    cdef const int* rows = node.rows
    cdef double one, other
    while j + 1 < node.width:
        one = x[node.first + j]
        other = x[node.first + j + 1] - column[j + 1] * one
        x[node.first + j + 1] = other
        for k in range(j + 2, height):
            x[rows[k]] -= column[k] * one + column[height + k] * other
        j, column = j + 2, column + 2 * height
    if j < node.width:
        one = x[node.first + j]
        for k in range(j + 1, height):
            x[rows[k]] -= column[k] * one


cdef inline void backward_small(Supernode* node, const double* panel, const double* inverse, double* x) noexcept nogil:
    cdef int k, j = node.width - 1, height = node.height
    cdef const int* rows = node.rows
    cdef const double* column = panel + j * height
    cdef double one, other
    while j > 0:
        one, other = x[node.first + j] * inverse[j], x[node.first + j - 1] * inverse[j - 1]
        for k in range(height - 1, j, -1):
            one -= column[k] * x[rows[k]]
            other -= column[k - height] * x[rows[k]]
        x[node.first + j], x[node.first + j - 1] = one, other - column[j - height] * one
        j -= 2
        column = panel + max(j, 0) * height
    if j == 0:
        one = x[node.first] * inverse[0]
        for k in range(height - 1, 0, -1):
            one -= panel[k] * x[rows[k]]
        x[node.first] = one


@cython.final
cdef class Ldl(SparseFactor):
    def __init__(self, Supernodes shape not None, Clock clock not None):
        self.arena, self.shape, self.clock = Arena(), shape, clock
        shape.plan()
        self.values = self.arena.doubles(shape.nodes[shape.count].panel)
        self.inverse, self.vector = self.arena.doubles(shape.size), self.arena.doubles(shape.size)
        self.scaled = self.arena.unset_doubles(WIDEST * WIDEST)
        self.product = self.arena.unset_doubles(<Py_ssize_t> shape.tallest * min(shape.tallest, <int> WIDEST))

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
            self.factor_columns(node, 0, node.width)
            relative = self.push_narrow(node, relative) if node.width <= NARROW else self.push_panel(node, relative)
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

    cdef void factor_columns(self, Supernode* node, int first, int end) noexcept nogil:
        """Factor a range of a panel's columns by halves, so that nearly all the work is in products of matrices."""
        if end - first <= NARROW:
            self.factor_few_columns(node, first, end)
            return
        cdef int middle = first + NARROW * ((end - first + 2 * NARROW - 1) // (2 * NARROW))
        cdef double* corner = self.values + node.panel + <Py_ssize_t> middle * node.height + middle
        self.factor_columns(node, first, middle)
        self.multiply(node, Block(middle, end - middle, first, middle - first), corner, node.height, 1.0)
        self.factor_columns(node, middle, end)

    cdef inline void factor_few_columns(self, Supernode* node, int first, int end) noexcept nogil:
        cdef int j, k
        cdef Py_ssize_t height = node.height
        cdef double* column
        cdef double inverse
        for j in range(first, end):
            column = self.values + node.panel + j * height
            self.inverse[node.first + j] = inverse = 1.0 / column[j]
            for k in range(j + 1, end):
                add_multiple(node.height - k, -column[k] * inverse, column + k, column + (k - j) * height + k)
            for k in range(j + 1, node.height):
                column[k] *= inverse

    cdef void multiply(self, Supernode* node, Block block, double* target, int stride, double kept) noexcept nogil:
        """target ← kept · target - block. Above its diagonal a panel holds values that nothing reads."""
        cdef int a, k, length = node.height - block.row
        cdef Py_ssize_t height = node.height
        cdef double* columns = self.values + node.panel + block.first * height
        cdef double pivot, minus = -1.0
        for k in range(block.width):
            pivot = columns[k * height + block.first + k]
            for a in range(block.count):
                self.scaled[k * block.count + a] = columns[k * height + block.row + a] * pivot
        dgemm(b"N", b"T", &length, &block.count, &block.width, &minus, columns + block.row, &node.height,
              self.scaled, &block.count, &kept, target, &stride)

    cdef const int* push_narrow(self, Supernode* node, const int* relative) noexcept nogil:
        cdef int a, k, run = node.width, height = node.height
        cdef const double* panel = self.values + node.panel
        cdef double[NARROW] weight
        cdef Supernode* target
        memset(weight, 0, sizeof(weight))
        while run < height:
            target = self.shape.nodes + self.shape.owner[node.rows[run]]
            a = run
            while a < height and relative[a - run] < target.width:
                for k in range(node.width):
                    weight[k] = panel[k * height + a] * panel[k * height + k]
                subtract_combination(node.width, weight, panel + a, height, height - a, relative + a - run,
                                     self.values + target.panel + <Py_ssize_t> relative[a - run] * target.height)
                a += 1
            relative, run = relative + height - run, a
        return relative

    cdef const int* push_panel(self, Supernode* node, const int* relative) noexcept nogil:
        cdef int a, b, count, length, run = node.width
        cdef double* image
        cdef double* update
        cdef Supernode* target
        while run < node.height:
            target = self.shape.nodes + self.shape.owner[node.rows[run]]
            count, length = 0, node.height - run
            while count < length and relative[count] < target.width:
                count += 1
            if relative[length - 1] - relative[0] == length - 1:  # The rows are consecutive in the target too.
                image = self.values + target.panel + <Py_ssize_t> relative[0] * target.height + relative[0]
                self.multiply(node, Block(run, count, 0, node.width), image, target.height, 1.0)
            else:
                self.multiply(node, Block(run, count, 0, node.width), self.product, length, 0.0)
                for a in range(count):
                    image = self.values + target.panel + <Py_ssize_t> relative[a] * target.height
                    update = self.product + <Py_ssize_t> a * length
                    for b in range(a, length):
                        image[relative[b]] += update[b]
            relative, run = relative + length, run + count
        return relative

    cdef void solve(self, double* vector) noexcept nogil:
        cdef int s, k
        cdef double* x = self.vector
        cdef Supernode* node
        for k in range(self.shape.size):
            x[k] = vector[self.shape.order[k]]
        for s in range(self.shape.count):
            node = self.shape.nodes + s
            if node.width == 1:
                forward_column(node, self.values + node.panel, x)
            elif is_small(node):
                forward_small(node, self.values + node.panel, x)
            else:
                self.forward_panel(node)
        for s in range(self.shape.count - 1, -1, -1):
            node = self.shape.nodes + s
            if node.width == 1:
                backward_column(node, self.values + node.panel, self.inverse[node.first], x)
            elif is_small(node):
                backward_small(node, self.values + node.panel, self.inverse + node.first, x)
            else:
                self.backward_panel(node)
        for k in range(self.shape.size):
            vector[self.shape.order[k]] = x[k]

    cdef void forward_panel(self, Supernode* node) noexcept nogil:
        cdef int k, one = 1, below = node.height - node.width
        cdef double* panel = self.values + node.panel
        cdef double* x = self.vector + node.first
        cdef double plus = 1.0
        for k in range(node.width - 1):
            add_multiple(node.width - k - 1, -x[k], panel + <Py_ssize_t> k * node.height + k + 1, x + k + 1)
        memset(self.product, 0, below * sizeof(double))
        dgemv(b"N", &below, &node.width, &plus, panel + node.width, &node.height, x, &one, &plus, self.product, &one)
        for k in range(below):
            self.vector[node.rows[node.width + k]] -= self.product[k]

    cdef void backward_panel(self, Supernode* node) noexcept nogil:
        cdef int k, one = 1, below = node.height - node.width
        cdef double* panel = self.values + node.panel
        cdef double* x = self.vector + node.first
        cdef double plus = 1.0, minus = -1.0
        for k in range(below):
            self.product[k] = self.vector[node.rows[node.width + k]]
        for k in range(node.width):
            x[k] *= self.inverse[node.first + k]
        dgemv(b"T", &below, &node.width, &minus, panel + node.width, &node.height, self.product, &one, &plus, x, &one)
        for k in range(node.width - 2, -1, -1):
            x[k] -= dot(node.width - k - 1, panel + <Py_ssize_t> k * node.height + k + 1, x + k + 1)

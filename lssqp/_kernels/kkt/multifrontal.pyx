"""Sparse LDLᵀ of a symmetric indefinite matrix, with pivoting, so that its inertia needs no regularisation.

The fronts of an AssemblyTree are assembled and factored children first. A node for which a front has no stable
pivot is *delayed*: it stays in the remainder, and becomes a candidate at the head of the parent's front.
"""

cimport cython
from libc.math cimport fabs, pow, sqrt
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from ..core.buffers cimport out_of_memory
from ..core.dense cimport add_multiple, dot
from .front cimport eliminate
from .tree cimport Entry

cdef double THRESHOLD = 1e-8  # low, since refinement recovers the digits and each delay enlarges the factor
# Delays can pile up along a chain of fronts until the factor is dense. So each delay in a front beyond the first few,
# and a quarter of its planned height, lowers that front's threshold by the factor YIELDING.
cdef double YIELDING = 0.5
cdef int FREE_DELAYS = 24
cdef int SMALL_ORDER = 600  # Such a matrix is quick to factor even when dense, so it never yields.
cdef double LEAST_THRESHOLD = 1e-14  # A smaller pivot is rounding error.
# A factor that outgrows its plan by this much is *strained*. From then on it yields sooner, and is scaled first.
cdef double STRAINED_GROWTH = 1.3
cdef int STRAINED_DELAYS = 8
cdef int SCALING_PASSES = 4   # Each halves the logarithm of the imbalance.
cdef int POLLED_HEIGHT = 200  # a front this tall takes long enough to look at the clock first


cdef inline int make_room(Store* store, Py_ssize_t needed) except -1 nogil:
    cdef void* data
    if needed > store.capacity:
        data = realloc(store.data, needed + needed // 4 + 1024)
        if data == NULL:
            out_of_memory("cannot enlarge the factor of the KKT matrix")
        store.data, store.capacity = <char*> data, needed + needed // 4 + 1024
    return 0


@cython.final
cdef class Multifrontal(SparseFactor):
    def __init__(self, AssemblyTree tree not None, Clock clock not None):
        self.arena, self.tree, self.clock, self.threshold = Arena(), tree, clock, THRESHOLD
        self.pieces = <Piece*> self.arena.allocate(tree.count + 1, sizeof(Piece))
        self.waiting, self.inverse = self.arena.integers(tree.count), self.arena.doubles(2 * tree.size + 2)
        self.scales, self.sizes = self.arena.doubles(tree.size), self.arena.doubles(tree.size)
        make_room(&self.factor_store, <Py_ssize_t> tree.stored * sizeof(double))

    def __dealloc__(self):
        free(self.node_store.data)
        free(self.factor_store.data)
        free(self.stack.data)
        free(self.workspace.data)
        free(self.places.data)

    cdef bint fits(self, int size, int entries) noexcept nogil:
        return size == self.tree.size and entries == self.tree.branches[self.tree.count].first_entry

    cdef int factor(self, const double* entries) except -2 nogil:
        cdef int number
        cdef Front front
        front.inverse, front.negatives = self.inverse, 0
        self.depth = 0
        self.is_factored = False
        self.is_scaled = self.is_strained
        if self.is_scaled:
            self.equilibrate(entries)
        for number in range(self.tree.count):
            self.assemble(number, &front, entries)
            if front.height > POLLED_HEIGHT and self.clock.poll():
                return -1
            eliminate(&front)
            if front.done < front.candidates == front.height:
                return -1
            self.keep(number, &front)
            front.inverse += 2 * front.done
        self.stored, self.is_factored = self.pieces[self.tree.count].columns, True
        self.is_strained |= self.stored > STRAINED_GROWTH * self.tree.stored
        return front.negatives

    cdef void equilibrate(self, const double* entries) noexcept nogil:
        """Scale the nodes so that the largest entry of each is near 1 (Ruiz, 2001), and pivots compare fairly."""
        cdef int _, k, number, first, second
        cdef Branch* branch
        cdef Entry* entry
        cdef double size
        cdef double* scales = self.scales
        for k in range(self.tree.size):
            scales[k] = 1.0
        for _ in range(SCALING_PASSES):
            memset(self.sizes, 0, self.tree.size * sizeof(double))
            for number in range(self.tree.count):
                branch = self.tree.branches + number
                for k in range(branch.first_entry, branch[1].first_entry):
                    entry = self.tree.entries + k
                    first, second = branch.nodes[entry.row], branch.nodes[entry.column]
                    size = fabs(entries[entry.source]) * scales[first] * scales[second]
                    self.sizes[first], self.sizes[second] = max(self.sizes[first], size), max(self.sizes[second], size)
            for k in range(self.tree.size):
                scales[k] /= sqrt(self.sizes[k]) if self.sizes[k] > 0.0 else 1.0

    cdef inline int assemble(self, int number, Front* front, const double* entries) except -1 nogil:
        cdef int j, k, child, excess, delayed = 0, head = 0
        cdef Branch* branch = self.tree.branches + number
        cdef Piece* piece
        cdef Entry* entry
        self.depth -= branch.children
        for k in range(branch.children):
            delayed += self.pieces[self.waiting[self.depth + k]].delayed
        cdef Py_ssize_t height = branch.height + delayed
        front.height, front.candidates = height, branch.width + delayed
        front.threshold = self.threshold
        excess = delayed - (STRAINED_DELAYS if self.is_strained else FREE_DELAYS) - branch.height // 4
        if excess > 0 and self.tree.size > SMALL_ORDER:
            front.threshold = max(self.threshold * pow(YIELDING, excess), LEAST_THRESHOLD)
        make_room(&self.workspace, height * (height + front.candidates) * sizeof(double))
        make_room(&self.node_store, (self.pieces[number].nodes + height) * sizeof(int))
        make_room(&self.places, height * sizeof(int))
        front.values = <double*> self.workspace.data
        front.nodes = <int*> self.node_store.data + self.pieces[number].nodes
        front.scaled = front.values + height * height
        memcpy(front.nodes + delayed, branch.nodes, branch.height * sizeof(int))
        if height < 64:
            memset(front.values, 0, height * height * sizeof(double))
        for j in range(height if height >= 64 else 0):
            memset(front.values + j * height + j, 0, (height - j) * sizeof(double))
        cdef double* planned = front.values + delayed * (height + 1)
        for k in range(branch.first_entry, branch[1].first_entry):
            entry = self.tree.entries + k
            planned[entry.column * height + entry.row] += entries[entry.source] * (
                self.scales[branch.nodes[entry.row]] * self.scales[branch.nodes[entry.column]]
                if self.is_scaled else 1.0)
        cdef int* place = <int*> self.places.data
        for k in range(branch.children):
            child = self.waiting[self.depth + k]
            piece = self.pieces + child
            for j in range(piece.delayed):
                place[j], front.nodes[head + j] = head + j, (<int*> self.node_store.data)[piece.nodes + piece.done + j]
            for j in range(piece.height - piece.done - piece.delayed):
                place[piece.delayed + j] = delayed + self.tree.branches[child].relative[j]
            add_remainder(front, <double*> self.stack.data + piece.remainder, place, piece.height - piece.done)
            head += piece.delayed
        return 0

    cdef inline int keep(self, int number, Front* front) except -1 nogil:
        """Store the columns of L, and push the remainder in place of the children's."""
        cdef Py_ssize_t j, top = 0, height = front.height, rest = front.height - front.done
        cdef Piece* piece = self.pieces + number
        cdef Piece* below
        if self.depth:
            below = self.pieces + self.waiting[self.depth - 1]
            top = below.remainder + <Py_ssize_t> (below.height - below.done) * (below.height - below.done + 1) // 2
        piece.height, piece.done, piece.remainder = height, front.done, top
        piece.delayed = front.candidates - front.done
        piece[1].nodes, piece[1].columns = piece.nodes + height, piece.columns + front.done * (height + rest - 1) // 2
        make_room(&self.factor_store, piece[1].columns * sizeof(double))
        make_room(&self.stack, (top + rest * (rest + 1) // 2) * sizeof(double))
        cdef double* target = <double*> self.factor_store.data + piece.columns
        for j in range(front.done):
            target = copy(front.values + j * height + j + 1, target, height - j - 1)
        target = <double*> self.stack.data + top
        for j in range(front.done, height):
            target = copy(front.values + j * height + j, target, height - j)
        self.waiting[self.depth] = number
        self.depth += rest > 0
        return 0

    cdef void solve(self, double* vector) noexcept nogil:
        """After a factorisation that failed, the vector is left as it is."""
        cdef int number
        cdef double* local = <double*> self.workspace.data
        cdef const double* inverse = self.inverse
        cdef Piece* piece
        if not self.is_factored:
            return
        for number in range(self.tree.size if self.is_scaled else 0):
            vector[number] *= self.scales[number]
        for number in range(self.tree.count):
            piece = self.pieces + number
            forward(piece, <int*> self.node_store.data + piece.nodes, <double*> self.factor_store.data + piece.columns,
                    inverse, vector, local)
            inverse += 2 * piece.done
        for number in range(self.tree.count - 1, -1, -1):
            piece = self.pieces + number
            backward(piece, <int*> self.node_store.data + piece.nodes,
                     <double*> self.factor_store.data + piece[1].columns, vector, local)
        for number in range(self.tree.size if self.is_scaled else 0):
            vector[number] *= self.scales[number]


cdef inline double* copy(const double* source, double* target, Py_ssize_t length) noexcept nogil:
    """Return the end of the copy."""
    memcpy(target, source, length * sizeof(double))
    return target + length


cdef inline void add_remainder(Front* front, const double* remainder, const int* place, int size) noexcept nogil:
    """The places rise, so a lower triangle lands in the lower triangle."""
    cdef int i, j
    cdef double* column
    for j in range(size):
        column = front.values + <Py_ssize_t> place[j] * front.height
        for i in range(j, size):
            column[place[i]] += remainder[i - j]
        remainder += size - j


cdef inline void forward(Piece* piece, const int* nodes, const double* column, const double* inverse, double* vector,
                         double* local) noexcept nogil:
    """Solve with one front's columns of L, and then with its part of D."""
    cdef int k, height = piece.height
    cdef double carried = 0.0
    for k in range(height):
        local[k] = vector[nodes[k]]
    for k in range(piece.done):
        add_multiple(height - k - 1, -local[k], column, local + k + 1)
        column += height - k - 1
    for k in range(piece.done, height):
        vector[nodes[k]] = local[k]
    for k in range(piece.done):
        vector[nodes[k]] = carried + inverse[2 * k] * local[k]
        carried = inverse[2 * k + 1] * local[k]
        if inverse[2 * k + 1] != 0.0:
            vector[nodes[k]] += inverse[2 * k + 1] * local[k + 1]


cdef inline void backward(Piece* piece, const int* nodes, const double* end, double* vector,
                          double* local) noexcept nogil:
    """Solve with the transpose of one front's columns, which finish at `end`."""
    cdef int k, height = piece.height
    for k in range(height):
        local[k] = vector[nodes[k]]
    for k in range(piece.done - 1, -1, -1):
        end -= height - k - 1
        local[k] -= dot(height - k - 1, end, local + k + 1)
        vector[nodes[k]] = local[k]

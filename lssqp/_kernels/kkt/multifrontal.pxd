from ..core.buffers cimport Arena
from ..core.clock cimport Clock
from .front cimport Front
from .sparse_factor cimport SparseFactor
from .tree cimport AssemblyTree, Branch


cdef struct Store:
    # A block of memory that grows. Its contents are addressed by offsets, since it may move.
    char* data
    Py_ssize_t capacity  # in bytes


cdef struct Piece:
    # What one front has left: its columns of L, and its remainder until the parent takes that.
    int height
    int done             # the pivots that it took
    int delayed          # the candidates that it passed on
    Py_ssize_t nodes     # the offset of its nodes in `node_store`
    Py_ssize_t columns   # of its columns in `factor_store`, each without its diagonal
    Py_ssize_t remainder  # of its remainder in `stack`, a packed lower triangle


cdef class Multifrontal(SparseFactor):
    cdef Arena arena
    cdef AssemblyTree tree
    cdef Clock clock
    cdef public double threshold  # the least size of a pivot, relative to its column
    cdef readonly long long stored  # the entries of the last factor
    cdef bint is_factored         # whether that got to its end
    cdef bint is_scaled           # whether it used `scales`
    cdef readonly bint is_strained  # whether any has far outgrown the plan
    cdef Piece* pieces            # one for each front, and one more that marks the ends of the stores
    cdef int* waiting             # the fronts whose remainders are on the stack
    cdef int depth                # how many there are
    cdef double* inverse          # of D, as in Front
    cdef double* scales           # of the nodes; the factor is that of the scaled matrix
    cdef double* sizes            # scratch for finding them
    cdef Store node_store         # the nodes of each front, with its pivots first
    cdef Store factor_store       # the columns of L
    cdef Store stack              # the remainders that wait for their parents
    cdef Store workspace          # the front being factored, or its part of a solve
    cdef Store places             # scratch for where a child's remainder goes in its parent

    cdef void equilibrate(self, const double* entries) noexcept nogil
    cdef int assemble(self, int number, Front* front, const double* entries) except -1 nogil
    cdef int keep(self, int number, Front* front) except -1 nogil

from ..core.buffers cimport Arena
from ..core.clock cimport Clock


cdef struct Supernode:
    int first         # its first column
    int width         # the number of its columns
    int height        # the number of its rows, those of its diagonal block included
    int* rows         # those rows, in increasing order
    Py_ssize_t panel  # where its height-by-width panel, stored by columns, starts among the factor's values


cdef enum:
    WIDEST = 192  # Wider panels gain little from BLAS, and this bounds the scratch arrays.


cdef class Supernodes:
    cdef Arena arena
    cdef readonly int size                    # the order of the matrix
    cdef int* order                           # the node that is eliminated at each step
    cdef int* place                           # the step at which each node is eliminated
    cdef int* start                           # the permuted upper triangle, in compressed-column form
    cdef int* index
    cdef int* source                          # where each of its entries is in the given matrix
    cdef int* parent                          # of each column in the elimination tree, or `size` for a root
    cdef int* below                           # the number of entries under each diagonal of L
    cdef int* mark                            # scratch for walks up the tree
    cdef int count                            # the number of supernodes
    cdef Supernode* nodes                     # the supernodes, and one more whose `panel` is the total length
    cdef int* owner                           # the supernode of each column
    cdef int tallest                          # the greatest height of a supernode
    cdef readonly double entries, operations  # the size of L, and the work of computing it
    cdef bint is_counted                      # False if the count gave up, which leaves `below` too small
    cdef bint is_planned                      # whether the supernodes and the next three fields are ready
    cdef Py_ssize_t* destination              # where each entry of the matrix goes among the factor's values
    cdef int* relative                        # where each update's rows sit in its target, in the order of the updates
    cdef readonly Py_ssize_t plan_length      # the length of `relative`

    cdef int take_order(self, order) except -1
    cdef void permute(self, const int* start, const int* index) noexcept nogil
    cdef void find_tree(self) noexcept nogil
    cdef void postorder(self) noexcept nogil
    cdef int count_columns(self, double limit, Clock clock) except -1 nogil
    cpdef plan(self)
    cdef int group(self) except -1
    cdef void list_rows(self) noexcept nogil
    cdef void place_entries(self) noexcept nogil
    cdef Py_ssize_t plan_updates(self) except -1 nogil

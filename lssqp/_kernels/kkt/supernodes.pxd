from ..core.buffers cimport Arena


cdef struct Supernode:
    int first       # column
    int width
    int height      # rows, its own columns among them
    int* rows
    Py_ssize_t panel  # where its height-by-width panel starts, by columns


cdef enum:
    WIDEST = 96


cdef class Supernodes:
    cdef Arena arena
    cdef readonly int size
    cdef int* order      # the node in each place
    cdef int* place
    cdef int* start      # the permuted upper triangle, by columns
    cdef int* index
    cdef int* source
    cdef int* parent
    cdef int* below      # entries under each diagonal of L
    cdef int* mark
    cdef int count
    cdef Supernode* nodes
    cdef int* owner      # the supernode of each column
    cdef int tallest
    cdef readonly double entries, operations

    cdef void permute(self, const int* start, const int* index) noexcept nogil
    cdef void find_tree(self) noexcept nogil
    cdef void postorder(self) noexcept nogil
    cdef void count_columns(self, double limit) noexcept nogil
    cdef int group(self) except -1
    cdef void list_rows(self) noexcept nogil

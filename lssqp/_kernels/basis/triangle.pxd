from ..core.buffers cimport Arena, Entries
from ..core.vector cimport Vector


cdef struct Triangle:
    # A permuted triangular matrix as a graph: once node i has its value, each entry (k, v) of
    # line i subtracts v times that value from node k.
    Entries file  # the entries of all the lines
    int* start    # line i is file[start[i]:end[i]]
    int* end
    int* limit    # how far each line may grow before it must move


cdef struct Search:
    # Scratch for the depth-first search of a hypersparse solve. `seen` is all zero between solves.
    int* seen    # whether each node has been reached
    int* stack   # the nodes on the current path
    int* cursor  # for each of those, the next entry of its line to follow
    int* found   # the nodes reached, each after all that depend on it


cdef Triangle new_triangle(Arena arena, int size)
cdef Search new_search(Arena arena, int size)
cdef int lay_out(Triangle* triangle, int size, const int* order, int spare) except -1 nogil
cdef int transpose(Triangle* source, Triangle* target, int size, const int* order, int spare) except -1 nogil
cdef int insert(Triangle* triangle, int line, int index, double value) except -1 nogil
cdef int remove(Triangle* triangle, int line, int index) except -1 nogil
cdef double sweep(Triangle* triangle, const int* order, int length, int stride, const double* inverse,
                  Vector* vector) noexcept nogil
cdef double sweep_unlisted(Triangle* triangle, const int* order, int length, Vector* vector) noexcept nogil
cdef double solve_hypersparse(Triangle* triangle, const double* inverse, Search* search, Vector* vector) noexcept nogil


cdef inline void append(Triangle* triangle, int line, int index, double value) noexcept nogil:
    """Add an entry to a line that has room."""
    triangle.file.index[triangle.end[line]] = index
    triangle.file.value[triangle.end[line]] = value
    triangle.end[line] += 1

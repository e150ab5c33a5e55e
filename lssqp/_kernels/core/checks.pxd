cdef enum:
    MOST_LINES = 1 << 28  # rows plus columns; the kernels take small multiples of that number in C ints


cdef int broken(const char* invariant) except -1 with gil
cdef int check_size(Py_ssize_t lines, Py_ssize_t entries) except -1
cdef int check_indices(const int* index, Py_ssize_t count, int end) except -1
cdef int check_columns(int rows, starts, indices) except -1

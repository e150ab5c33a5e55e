# Indices are C ints and values C doubles throughout; NumPy callers pass int32 and float64.

cdef struct Entries:
    # A growable list of (index, value) pairs.
    int* index
    double* value
    int count     # the pairs in use
    int capacity  # the pairs that there is room for


cdef class Arena:
    cdef void** blocks  # every block handed out, to be freed with the arena
    cdef int count      # the blocks handed out
    cdef int capacity   # the length of `blocks`

    cdef void* allocate(self, Py_ssize_t length, size_t width, bint is_cleared=*) except NULL
    cdef double* doubles(self, Py_ssize_t length) except NULL
    cdef int* integers(self, Py_ssize_t length) except NULL
    cdef double* unset_doubles(self, Py_ssize_t length) except NULL
    cdef int* unset_integers(self, Py_ssize_t length) except NULL


cdef int out_of_memory(const char* message) except -1 with gil
cdef int grow(Entries* entries, Py_ssize_t needed) except -1 nogil
cdef void release(Entries* entries) noexcept nogil
cdef double* new_doubles(Py_ssize_t length) except NULL nogil
cdef double* doubles_of(object array, Py_ssize_t length) except NULL
cdef int* integers_of(object array, Py_ssize_t length) except NULL
cdef bint is_vector(object array, Py_ssize_t length) noexcept
cdef object empty(Py_ssize_t length)
cdef object integer_zeros(Py_ssize_t length)
cdef object zeros(Py_ssize_t length)
cdef object copy_of(const double* values, Py_ssize_t length)
cdef object integer_copy_of(const int* values, Py_ssize_t length)


cdef inline int reserve(Entries* entries, Py_ssize_t extra) except -1 nogil:
    if entries.count + extra > entries.capacity:
        grow(entries, entries.count + extra)
    return 0


cdef inline void push(Entries* entries, int index, double value) noexcept nogil:
    """Append to space that was reserved."""
    entries.index[entries.count] = index
    entries.value[entries.count] = value
    entries.count += 1

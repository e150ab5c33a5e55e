"""Memory for the kernels, and the one checked way from a NumPy array to a pointer."""

cimport cython
cimport numpy as cnp
from libc.limits cimport INT_MAX
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy

cnp.import_array()


@cython.final
cdef class Arena:
    """Hands out zeroed blocks that live as long as it does. A class's `arena` owns the arrays that it allocates."""

    def __dealloc__(self):
        cdef int k
        for k in range(self.count):
            free(self.blocks[k])
        free(self.blocks)

    cdef void* allocate(self, Py_ssize_t length, size_t width, bint is_cleared=True) except NULL:
        cdef void* block
        if self.count == self.capacity:
            block = realloc(self.blocks, (self.capacity + 32) * sizeof(void*))
            if block == NULL:
                raise MemoryError()
            self.blocks = <void**> block
            self.capacity += 32
        block = calloc(max(length, 1), width) if is_cleared else malloc(max(length, 1) * width)
        if block == NULL:
            raise MemoryError(f"cannot allocate {length * width} bytes")
        self.blocks[self.count] = block
        self.count += 1
        return block

    cdef double* doubles(self, Py_ssize_t length) except NULL:
        return <double*> self.allocate(length, sizeof(double))

    cdef int* integers(self, Py_ssize_t length) except NULL:
        return <int*> self.allocate(length, sizeof(int))

    cdef double* unset_doubles(self, Py_ssize_t length) except NULL:
        """For an array that is written before it is read. The pages that a solve never reaches then cost nothing."""
        return <double*> self.allocate(length, sizeof(double), False)

    cdef int* unset_integers(self, Py_ssize_t length) except NULL:
        return <int*> self.allocate(length, sizeof(int), False)


cdef int out_of_memory(const char* message) except -1 with gil:
    raise MemoryError(message.decode())


cdef int grow(Entries* entries, Py_ssize_t needed) except -1 nogil:
    cdef Py_ssize_t capacity = min(needed + needed // 2 + 64, <Py_ssize_t> INT_MAX)
    cdef void* block
    if needed > capacity:
        out_of_memory("a sparse factor has more than 2**31 entries")
    block = realloc(entries.index, capacity * sizeof(int))
    if block != NULL:
        entries.index = <int*> block
        block = realloc(entries.value, capacity * sizeof(double))
    if block == NULL:
        out_of_memory("cannot enlarge a sparse factor")
    entries.value = <double*> block
    entries.capacity = <int> capacity
    return 0


cdef void release(Entries* entries) noexcept nogil:
    free(entries.index)
    free(entries.value)


cdef double* new_doubles(Py_ssize_t length) except NULL nogil:
    """Return a zeroed block, which the caller must free."""
    cdef double* block = <double*> calloc(max(length, 1), sizeof(double))
    if block == NULL:
        out_of_memory("cannot allocate a dense work array")
    return block


cdef void* data_of(object array, int kind, Py_ssize_t length) except NULL:
    if not cnp.PyArray_Check(array) or not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), kind):
        raise TypeError("kernels take float64 values and int32 indices")
    if not cnp.PyArray_ISCARRAY_RO(array) or cnp.PyArray_SIZE(array) < length:
        raise ValueError(f"expected a contiguous array of at least {length} entries")
    return cnp.PyArray_DATA(array)


cdef double* doubles_of(object array, Py_ssize_t length) except NULL:
    """The pointer is valid while the caller holds the array."""
    return <double*> data_of(array, cnp.NPY_DOUBLE, length)


cdef int* integers_of(object array, Py_ssize_t length) except NULL:
    return <int*> data_of(array, cnp.NPY_INT, length)


cdef bint is_vector(object array, Py_ssize_t length) noexcept:
    """Whether an object is a contiguous float64 vector of this length, and so needs no conversion."""
    return (cnp.PyArray_CheckExact(array) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_NDIM(array) == 1
            and cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_DIM(array, 0) == length)


cdef object empty(Py_ssize_t length):
    cdef cnp.npy_intp shape = length
    return cnp.PyArray_EMPTY(1, &shape, cnp.NPY_DOUBLE, 0)


cdef object integer_zeros(Py_ssize_t length):
    cdef cnp.npy_intp shape = length
    return cnp.PyArray_ZEROS(1, &shape, cnp.NPY_INT, 0)


cdef object zeros(Py_ssize_t length):
    cdef cnp.npy_intp shape = length
    return cnp.PyArray_ZEROS(1, &shape, cnp.NPY_DOUBLE, 0)


cdef object copy_of(const double* values, Py_ssize_t length):
    array = empty(length)
    memcpy(cnp.PyArray_DATA(array), values, length * sizeof(double))
    return array


cdef object integer_copy_of(const int* values, Py_ssize_t length):
    cdef cnp.npy_intp shape = length
    array = cnp.PyArray_EMPTY(1, &shape, cnp.NPY_INT, 0)
    memcpy(cnp.PyArray_DATA(array), values, length * sizeof(int))
    return array

cdef class VectorFunction:
    cdef readonly str name
    cdef readonly long long calls
    cdef object function
    cdef Py_ssize_t size, capacity
    cdef dict recent

    cdef at(self, x)


cdef bytes key_of(x)
cpdef checked_result(str name, Py_ssize_t size, returned)

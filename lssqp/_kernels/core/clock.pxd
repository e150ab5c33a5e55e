cdef class Clock:
    cdef double started
    cdef double deadline
    cdef double next_signal_check

    cdef int poll(self) except -1 nogil
    cdef int is_overdue(self) except -1 nogil

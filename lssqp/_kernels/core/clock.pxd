cdef class Clock:
    cdef double started            # when the clock was made; all three times are in seconds on the monotonic clock
    cdef double deadline           # when the time limit ends, or when Ctrl-C was seen
    cdef double next_signal_check  # when poll() next looks for Ctrl-C

    cdef int poll(self) except -1 nogil
    cdef int is_overdue(self) except -1 nogil
    cdef int give_up_if_overdue(self) except -1 nogil

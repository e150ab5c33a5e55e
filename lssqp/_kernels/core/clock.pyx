"""The time limit and Ctrl-C, for loops that run without the GIL."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

cdef extern from *:
    """
    #include <time.h>
    static double lssqp_now(void) {
        struct timespec now;
    #ifdef CLOCK_MONOTONIC
        clock_gettime(CLOCK_MONOTONIC, &now);
    #else
        timespec_get(&now, TIME_UTC);
    #endif
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    """
    double now "lssqp_now"() noexcept nogil

cdef double SIGNAL_INTERVAL = 0.05  # seconds between looks for Ctrl-C: each takes the GIL, yet the wait must feel short
cdef double GRACE = 0.3  # seconds that a factorisation may run past the deadline, since abandoning it loses the basis


class OutOfTime(Exception):
    """The time limit passed in the middle of long work that has no partial result."""


@cython.final
cdef class Clock:
    def __init__(self, double limit):
        self.started = now()
        self.deadline = self.started + limit
        self.next_signal_check = self.started + SIGNAL_INTERVAL

    cdef int poll(self) except -1 nogil:
        """Return whether time is up. A pending Ctrl-C raises KeyboardInterrupt from here."""
        cdef double time = now()
        if time >= self.next_signal_check:
            self.next_signal_check = time + SIGNAL_INTERVAL
            with gil:
                try:
                    PyErr_CheckSignals()
                except KeyboardInterrupt:
                    self.deadline = min(self.deadline, time)  # The clean-up that follows must stop soon too.
                    raise
        return time >= self.deadline

    cdef int is_overdue(self) except -1 nogil:
        """Return whether time has been up for at least GRACE seconds. Ctrl-C raises, as in poll()."""
        return self.poll() and now() >= self.deadline + GRACE

    cdef int give_up_if_overdue(self) except -1 nogil:
        if self.is_overdue():
            with gil:
                raise OutOfTime
        return 0

    def remaining(self):
        return self.deadline - now()

    def expired(self):
        return now() >= self.deadline

    def elapsed(self):
        return now() - self.started

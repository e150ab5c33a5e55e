from ..model.form cimport Linearisation, StandardForm


cdef class Snapshot:
    cdef Linearisation point
    cdef object multipliers
    cdef tuple scales


cdef class Record:
    cdef public long long major_iterations, minor_iterations
    cdef Snapshot best
    cdef double best_violation, best_objective

    cdef offer(self, StandardForm form, Linearisation point, multipliers, double violation)


cdef Snapshot snapshot(Linearisation point, multipliers, tuple scales)

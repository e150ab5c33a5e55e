from ...model.form cimport Linearisation, Point
from .iterate cimport Iterate


cdef class FilterSearch:
    cdef Iterate iterate
    cdef object start            # x at the first iterate
    cdef list pairs              # of a barrier objective and a violation; a trial must beat each in one of the two
    cdef double logarithms       # the barrier term over μ, counted from the first iterate
    cdef double most_violation   # that a trial may have
    cdef double small_violation  # below which a step of descent must lower the objective
    cdef double slope            # of the barrier objective along the step
    cdef double violation        # of the iterate
    cdef double length           # of the last step taken; 0 if there was none
    cdef int rejections          # the searches in a row whose first trial failed

    cdef Linearisation search(self)
    cdef double longest(self)
    cdef Linearisation corrected(self, double fraction)
    cdef Linearisation accepted(self, Point trial, double length, double taken)
    cdef bint is_acceptable(self, Point trial, double length)

cpdef enum Stage:
    LOOP        # the active-set loop from the last working set, on a budget
    SEMISMOOTH  # a guess at the working set by semismooth Newton steps
    INTERIOR    # a guess by an interior-point method, which is surer and dearer
    FINISH      # the active-set loop from a guess
    DONE


cpdef enum Demand:
    EXACT      # a solution with a basis, as the result of a QP needs
    STEP       # a step for SQP, for which an accurate guess will do
    TENTATIVE  # a step that is not worth much work, since the caller has another model to fall back on


cdef class Strategy:
    cdef Stage opening       # where the next solve begins
    cdef bint may_loop       # whether semismooth steps have gone first, so that the loop is still to be tried
    cdef int pause           # solves for which semismooth steps are skipped; it grows as they fail
    cdef int failures        # of semismooth steps, in a row

    cdef Stage first(self, bint has_basis, bint is_crowded, bint is_near) noexcept
    cdef Stage guess(self) noexcept
    cdef Stage after(self, Stage stage, int outcome, bint is_accurate, Demand demand, bint is_convex_only,
                     bint may_be_infeasible) noexcept

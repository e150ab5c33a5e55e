"""What the major loop asks of a Hessian model."""


cdef class HessianModel:
    """All quantities are in scaled units."""

    cpdef Hessian operator(self, Linearisation point):
        """The Hessian for the subproblem at this point."""
        raise NotImplementedError

    cpdef update(self, Linearisation old, Linearisation new, multipliers, double length):
        """Learn from a step that was taken with the given length."""
        raise NotImplementedError

    cpdef reset(self, double scale):
        """Become safe: forget what may mislead. `scale`, unless zero, is a curvature to assume in its place."""
        raise NotImplementedError

    cpdef bint revise(self, Linearisation point, Step step):
        """Judge a subproblem's result. Return True after changing the model, to have it solved again."""
        return False

    cpdef tuple escape_direction(self, Linearisation point, Step step):
        """At a stationary point, a feasible direction of negative curvature and that curvature, if known."""
        return None

    cpdef rescale(self, row_factors):
        """The rows were multiplied by these factors."""

    cpdef dict memory(self):
        """What a warm start should keep."""
        return {}

    cpdef recall(self, memory, multipliers):
        """Start warm. The memory may come from another model."""

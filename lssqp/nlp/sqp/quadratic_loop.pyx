"""The state of any method that takes its steps from QP subproblems. The iteration itself is the subclass's."""

from libc.math cimport NAN

from .saddle import SaddleEscape


cdef class QuadraticLoop(MajorLoop):
    def __init__(self, form, run, record, point, places, make_hessian):
        """`places` is a working set to start from, a Subproblem that has one, or None.

        `make_hessian(subproblem)` gives a HessianModel.
        """
        MajorLoop.__init__(self, form, run, record, point)
        self.subproblem = places if isinstance(places, Subproblem) else Subproblem(form, run, point, places)
        self.subproblem.engine.control.iterations = self.record.minor_iterations
        self.hessian = make_hessian(self.subproblem)
        self.saddle = SaddleEscape(form, self.hessian)

    def leave_saddle(self, step):
        """Move along negative curvature if there is any, and return whether the point has moved."""
        new = self.saddle.next_point(self.point, step, self.gradient_size())
        if new is not None:
            self.point, self.length = new, NAN
        return new is not None

    def places(self):
        return self.subproblem.partition()

    def working_set(self):
        return self.subproblem.engine.places.copy()

    def work(self):
        engine = self.subproblem.engine
        return engine.control.iterations, self.subproblem.solver.freedom(), engine.control.elastic_rows > 0

    def near_multipliers(self):
        return self.subproblem.solver.near_multipliers

    def memory(self):
        return self.hessian.memory()

    def recall(self, memory, multipliers, were_optimal):
        if not were_optimal:
            self.subproblem.solver.ensure_basis()
            multipliers = self.subproblem.moderated(multipliers)
        else:
            self.subproblem.solver.near_multipliers = multipliers
        self.hessian.recall(memory, multipliers)

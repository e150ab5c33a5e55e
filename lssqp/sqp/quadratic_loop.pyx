"""The part of a major loop that takes its steps from QP subproblems, by line search or by trust region."""

from libc.math cimport NAN

from .._kernels.buffers cimport integer_copy_of
from ..model.form cimport Linearisation, StandardForm
from .record cimport Record

from .hessians.choice import hessian_model
from .loop import ILL_CONDITIONED


cdef class QuadraticLoop(MajorLoop):
    def __init__(self, StandardForm form, run, Record record, Linearisation point, places, str model):
        MajorLoop.__init__(self, form, run, record, point, places, model)
        self.subproblem = Subproblem(form, run, point, places)
        self.subproblem.engine.control.iterations = record.minor_iterations
        self.hessian = hessian_model(model, form, self.subproblem, run.options)
        self.saddle = SaddleEscape(form, self.hessian)

    cpdef Step next_step(self):
        """None if the subproblem cannot be solved."""
        raise NotImplementedError

    cpdef tuple take_step(self, Step step):
        raise NotImplementedError

    cpdef tuple iterate(self):
        cdef Step step = self.next_step()
        if step is None:
            return ILL_CONDITIONED
        cdef bint is_optimal = self.termination.assess(self.point, step.multipliers, self.subproblem.solver)
        self.multipliers = self.termination.multipliers
        if self.sharpen_near_solution(is_optimal):
            return None
        cdef bint is_stopped = self.report()
        if is_optimal and not self.leave_saddle(step):
            return self.termination.optimal(self.point)
        return self.count_iteration(is_stopped) or (None if is_optimal else self.take_step(step))

    def correction(self, Step step, error):
        return self.subproblem.correction(self.operator, step, error)

    cpdef bint leave_saddle(self, Step step):
        new = self.saddle.next_point(self.point, step, self.gradient_size())
        if new is not None:
            self.point, self.length = new, NAN
        return new is not None

    cpdef places(self):
        self.subproblem.solver.ensure_partition()
        return integer_copy_of(self.subproblem.engine.basis.place, self.form.size + self.form.rows)

    cpdef tuple work(self):
        engine = self.subproblem.engine
        return engine.control.iterations, self.subproblem.solver.freedom(), engine.control.elastic_rows > 0

    cpdef dict memory(self):
        return self.hessian.memory()

    cpdef recall(self, memory, multipliers, bint were_optimal):
        if not were_optimal:
            self.subproblem.solver.ensure_basis()
            multipliers = self.subproblem.moderated(multipliers)
        self.hessian.recall(memory, multipliers)

"""What outlives one attempt at a problem: the counts, the best point, and what the steps showed of each variable."""

cimport cython
from libc.math cimport INFINITY, fabs

from .._kernels.core.buffers cimport doubles_of, zeros
from .._kernels.core.elementwise cimport combined, copied

from . import tuning

cdef int REMEMBERED_POINTS = tuning.REMEMBERED_POINTS
cdef double NEGLIGIBLE_STEP = tuning.NEGLIGIBLE_STEP
MEASURES = ("travel", "variation", "objective_variation", "rounding", "work", "row_reach")


@cython.final
cdef class Record:
    def __init__(self, StandardForm form, options):
        cdef int size = form.size
        self.yardstick, self.latest, self.visited = Yardstick(size, form.rows, options), zeros(3 * size), []
        self.yardstick.derivative_noise = form.problem._derivative_noise
        self.best_violation = self.best_objective = INFINITY

    cdef visit(self, StandardForm form, Linearisation point):
        cdef int j
        user_x = form.user_x(point.x)
        if self.origin is None:
            self.origin, self.first_objective = user_x, point.objective / form.objective_scale
        cdef double* x = doubles_of(user_x, form.size)
        cdef double* origin = doubles_of(self.origin, form.size)
        cdef double* travel = doubles_of(self.yardstick.travel, form.size)
        for j in range(form.size):
            travel[j] = max(travel[j], fabs(x[j] - origin[j]))
        self.visited.append(user_x)
        if len(self.visited) > REMEMBERED_POINTS:
            del self.visited[0]

    cdef learn(self, StandardForm form, Linearisation old, Linearisation new, multipliers, terms):
        """Take the curvature from the change Δz of the reduced costs between two points. `terms` are the old one's.

        The variation is Δz times the length of the travel over the length of the step. Both lengths are sums weighted
        by |Δz|, so they have the objective's units and not those of any variable. One step can miss a variable's
        curvature, so the larger of the last two counts.
        """
        cdef int j, n = form.size
        steps = combined(new.x, -1.0, old.x)
        changes = combined(new.lagrangian_gradient(multipliers), -1.0, old.lagrangian_gradient(multipliers))
        cdef double* step = doubles_of(steps, n)
        cdef double* change = doubles_of(changes, n)
        cdef double* x = doubles_of(new.x, n)
        cdef double* slope = doubles_of(new.gradient, n)
        cdef double* old_slope = doubles_of(old.gradient, n)
        cdef double* objective_variation = doubles_of(self.yardstick.objective_variation, n)
        cdef double* term = doubles_of(terms, n)
        cdef double* scale = doubles_of(form.column_scales, n)
        cdef double* travel = doubles_of(self.yardstick.travel, n)
        cdef double* variation = doubles_of(self.yardstick.variation, n)
        cdef double* rounding = doubles_of(self.yardstick.rounding, n)
        cdef double* work = doubles_of(self.yardstick.work, n)
        cdef double* latest = doubles_of(self.latest, 3 * n)
        cdef double size, stepped = 0.0, travelled = 0.0, magnitude = 0.0
        for j in range(n):
            stepped += fabs(change[j] * step[j])
            travelled += fabs(change[j]) * max(travel[j] / scale[j], fabs(step[j]))
            magnitude += fabs(change[j] * x[j])
            work[j] = max(work[j], term[j] * fabs(step[j]) / form.objective_scale)
        if not 0.0 < stepped < INFINITY:
            return
        for j in range(3 * n if stepped < NEGLIGIBLE_STEP * travelled else 0):
            latest[j] = max(latest[j], (variation if j < n else rounding if j < 2 * n else objective_variation)[j % n])
        for j in range(n):
            size = fabs(change[j]) / (stepped * scale[j] * form.objective_scale)
            variation[j], rounding[j] = max(size * travelled, latest[j]), max(size * magnitude, latest[n + j])
            latest[j], latest[n + j] = size * travelled, size * magnitude
            size = fabs(slope[j] - old_slope[j]) * travelled / (stepped * scale[j] * form.objective_scale)
            objective_variation[j], latest[2 * n + j] = max(size, latest[2 * n + j]), size

    cdef offer(self, StandardForm form, Linearisation point, multipliers, Residuals residuals):
        """The least violation wins, which is 0 for a feasible point, and then the least objective."""
        cdef double objective = point.objective / form.objective_scale
        cdef double violation = 0.0 if residuals.is_feasible else residuals.largest_violation
        self.last = point, multipliers, form.scales, residuals
        if violation < self.best_violation or (violation == self.best_violation and objective <= self.best_objective):
            self.best, self.best_violation, self.best_objective = self.last, violation, objective

    def forget_path(self):
        for name in MEASURES:
            getattr(self.yardstick, name)[:] = 0.0
        self.latest[:], self.visited = 0.0, []

    def forget_best(self):
        self.best_violation = self.best_objective = INFINITY

    def memory(self):
        """A warm start at the solution takes no step, so it needs the measures that this run took."""
        return {name: copied(getattr(self.yardstick, name)) for name in MEASURES}

    def recall(self, memory, column_scales):
        """A basis file has no measures, nor has an older result. Each variable's scale then stands for its travel."""
        self.yardstick.travel[:] = column_scales
        if "travel" in memory:
            for name in MEASURES:
                getattr(self.yardstick, name)[:] = memory[name]

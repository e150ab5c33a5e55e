"""The augmented Lagrangian of thesis (2.2.16), along a search line in (x, s, λ):

    M = f(x) + γ violation(s) - λᵀ(c(x) - s) + ½ (c(x) - s)ᵀ diag(ρ) (c(x) - s)

over the nonlinear rows. γ is the elastic weight. Outside elastic mode s stays inside its bounds, and
inside it the violation is interpolated along the line, as separate elastic variables would be.
"""

cimport cython
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from ..._kernels.core.buffers cimport doubles_of
from ..._kernels.core.dense cimport add_multiple

cdef double DAMPING_GROWTH = 1.1  # the thesis doubles δ, which soon freezes a large ρ for good


@cython.final
cdef class Merit:
    def __init__(self, int rows):
        self.arena, self.rows = Arena(), rows
        self.multiplier, self.penalty = self.arena.doubles(rows), self.arena.doubles(rows)
        self.slack, self.slack_step = self.arena.doubles(rows), self.arena.doubles(rows)
        self.multiplier_step, self.square = self.arena.doubles(rows), self.arena.doubles(rows)
        self.reset()

    cdef void reset(self) noexcept:
        memset(self.penalty, 0, self.rows * sizeof(double))
        self.damping, self.has_multipliers = 1.0, False

    cdef rescale(self, factors):
        cdef int i
        cdef double* factor = doubles_of(factors, self.rows)
        for i in range(self.rows):
            self.multiplier[i] /= factor[i]
            self.penalty[i] /= factor[i] * factor[i]

    cdef set_line(self, Point point, Step step, lower, upper, double weight, double unit, double least_penalty):
        """Reset the slacks, and adjust ρ until the slope is at most -½ pᵀHp (2.2.18). `unit` is the size of ∇f."""
        cdef int i
        cdef double* c = doubles_of(point.rows, self.rows)
        cdef double* target = doubles_of(step.rows, self.rows)
        cdef double* estimate = doubles_of(step.multipliers, self.rows)
        cdef double* low = doubles_of(lower, self.rows)
        cdef double* high = doubles_of(upper, self.rows)
        cdef double residual, multiplier, slope = step.slope, terms = fabs(point.objective)
        self.elastic_slope = 0.0
        for i in range(self.rows):
            multiplier = self.multiplier[i] if self.has_multipliers else estimate[i]
            self.multiplier[i] = multiplier = min(max(multiplier, -weight), weight) if weight > 0.0 else multiplier
            self.penalty[i] = max(self.penalty[i], least_penalty)
            self.slack[i] = best_slack(c[i], low[i], high[i], multiplier, self.penalty[i], weight)
            self.slack_step[i], self.multiplier_step[i] = target[i] - self.slack[i], estimate[i] - multiplier
            self.elastic_slope += weight * (
                outside(target[i], low[i], high[i]) - outside(self.slack[i], low[i], high[i]))
            residual = c[i] - self.slack[i]
            self.square[i] = residual * residual
            slope += (2.0 * multiplier - estimate[i]) * residual
            terms += fabs(multiplier) * (1.0 + fabs(c[i]))
        self.has_multipliers = True
        slope += self.elastic_slope
        self.slope = slope - self.adjust_penalties(slope + 0.5 * max(step.curvature, 0.0), unit)
        self.start = self.value(0.0, point.objective, point.rows)
        self.noise = 2e-15 * (terms + fabs(self.start))

    cdef double adjust_penalties(self, double needed, double unit) noexcept:
        """Lower ρ with damping (2.2.21), raise it by least norm (Lemma 2.2.1), and return Σ ρ_i (c_i - s_i)²."""
        cdef int i
        cdef double trial, norm = 0.0, total = 0.0
        cdef bint lowered = False
        for i in range(self.rows):
            norm += self.square[i] * self.square[i]
        cdef double factor = needed / norm if needed > 0.0 and norm > 1e-200 else 0.0
        for i in range(self.rows):
            trial = sqrt(self.penalty[i] * (self.damping * unit + factor * self.square[i]))
            if 0.0 < trial <= 0.5 * self.penalty[i]:
                self.penalty[i], lowered = trial, True
            total += self.penalty[i] * self.square[i]
        if lowered:
            self.damping *= DAMPING_GROWTH
        if total >= needed:
            return total
        total = 0.0
        for i in range(self.rows):
            self.penalty[i] = max(self.penalty[i], factor * self.square[i])
            total += self.penalty[i] * self.square[i]
        return total

    cdef double value(self, double length, double objective, rows):
        cdef int i
        cdef double* c = doubles_of(rows, self.rows)
        cdef double residual, multiplier, total = length * self.elastic_slope
        for i in range(self.rows):
            residual = c[i] - self.slack[i] - length * self.slack_step[i]
            multiplier = self.multiplier[i] + length * self.multiplier_step[i]
            total += residual * (0.5 * self.penalty[i] * residual - multiplier)
        return objective + total

    cdef void advance(self, double length) noexcept:
        add_multiple(self.rows, length, self.multiplier_step, self.multiplier)


cdef inline double outside(double value, double lower, double upper) noexcept:
    return max(lower - value, value - upper, 0.0)


cdef inline double best_slack(double c, double lower, double upper, double multiplier, double penalty,
                              double weight) noexcept:
    """The s that minimises M, as in (2.2.11)."""
    if penalty == 0.0:
        return min(max(c, lower), upper)
    cdef double slack = min(max(c - multiplier / penalty, lower), upper)
    if weight > 0.0:
        slack = min(max(slack, c - (multiplier + weight) / penalty), c - (multiplier - weight) / penalty)
    return slack

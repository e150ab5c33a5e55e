from .._kernels.core.optimality cimport Residuals, Yardstick
from .._kernels.core.pattern cimport Pattern
from .evaluator cimport Evaluator

cdef double STEEP


cdef class Point:
    cdef readonly object x, rows
    cdef readonly double objective


cdef class Linearisation(Point):
    cdef readonly object gradient, jacobian
    cdef readonly Pattern pattern

    cpdef lagrangian_gradient(self, multipliers)


cdef class Layout:
    cdef object sparsity, template, places
    cdef Pattern pattern

    cdef stacked(self, nonlinear_values)


cdef class StandardForm:
    cdef readonly Evaluator evaluator
    cdef readonly object problem
    cdef readonly int size, nonlinear_rows, rows
    cdef Pattern linear
    cdef object linear_values, user_lower, user_upper
    cdef Layout layout
    cdef tuple key             # of the linear rows, once it is asked for
    cdef public object spare   # the buffers of an earlier re-solve, or None
    cdef readonly double sign
    cdef public double gradient_floor
    cdef readonly tuple scales
    cdef readonly object column_scales, row_scales
    cdef readonly double objective_scale
    cdef public bint is_scaled
    cdef readonly object lower, upper, x_lower, x_upper, row_lower, row_upper

    cpdef set_scales(self, column_scales, row_scales, double objective_scale)
    cdef tuple linear_key(self)
    cpdef double extent(self, x)
    cpdef clipped(self, x)
    cpdef user_x(self, x)
    cdef row_values(self, x)
    cdef Point point_with(self, x, rows)
    cpdef Point evaluate(self, x)
    cpdef Linearisation linearise(self, Point point)
    cpdef Linearisation rescale(
        self, Linearisation point, column_scales, row_scales, double objective_scale)
    cpdef (double, double) violation(self, rows)
    cpdef double gain(self, before, after)
    cpdef Residuals residuals(self, Yardstick yardstick, Linearisation point, multipliers)
    cpdef double gradient_size(self, x, gradient)
    cdef difference_errors(self, multipliers)

"""Scale factors for a nonlinear problem, from its bounds and its derivatives at one point."""

from libc.math cimport INFINITY, fabs, sqrt

from .._kernels.core.buffers cimport doubles_of
from .._kernels.core.elementwise cimport combined, filled, product, reciprocal
from .._kernels.core.norms cimport largest
from .._kernels.core.scales cimport nearest_power, power_of_two

cdef double SMALL = 0.01, LARGE = 10.0  # a variable whose size lies between these is left alone
cdef double ROW_DRIFT = 1e3


def with_scaled_lines(StandardForm form, Linearisation point, sizes):
    """Scale the variables and then the rows, from an unscaled point."""
    point = form.rescale(point, power_of_two(sizes), form.row_scales, 1.0)
    return form.rescale(point, form.column_scales, reciprocal(power_of_two(row_sizes(form, point))), 1.0)


def with_scaled_objective(StandardForm form, Linearisation point, double size):
    form.is_scaled = True
    if size > 0.0:
        form.gradient_floor = min(form.gradient_floor, size * max(1e-3, sqrt(size)))
    return form.rescale(point, form.column_scales, form.row_scales, 1.0 / nearest_power(size))


def variable_sizes(StandardForm form, Linearisation point):
    """The typical size of each variable. It is 1 unless there is evidence.

    A large value is evidence, and so is a narrow box. A small value that the user gave may be only a
    nudge off a bound, so it counts as far as the derivatives are large in proportion.
    """
    cdef int j
    cdef bint is_scaled = form.problem._has_scaled_variables, has_size = largest(point.x) >= SMALL
    cdef double size, width
    sizes, ratios, given = filled(form.size, 1.0), None, form.problem.x0
    cdef double* result = doubles_of(sizes, 0)
    values = point.x if form.evaluator.origin is None else combined(point.x, -1.0, form.evaluator.origin)
    cdef double* x = doubles_of(values, form.size)
    for j in range(form.size):
        size, width = fabs(x[j]), doubles_of(form.upper, j + 1)[j] - doubles_of(form.lower, j + 1)[j]
        if size > (10.0 * LARGE if is_scaled else LARGE):
            result[j] = size
        if is_scaled:
            continue
        if has_size and size < SMALL and fabs(x[j] - doubles_of(given, j + 1)[j]) < 0.5 * size:
            if ratios is None:
                ratios = sensitivities(form, point)
            if doubles_of(ratios, 0)[j] * SMALL > 1.0:
                result[j] = 1.0 / doubles_of(ratios, 0)[j]
        if width > 0.0:
            result[j] = min(result[j], width)
    return sizes


cdef sensitivities(StandardForm form, Linearisation point):
    """Each variable's largest derivative, relative to the largest term, derivative times size, of that function."""
    cdef int i, j
    cdef double term = largest(product(point.gradient, point.x))
    terms = point.pattern.extremes(point.pattern.scaled(point.jacobian, filled(form.rows, 1.0), point.x))[1]
    cdef double* weight = doubles_of(terms, form.rows)
    for i in range(form.rows):
        weight[i] = 1.0 / weight[i] if weight[i] > 0.0 else 0.0
    ratios = point.pattern.extremes(point.pattern.scaled(point.jacobian, terms, filled(form.size, 1.0)))[3]
    cdef double* ratio = doubles_of(ratios, form.size)
    cdef double* gradient = doubles_of(point.gradient, form.size)
    for j in range(form.size if term > 0.0 else 0):
        ratio[j] = max(ratio[j], fabs(gradient[j]) / term)
    return ratios


cdef row_sizes(StandardForm form, Linearisation point):
    """A row's largest derivative or, where the derivatives vanish, a fraction of the distance to its bounds."""
    cdef int i
    cdef double distance
    sizes = point.pattern.extremes(point.jacobian)[1]
    cdef double* size = doubles_of(sizes, form.rows)
    cdef double* value = doubles_of(point.rows, form.rows)
    cdef double* lower = doubles_of(form.row_lower, form.rows)
    cdef double* upper = doubles_of(form.row_upper, form.rows)
    for i in range(form.nonlinear_rows):
        distance = min(fabs(value[i] - lower[i]), fabs(value[i] - upper[i]))
        if distance < INFINITY:
            size[i] = max(size[i], 0.01 * distance)
    return sizes


cdef row_drift(StandardForm form, Linearisation point):
    """Factors that bring rows back to size 1 if some have drifted far from it, or None.

    A row whose derivatives vanish is not magnified beyond its size in the user's units.
    """
    cdef int i
    cdef bint has_drifted = False
    sizes = point.pattern.extremes(point.jacobian)[1]
    cdef double* size = doubles_of(sizes, form.rows)
    cdef double* scale = doubles_of(form.row_scales, form.rows)
    for i in range(form.rows):
        size[i] = max(size[i], min(scale[i], 1.0))
        has_drifted |= not (size[i] < ROW_DRIFT and 1.0 / size[i] < ROW_DRIFT)
    return reciprocal(power_of_two(sizes)) if has_drifted else None

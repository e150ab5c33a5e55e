"""The functions of a transcription: sums of its terms and of a constant matrix times x, with their derivatives."""

cimport cython

from .._kernels.core.buffers cimport doubles_of, integer_zeros, integers_of, zeros
from .._kernels.core.checks cimport check_indices
from .._kernels.core.elementwise cimport copied, filled, joined, product
from .term cimport Term

import numpy as np

from ..recent import Recent
from ..sparsity import Filled, Sparsity

wirings = Recent()


@cython.final
cdef class Wiring:
    """Where each of the terms' derivatives is added. The gradient follows the Jacobian's values, in one array."""

    cdef list key
    cdef readonly object jacobian, hessian
    cdef object constant_targets, slope_targets, curvature_targets

    def __init__(self, list key, list terms, constant, int rows, int size):
        self.key = key
        places = [constant[:2], *[term.jacobian_places() for term in terms]]
        every_row, every_column = [np.concatenate(side) for side in zip(*places)]
        self.jacobian, targets = sorted_entries("jacobian", every_row, every_column, rows, size)
        self.constant_targets, self.slope_targets = targets[:len(constant.rows)], targets[len(constant.rows):]
        every_row, every_column = [np.concatenate(side) for side in zip(*[term.hessian_places() for term in terms])]
        self.hessian, self.curvature_targets = sorted_entries("hessian", every_row, every_column, size, size)


cdef in_order_of(keys, int count, order):
    """Sort `order` stably by its keys, which are below `count`."""
    cdef Py_ssize_t k, length = len(keys)
    result, cursors = integer_zeros(length), integer_zeros(count + 1)
    cdef int* key = integers_of(keys, length)
    cdef int* given = integers_of(order, length)
    cdef int* target = integers_of(result, 0)
    cdef int* cursor = integers_of(cursors, 0)
    check_indices(key, length, count)
    for k in range(length):
        cursor[key[k] + 1] += 1
    for k in range(count):
        cursor[k + 1] += cursor[k]
    for k in range(length):
        target[cursor[key[given[k]]]] = given[k]
        cursor[key[given[k]]] += 1
    return result


cdef tuple sorted_entries(str name, rows, columns, int row_count, int size):
    """The pattern of the places, and the target of each. One in the row `row_count` goes after the pattern's end."""
    cdef Py_ssize_t k, length = len(rows)
    order = in_order_of(columns, size, in_order_of(rows, row_count + 1, np.arange(length, dtype=np.intc)))
    kept_rows, kept_columns, targets = integer_zeros(length), integer_zeros(length), integer_zeros(length)
    cdef int* row = integers_of(rows, 0)
    cdef int* column = integers_of(columns, 0)
    cdef int* place = integers_of(order, 0)
    cdef int* kept_row = integers_of(kept_rows, 0)
    cdef int* kept_column = integers_of(kept_columns, 0)
    cdef int* target = integers_of(targets, 0)
    cdef int i, j, count = 0
    for k in range(length):
        i, j = row[place[k]], column[place[k]]
        if i < row_count and (count == 0 or kept_row[count - 1] != i or kept_column[count - 1] != j):
            kept_row[count], kept_column[count] = i, j
            count += 1
        target[place[k]] = count - 1
    for k in range(length):
        target[k] = target[k] if row[k] < row_count else count + column[k]
    return Sparsity(name, (row_count, size), kept_rows[:count], kept_columns[:count], True), targets


@cython.final
cdef class Assembly:
    cdef list terms
    cdef object constant, scales
    cdef int row_count, size
    cdef readonly Wiring wiring
    cdef bytes position
    cdef object totals, slopes  # at that position: the rows and the objective, and their derivatives or None

    def __init__(self, list terms, constant, int row_count, scales):
        self.terms, self.constant, self.row_count = terms, constant, row_count
        self.scales, self.size = scales, len(scales)
        self.wire()

    cdef wire(self):
        """Sorting the places is slow beside a re-solve, so the last few wirings are kept."""
        key = [self.row_count, self.size, self.constant.rows.tobytes(), self.constant.columns.tobytes()]
        key += [term.structure() for term in self.terms]
        self.wiring, self.slopes = wirings.find(lambda wiring: (<Wiring> wiring).key == key), None
        if self.wiring is None:
            self.wiring = Wiring(key, self.terms, self.constant, self.row_count, self.size)
            wirings.keep(self.wiring, 6 * (len(self.wiring.slope_targets) + len(self.wiring.curvature_targets)))

    cpdef move_to(self, x):
        cdef Term term
        cdef Py_ssize_t k, count = len(self.constant.rows)
        position = x.tobytes()
        if position == self.position:
            return
        self.position, self.slopes, self.totals = None, None, zeros(self.row_count + 1)
        cdef double* total = doubles_of(self.totals, 0)
        cdef double* value = doubles_of(x, self.size)
        cdef double* coefficient = doubles_of(self.constant.values, count)
        cdef int* row = integers_of(self.constant.rows, count)
        cdef int* column = integers_of(self.constant.columns, count)
        for k in range(count):
            total[row[k]] += coefficient[k] * value[column[k]]
        physical = product(x, self.scales)
        for term in self.terms:
            term.move_to(physical)
            term.add_values(total)
        self.position = position

    def objective(self, x):
        self.move_to(x)
        return float(self.totals[self.row_count])

    def rows(self, x):
        self.move_to(x)
        return self.totals[:self.row_count]

    cdef all_slopes(self, x):
        cdef Term term
        cdef Py_ssize_t k, count = len(self.constant.rows)
        self.move_to(x)
        if self.slopes is not None:
            return self.slopes
        for term in self.terms:
            term.element.first_derivatives()
        if any([term.element.couplings is not term.couplings for term in self.terms]):
            for term in self.terms:
                term.list_pairs()
            self.wire()
        slopes = zeros(self.wiring.jacobian.stored + self.size)
        cdef double* value = doubles_of(slopes, 0)
        cdef double* coefficient = doubles_of(self.constant.values, count)
        cdef const int* target = integers_of(self.wiring.constant_targets, count)
        for k in range(count):
            value[target[k]] += coefficient[k]
        target = integers_of(self.wiring.slope_targets, 0)
        for term in self.terms:
            target = term.add_slopes(target, value)
        self.slopes = slopes
        return slopes

    def gradient(self, x):
        return self.all_slopes(x)[self.wiring.jacobian.stored:]

    def jacobian(self, x):
        slopes = self.all_slopes(x)
        return Filled(self.wiring.jacobian, copied(slopes[:self.wiring.jacobian.stored]))

    def hessian(self, x, weights, double objective_weight):
        cdef Term term
        cdef Py_ssize_t k
        self.all_slopes(x)
        before, row_weights = [term.couplings for term in self.terms], joined(weights, filled(1, objective_weight))
        parts = [term.curvatures(row_weights) for term in self.terms]
        if before != [term.couplings for term in self.terms]:
            self.wire()
        values = zeros(self.wiring.hessian.stored)
        cdef double* value = doubles_of(values, 0)
        cdef int* target = integers_of(self.wiring.curvature_targets, sum([part.size for part in parts]))
        cdef double* curvature
        for part in parts:
            curvature = doubles_of(part, 0)
            for k in range(<Py_ssize_t> part.size):
                value[target[k]] += curvature[k]
            target += <Py_ssize_t> part.size
        return Filled(self.wiring.hessian, values)

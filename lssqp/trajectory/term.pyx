"""What one function, evaluated at many points, adds to the rows and the objective.

A point's *local* variables are the inputs that the function reads, and then the free times of its phase. With T the
duration, the first `timed` outputs are G = T f / unit, and the others f / unit. Each output has a list of entries, and
an entry adds a multiple of G at one point to one row. The objective counts as the last row.
"""

cimport cython

from .._kernels.core.buffers cimport doubles_of, integers_of

import numpy as np


@cython.final
cdef class Term:
    def __init__(self, element, columns, scales, units, entries, timing=None):
        """`entries` has those of each output. A phase has a `Timing`, and time is then the last input if it is read."""
        self.element, self.units = element, np.array(units, float)
        self.read, self.points = columns.shape
        self.outputs, self.size = element.couplings.depends.shape
        self.starts = np.cumsum([0, *[len(part.rows) for part in entries]]).astype(np.intc)
        self.rows = np.concatenate([part.rows for part in entries]).astype(np.intc)
        self.places = np.concatenate([part.columns for part in entries]).astype(np.intc)
        self.coefficients = np.concatenate([part.values for part in entries])
        free = [] if timing is None else timing.free_ends
        self.local_count, self.duration = self.read + len(free), 1.0
        self.columns = np.empty((self.local_count, self.points), np.intc)
        self.factors, self.stretch = np.empty((self.local_count, self.points)), np.zeros(self.local_count)
        self.columns[:self.read], self.factors[:self.read] = columns, scales[columns]
        if timing is not None:
            self.times, self.fractions, self.timed = timing.columns, timing.fractions, timing.timed
        for local, end in enumerate(free, self.read):
            scale = scales[self.times[end]]
            self.columns[local], self.stretch[local] = self.times[end], scale if end else -scale
            self.factors[local] = scale * (self.fractions if end else 1.0 - self.fractions)
        if not (0 <= self.columns.min(initial=0) <= self.columns.max(initial=0) < len(scales)
                and 0 <= self.places.min(initial=0) <= self.places.max(initial=0) < self.points
                and len(entries) == len(self.units) == self.outputs and 0 <= self.size - self.read <= 1):
            raise ValueError("the entries and columns of a term must fit its function")
        self.list_pairs()

    def list_pairs(self):
        """Follow the element's couplings. By the product rule, a free time pairs with all that a timed output reads."""
        cdef int one, other, k, size = self.size, count = 0
        self.couplings = couplings = self.element.couplings
        self.depends = np.zeros((self.outputs, self.local_count), np.intc)
        self.depends[:, :self.read] = couplings.depends[:, :self.read]
        self.depends[:, self.read:] = couplings.depends[:, self.read:] if size > self.read else 0
        self.depends[:self.timed, self.read:] = 1
        numbers, stretched = np.full((size + 1, size + 1), -1, np.intc), np.zeros(size + 1, np.intc)
        numbers[couplings.first, couplings.second] = np.arange(len(couplings.first))
        stretched[:size] = couplings.depends[:self.timed].any(axis=0)
        pairs = np.empty((self.local_count * (self.local_count + 1) // 2 if self.timed else len(couplings.first), 3),
                         np.intc)
        cdef int* number = integers_of(numbers, 0)
        cdef int* is_stretched = integers_of(stretched, 0)
        cdef int* pair = integers_of(pairs, 0)
        for one in range(self.local_count):
            for other in range(one + 1):
                k = number[min(one, self.read) * (size + 1) + min(other, self.read)]
                if k >= 0 or (one >= self.read and is_stretched[min(other, self.read)]):
                    pair[3 * count], pair[3 * count + 1], pair[3 * count + 2] = one, other, k
                    count += 1
        self.pairs = pairs[:count]

    def structure(self):
        """All that decides the places of its derivatives."""
        parts = self.columns, self.starts, self.rows, self.places, self.depends, self.pairs
        return [part.tobytes() for part in parts]

    def jacobian_places(self):
        """The row and the column of each value that `add_slopes` adds. A place may come more than once."""
        cdef int output, local, k
        cdef Py_ssize_t count = 0
        cdef int* start = integers_of(self.starts, 0)
        cdef int* depends = integers_of(self.depends, 0)
        rows, columns = np.empty((2, np.diff(self.starts) @ self.depends.sum(axis=1)), np.intc)
        cdef int* row = integers_of(rows, 0)
        cdef int* column = integers_of(columns, 0)
        cdef int* own_row = integers_of(self.rows, 0)
        cdef int* place = integers_of(self.places, 0)
        cdef int* own_column = integers_of(self.columns, 0)
        for output in range(self.outputs):
            for local in range(self.local_count):
                for k in range(start[output], start[output + 1] if depends[output * self.local_count + local] else 0):
                    row[count], column[count] = own_row[k], own_column[<Py_ssize_t> local * self.points + place[k]]
                    count += 1
        return rows, columns

    def hessian_places(self):
        """Those of `curvatures`, in the lower triangle."""
        first, second = self.columns[self.pairs[:, 0]].ravel(), self.columns[self.pairs[:, 1]].ravel()
        return np.maximum(first, second), np.minimum(first, second)

    cdef move_to(self, physical):
        cdef Py_ssize_t k, count = <Py_ssize_t> self.read * self.points
        inputs = np.empty((self.size, self.points))
        cdef double* value = doubles_of(inputs, 0)
        cdef double* x = doubles_of(physical, 0)
        cdef int* column = integers_of(self.columns, count)
        cdef double start = 0.0
        cdef double* fraction
        for k in range(count):
            value[k] = x[column[k]]
        if self.times is not None:
            start, fraction = physical[self.times[0]], doubles_of(self.fractions, self.points)
            self.duration = physical[self.times[1]] - start
            for k in range(self.points if self.size > self.read else 0):
                value[count + k] = start + self.duration * fraction[k]
        self.element.move_to(inputs)

    cdef add_values(self, double* totals):
        cdef int output, k
        values = self.element.values
        cdef double* value = doubles_of(values, <Py_ssize_t> self.outputs * self.points)
        cdef double* coefficient = doubles_of(self.coefficients, 0)
        cdef int* start = integers_of(self.starts, 0)
        cdef int* row = integers_of(self.rows, 0)
        cdef int* place = integers_of(self.places, 0)
        cdef double multiple
        for output in range(self.outputs):
            multiple = (self.duration if output < self.timed else 1.0) / doubles_of(self.units, 0)[output]
            for k in range(start[output], start[output + 1]):
                totals[row[k]] += coefficient[k] * multiple * value[place[k]]
            value += self.points

    cdef const int* add_slopes(self, const int* targets, double* values) except NULL:
        """Return the targets that are left for the next term."""
        cdef int output, local, k, p
        cdef Py_ssize_t points = self.points
        slopes, outputs, scratch = self.element.first_derivatives(), self.element.values, np.empty(points)
        cdef double* slope = doubles_of(slopes, self.size * self.outputs * points)
        cdef double* value = doubles_of(outputs, self.outputs * points)
        cdef double* local_slope = doubles_of(scratch, 0)
        cdef double* factor = doubles_of(self.factors, 0)
        cdef double* coefficient = doubles_of(self.coefficients, 0)
        cdef int* start = integers_of(self.starts, 0)
        cdef int* place = integers_of(self.places, 0)
        cdef int* depends = integers_of(self.depends, 0)
        cdef double unit, multiple, stretch
        cdef Py_ssize_t source
        for output in range(self.outputs):
            unit = doubles_of(self.units, 0)[output]
            multiple = (self.duration if output < self.timed else 1.0) / unit
            for local in range(self.local_count):
                if not depends[output * self.local_count + local]:
                    continue
                source = min(local, self.read)
                stretch = doubles_of(self.stretch, 0)[local] / unit if output < self.timed else 0.0
                for p in range(points):
                    local_slope[p] = stretch * value[output * points + p]
                for p in range(points if source < self.size else 0):
                    local_slope[p] += multiple * factor[local * points + p] * slope[
                        (source * self.outputs + output) * points + p]
                for k in range(start[output], start[output + 1]):
                    values[targets[0]] += coefficient[k] * local_slope[place[k]]
                    targets += 1
        return targets

    def output_weights(self, row_weights):
        """The weight of each output f at each point in a weighted sum of the rows, if the duration were 1."""
        cdef int output, k
        weights = np.zeros((self.outputs, self.points))
        cdef double* weight = doubles_of(weights, 0)
        cdef double* given = doubles_of(row_weights, self.rows.max(initial=-1) + 1)
        cdef double* coefficient = doubles_of(self.coefficients, 0)
        cdef int* start = integers_of(self.starts, 0)
        cdef int* row = integers_of(self.rows, 0)
        cdef int* place = integers_of(self.places, 0)
        cdef double unit
        for output in range(self.outputs):
            unit = doubles_of(self.units, 0)[output]
            for k in range(start[output], start[output + 1]):
                weight[place[k]] += coefficient[k] * given[row[k]] / unit
            weight += self.points
        return weights

    cdef curvatures(self, row_weights):
        """For φ times the duration, ∂²(T φ) = T ∂²φ + ∂T ∂φᵀ + ∂φ ∂Tᵀ. The element's couplings may grow on the way."""
        cdef int k, p, one, other, source
        cdef Py_ssize_t points = self.points
        weights = self.output_weights(row_weights)
        pulls = np.zeros((self.size + 1, points))
        if self.local_count > self.read:
            slopes = self.element.first_derivatives()
            np.einsum("iop,op->ip", slopes[:, :self.timed], weights[:self.timed], out=pulls[:self.size])
        weights[:self.timed] *= self.duration
        bends = self.element.second_derivatives(weights)
        if self.element.couplings is not self.couplings:
            self.list_pairs()
        result = np.empty((len(self.pairs), points))
        cdef double* target = doubles_of(result, 0)
        cdef double* bend = doubles_of(bends, len(self.couplings.first) * points)
        cdef double* pull = doubles_of(pulls, 0)
        cdef double* factor = doubles_of(self.factors, 0)
        cdef double* stretch = doubles_of(self.stretch, 0)
        cdef int* pair = integers_of(self.pairs, 0)
        cdef double left, right
        for k in range(len(self.pairs)):
            one, other, source = pair[3 * k], pair[3 * k + 1], pair[3 * k + 2]
            for p in range(points):
                left, right = factor[one * points + p], factor[other * points + p]
                target[p] = bend[source * points + p] * left * right if source >= 0 else 0.0
                if one >= self.read:
                    target[p] += stretch[one] * pull[min(other, self.read) * points + p] * right
                    target[p] += stretch[other] * pull[self.read * points + p] * left
            target += points
        return result

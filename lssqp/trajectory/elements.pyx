"""Derivatives of one small function at many points, all points at once.

Arrays are indexed by input, then output, with the points last. Moving each input by two offsets gives
the first derivatives and the pure second ones. Moving each coupled pair of inputs together gives the mixed ones.
The moved copies of the points are stacked, so there is at most one call for each move, whatever the mesh.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from .._kernels.core.buffers cimport doubles_of, integers_of

import numpy as np

from .couplings import Couplings, probed_couplings

cdef double STEP = 2e-5        # first derivatives are then good to about 1e-10, and second ones to 1e-5
NOISE = 1e-11                  # the rounding error that such a step leaves in a slope, relative to the function
# Within this part of each input's scale, the mixed derivatives are kept. They then have two or three right digits, and
# the next step, which is about its square, gains as many.
cdef double SAME_CURVATURE = 5e-3
cdef int POINTS_A_CALL = 8000  # few enough for the dynamics' temporaries to stay in the cache
cdef int FIRST_PROBE = 12      # Hessians; a solve that needs this many may be slowed by a missing pair
cdef int PROBE_INTERVAL = 48   # The count doubles from one probe to the next, until they are this far apart.


cdef class Element:
    cdef readonly object function, box, inputs, values, couplings
    cdef int size, outputs, points
    cdef object moved  # each input at its near offset, and then each at its far one
    cdef object rises  # of the outputs under each of those moves
    cdef object slopes, bends
    cdef object mixed, mixed_inputs  # the mixed derivatives by pair, output and point, and where they were taken
    cdef int hessians, next_probe  # how many it has given, and at which count the pairs are probed again

    def __init__(self, function, box, couplings):
        self.function, self.box, self.couplings = function, box, couplings
        self.next_probe = FIRST_PROBE
        self.outputs, self.size = couplings.depends.shape

    def move_to(self, inputs):
        if self.inputs is None or inputs.tobytes() != self.inputs.tobytes():
            self.inputs = self.slopes = None
            self.values, self.points = self.function(inputs.copy()), inputs.shape[1]
            self.inputs = inputs

    cdef changes(self, first, second):
        """Return the change of the outputs under each move. A move is one row of `moved`, or two."""
        cdef Py_ssize_t i, k, p, copy, copies, begin, points = self.points, count = len(first)
        cdef Py_ssize_t most = max(1, POINTS_A_CALL // points), width = points * sizeof(double)
        result = np.empty((count, self.outputs, points))
        cdef double* change = doubles_of(result, 0)
        cdef double* inputs = doubles_of(self.inputs, self.size * points)
        cdef double* values = doubles_of(self.values, self.outputs * points)
        cdef double* moved = doubles_of(self.moved, 2 * self.size * points)
        cdef int* one = integers_of(first, count)
        cdef int* other = integers_of(second, count)
        cdef double* data
        for begin in range(0, count, most):
            copies = min(most, count - begin)
            stacked = np.empty((self.size, copies * points))
            data = doubles_of(stacked, 0)
            for i in range(self.size):
                for copy in range(copies):
                    k = one[begin + copy] if one[begin + copy] % self.size == i else other[begin + copy]
                    memcpy(data + (i * copies + copy) * points,
                           moved + k * points if k % self.size == i else inputs + i * points, width)
            returned = self.function(stacked)
            data = doubles_of(returned, self.outputs * copies * points)
            for copy in range(copies):
                for k in range(self.outputs):
                    for p in range(points):
                        change[p] = data[(k * copies + copy) * points + p] - values[k * points + p]
                    change += points
        return result

    cdef choose_offsets(self):
        """One step to each side or, near a bound, two steps inward. A fixed input stays where it is."""
        cdef Py_ssize_t i, p, points = self.points
        self.moved = np.empty((2 * self.size, points))
        cdef double* near = doubles_of(self.moved, 0)
        cdef double* far = near + self.size * points
        cdef double* x = doubles_of(self.inputs, self.size * points)
        cdef double* lower = doubles_of(self.box.lower, self.size)
        cdef double* upper = doubles_of(self.box.upper, self.size)
        cdef double* scale = doubles_of(self.box.scales, self.size)
        cdef double step, above, below
        for i in range(self.size):
            for p in range(i * points, (i + 1) * points):
                step, above, below = STEP * max(fabs(x[p]), scale[i]), upper[i] - x[p], x[p] - lower[i]
                if min(above, below) >= step:
                    near[p], far[p] = x[p] + step, x[p] - step
                else:
                    step = min(step, 0.5 * above) if above >= below else -min(step, 0.5 * below)
                    near[p], far[p] = x[p] + step, x[p] + 2.0 * step
                near[p], far[p] = min(max(near[p], lower[i]), upper[i]), min(max(far[p], lower[i]), upper[i])

    cdef bint fit_parabolas(self):
        """Fill `slopes` and `bends`. Return whether any output moved that was not known to depend on its input."""
        cdef Py_ssize_t i, k, p, at, points = self.points, total = self.size * self.outputs * self.points
        self.slopes, self.bends = np.zeros((2, self.size, self.outputs, points))
        cdef double* slope = doubles_of(self.slopes, total)
        cdef double* bend = doubles_of(self.bends, total)
        cdef double* rise = doubles_of(self.rises, 2 * total)
        cdef double* x = doubles_of(self.inputs, 0)
        cdef double* moved = doubles_of(self.moved, 0)
        cdef int* depends = integers_of(self.couplings.depends, self.size * self.outputs)
        cdef double near, far
        cdef bint is_new = False
        for i in range(self.size):
            for k in range(self.outputs):
                at = (i * self.outputs + k) * points
                for p in range(points):
                    if rise[at + p] == 0.0 and rise[total + at + p] == 0.0:
                        continue
                    is_new |= not depends[k * self.size + i]
                    near = moved[i * points + p] - x[i * points + p]
                    far = moved[(self.size + i) * points + p] - x[i * points + p]
                    if near != 0.0 and far != 0.0 and near != far:
                        bend[at + p] = 2.0 * (rise[at + p] / near - rise[total + at + p] / far) / (near - far)
                        slope[at + p] = rise[at + p] / near - 0.5 * near * bend[at + p]
        return is_new

    def first_derivatives(self):
        if self.slopes is None:
            self.choose_offsets()
            moves = np.arange(2 * self.size, dtype=np.intc)
            self.rises = self.changes(moves, moves)
            if self.fit_parabolas():
                depends = (self.slopes != 0.0).any(axis=2).T
                is_new = (depends > self.couplings.depends).any(axis=0)
                self.widen(Couplings(depends, (depends.T @ depends) & (is_new | is_new[:, None])))
        return self.slopes

    def widen(self, couplings):
        self.couplings, self.mixed = self.couplings.including(couplings), None

    def second_derivatives(self, weights):
        """For each coupled pair and each point, the second derivative of the sum of the outputs times `weights`."""
        cdef Py_ssize_t k, p, i, j, output, points = self.points
        self.first_derivatives()
        self.hessians += 1
        if self.hessians == self.next_probe and not self.couplings.is_full:
            self.next_probe += min(self.next_probe, PROBE_INTERVAL)
            self.widen(probed_couplings(self.function, self.box, self.inputs))
        first, second = self.couplings.first, self.couplings.second
        if self.mixed is None or self.has_left(self.mixed_inputs):
            is_mixed = first != second
            self.mixed, self.mixed_inputs = self.mixed_derivatives(first[is_mixed], second[is_mixed]), self.inputs
        result = np.zeros((len(first), points))
        cdef double* target = doubles_of(result, 0)
        cdef double* weight = doubles_of(weights, self.outputs * points)
        cdef double* mixed = doubles_of(self.mixed, 0)
        cdef double* source
        cdef int* depends = integers_of(self.couplings.depends, 0)
        for k in range(len(first)):
            i, j = integers_of(first, 0)[k], integers_of(second, 0)[k]
            source = doubles_of(self.bends, 0) + i * self.outputs * points if i == j else mixed
            for output in range(self.outputs):
                if depends[output * self.size + i] and depends[output * self.size + j]:
                    for p in range(points):
                        target[p] += weight[output * points + p] * source[output * points + p]
            mixed += self.outputs * points if i != j else 0
            target += points
        return result

    cdef bint has_left(self, earlier):
        cdef Py_ssize_t i, p, points = self.points
        cdef double* x = doubles_of(self.inputs, self.size * points)
        cdef double* before = doubles_of(earlier, self.size * points)
        cdef double* scale = doubles_of(self.box.scales, self.size)
        for i in range(self.size):
            for p in range(i * points, (i + 1) * points):
                if not fabs(x[p] - before[p]) <= SAME_CURVATURE * scale[i]:
                    return True
        return False

    cdef mixed_derivatives(self, first, second):
        cdef Py_ssize_t k, p, i, j, output, at, points = self.points, block = self.outputs * self.points
        result, reciprocals = self.changes(first, second), np.empty(points)
        cdef double* mixed = doubles_of(result, 0)
        cdef double* reciprocal = doubles_of(reciprocals, 0)
        cdef double* rise = doubles_of(self.rises, 0)
        cdef double* x = doubles_of(self.inputs, 0)
        cdef double* moved = doubles_of(self.moved, 0)
        cdef double area
        for k in range(len(first)):
            i, j = integers_of(first, 0)[k], integers_of(second, 0)[k]
            for p in range(points):
                area = (moved[i * points + p] - x[i * points + p]) * (moved[j * points + p] - x[j * points + p])
                reciprocal[p] = 1.0 / area if area != 0.0 else 0.0
            for output in range(self.outputs):
                for p in range(points):
                    at = output * points + p
                    mixed[at] = (mixed[at] - rise[i * block + at] - rise[j * block + at]) * reciprocal[p]
            mixed += block
        return result
